package fit

import (
	"fmt"
	"hash"
	"hash/fnv"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// An op is a gorgonia operation that runs a function and returns a buffer of its own, so that a pass allocates no tensors.
type op struct {
	name   string // unique in its graph, as gorgonia merges ops that hash alike
	inputs []hm.Type
	output gorgonia.Value
	run    func(inputs []gorgonia.Value)

	wanted   []bool // which inputs have gradients
	gradient func(output, dOutput *gorgonia.Node) (gorgonia.Nodes, error)
}

func (o *op) apply(inputs ...*gorgonia.Node) (*gorgonia.Node, error) {
	for _, input := range inputs {
		o.inputs = append(o.inputs, input.Type())
	}
	node, err := gorgonia.ApplyOp(o, inputs...)
	if err != nil {
		return nil, fmt.Errorf("adding %s to the graph: %w", o.name, err)
	}
	return node, nil
}

func (o *op) Do(inputs ...gorgonia.Value) (gorgonia.Value, error) {
	if o.run != nil {
		o.run(inputs)
	}
	return o.output, nil
}

func (o *op) Type() hm.Type {
	return hm.NewFnType(append(o.inputs[:len(o.inputs):len(o.inputs)], gorgonia.TypeOf(o.output))...)
}

func (o *op) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return o.output.Shape().Clone(), nil
}

func (o *op) SymDiff(_ gorgonia.Nodes, output, dOutput *gorgonia.Node) (gorgonia.Nodes, error) {
	return o.gradient(output, dOutput)
}

func (o *op) DiffWRT(inputs int) []bool {
	wanted := make([]bool, inputs)
	copy(wanted, o.wanted)
	return wanted
}

func (o *op) Hashcode() uint32 {
	h := fnv.New32a()
	o.WriteHash(h)
	return h.Sum32()
}

func (o *op) WriteHash(h hash.Hash) { h.Write([]byte(o.name)) }
func (o *op) String() string        { return o.name }
func (o *op) Arity() int            { return len(o.inputs) }
func (*op) ReturnsPtr() bool        { return false }
func (*op) CallsExtern() bool       { return false }
func (*op) OverwritesInput() int    { return -1 }

func vector(data []float32) *tensor.Dense {
	return tensor.New(tensor.WithShape(len(data)), tensor.WithBacking(data))
}

func numbers(v gorgonia.Value) []float32 { return v.(*tensor.Dense).Float32s() }
