package fit

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
)

// A tape runs a graph's ops in order on the calling goroutine. Gorgonia's own machine locks its thread and hands every
// pass to another, and on busy cores that thread can wait for longer than the pass takes.
type tape []*instruction

type instruction struct {
	op     gorgonia.Op
	from   []*instruction
	inputs []gorgonia.Value
	output gorgonia.Value
}

func newTape(g *gorgonia.ExprGraph) (tape, error) {
	nodes, err := gorgonia.Sort(g)
	if err != nil {
		return nil, fmt.Errorf("ordering the graph: %w", err)
	}
	var t tape
	byID := map[int64]*instruction{}
	for _, node := range slices.Backward(nodes) {
		next := &instruction{op: node.Op(), output: node.Value()}
		byID[node.ID()] = next
		for children := g.From(node.ID()); children.Next(); {
			next.from, next.inputs = append(next.from, byID[children.Node().ID()]), append(next.inputs, nil)
		}
		if len(next.from) > 0 {
			t = append(t, next)
		}
	}
	return t, nil
}

func (t tape) run() (err error) {
	for _, next := range t {
		for k, from := range next.from {
			next.inputs[k] = from.output
		}
		if next.output, err = next.op.Do(next.inputs...); err != nil {
			return fmt.Errorf("running %s: %w", next.op, err)
		}
	}
	return nil
}
