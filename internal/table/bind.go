package table

import "slices"

// IndexColumn is the name that pandas gives its index in Parquet, and that an unnamed first column goes by here.
const IndexColumn = "__index_level_0__"

// A binding sends one column of the present file to a builder.
type binding struct {
	*builder
	index int
}

// A layout is how the present file's columns become the table's.
type layout struct {
	header
	bound     []binding // the file's own columns
	constants []binding // those given by its path
}

// bind matches a file's column names with the fields.
func (r *reader) bind(names []string) (*layout, error) {
	if len(names) > maxColumns {
		return nil, r.errorf("%d columns are more than the limit of %d", len(names), maxColumns)
	}
	if len(names) > 1 && names[0] == "" {
		names = append([]string{IndexColumn}, names[1:]...)
	}
	l := &layout{header: r.newHeader(names)}
	if err := r.chooseShape(l.header); err != nil {
		return nil, err
	}
	used := map[string]bool{"": true, fold(IndexColumn): true}
	for _, f := range r.shapes[0].Fields {
		found := r.find(l.header, f)
		if len(found) > 1 {
			return nil, r.errorf("columns %d (%q) and %d (%q) could both be %s; remove or rename one",
				found[0]+1, l.names[found[0]], found[1]+1, l.names[found[1]], f.Name)
		} else if found == nil {
			continue
		}
		index := found[0]
		used[l.folded[index]] = true
		b := binding{r.builderOf(f, l.names[index]), index}
		if b.constant = index >= l.own; b.constant {
			l.constants = append(l.constants, b)
		} else {
			l.bound = append(l.bound, b)
		}
	}
	for i, name := range l.names {
		if !used[l.folded[i]] {
			r.noteUnused(name)
		}
	}
	return l, nil
}

func (r *reader) noteUnused(name string) {
	if len(r.table.Unused) < 100 && !slices.Contains(r.table.Unused, name) { // no message lists more
		r.table.Unused = append(r.table.Unused, name)
	}
}

// builderOf returns the field's builder, with empty cells for the rows read before this file had it.
func (r *reader) builderOf(f Field, source string) *builder {
	at := slices.IndexFunc(r.builders, func(b *builder) bool { return b.Name == f.Name })
	if at < 0 {
		at = len(r.builders)
		r.builders = append(r.builders, newBuilder(r, f, source))
	}
	b := r.builders[at]
	b.padTo(r.table.Rows)
	b.files++
	return b
}

// fillConstants gives the rows of the present file the values that its path holds.
func (r *reader) fillConstants(l *layout) error {
	for _, b := range l.constants {
		value := []byte(l.values[b.index-l.own])
		for b.len() < r.table.Rows {
			if err := b.addSpelled(value); err != nil {
				return r.errorf("folder %s=%s: %w", b.Source, value, err)
			}
		}
		b.note("from the folder names")
	}
	return nil
}
