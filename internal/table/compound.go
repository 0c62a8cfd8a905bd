package table

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// A name can be made of several columns: with --columns group=country+isp, a group is like FR/Orange.
// Each further column is read as a field of its own, named group+1 and so on, and joined to the first at the end.

const maxCompound = 8

func (r *reader) splitCompounds() {
	r.Columns = maps.Clone(r.Columns)
	r.shapes = slices.Clone(r.shapes)
	given := maps.Clone(r.Columns)
	for i, shape := range r.shapes {
		var fields []Field
		for _, f := range shape.Fields {
			fields = append(fields, f)
			sources := strings.SplitN(given[f.Name], "+", maxCompound)
			if f.Type != Text || len(sources) == 1 || slices.Contains(sources, "") {
				continue
			}
			r.Columns[f.Name] = sources[0]
			for n, source := range sources[1:] {
				name := fmt.Sprintf("%s+%d", f.Name, n+1)
				r.Columns[name], fields = source, append(fields, Field{Name: name})
			}
		}
		r.shapes[i].Fields = fields
	}
}

var divided = regexp.MustCompile(`^(.+)/(10{1,12})$`)

// splitDivisors takes the change of unit out of the likes of --columns startup_s=startup_ms/1000.
func (r *reader) splitDivisors() {
	r.divisors = map[string]float64{}
	for _, shape := range r.shapes {
		for _, f := range shape.Fields {
			if m := divided.FindStringSubmatch(r.Columns[f.Name]); m != nil && f.Type == Number && r.divisors[f.Name] == 0 {
				r.Columns[f.Name], r.divisors[f.Name] = m[1], float64(atoi(m[2]))
			}
		}
	}
}

func (b *builder) divide(divisor float64) {
	if divisor == 0 {
		return
	}
	for row := range b.Numbers {
		b.Numbers[row] /= divisor
	}
	b.note(fmt.Sprintf("divided by %.0f", divisor))
}

func (t *Table) joinCompounds() error {
	var columns []*Column
	for _, c := range t.Columns {
		if !strings.Contains(c.Name, "+") {
			columns = append(columns, c)
			continue
		}
		first := columns[len(columns)-1]
		names, codes, known := []string{""}, map[[2]uint32]uint32{{}: 0}, map[string]uint32{}
		first.Source += "+" + c.Source
		for row, code := range first.Codes {
			pair := [2]uint32{code, c.Codes[row]}
			if _, ok := codes[pair]; !ok {
				if len(names) > maxNames {
					return t.Errorf(row, first, "%w", errTooManyNames)
				}
				name := first.Names[code] + "/" + c.Text(row)
				if known[name] == 0 {
					known[name], names = uint32(len(names)), append(names, name)
				}
				codes[pair] = known[name]
			}
			first.Codes[row] = codes[pair]
		}
		first.Names = names
	}
	t.Columns = columns
	return nil
}
