package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

const maxJSONDepth = 4 // to which nested keys are columns, named like qos.startup_s

// A jsonFile is a file of JSON objects being read.
type jsonFile struct {
	*reader
	*layout
	targets map[string][]*builder // by key; none for a key that is not used
	key     []byte
}

func (r *reader) readJSON(in *bufio.Reader, head []byte, start int, raw *countingReader) error {
	r.describe("JSON Lines")
	f := &jsonFile{reader: r, targets: map[string][]*builder{}}
	names, err := f.firstKeys(head[start:], start > 0, len(head) < headBytes)
	if err != nil {
		return err
	}
	if f.layout, err = r.bind(names); err != nil {
		return err
	}
	for _, b := range f.bound {
		f.targets[f.names[b.index]] = append(f.targets[f.names[b.index]], b.builder)
	}
	s := newObjectScanner(in, start > 0)
	s.nextLine += bytes.Count(head[:start], []byte("\n"))
	if _, err := in.Discard(start); err != nil {
		return r.readError(err)
	}
	for objects := 1; s.Scan(); objects++ {
		if s.arrays > 0 {
			r.locate("record", objects)
		} else {
			r.locate("line", max(s.line, objects)) // CR alone ends lines too
		}
		f.key = f.key[:0]
		if err := f.walk(s.Bytes(), 0, f.addValue); errors.Is(err, errNotJSON) {
			return fmt.Errorf("%s: %w", r.table.Where(r.table.Rows), err)
		} else if err != nil {
			return err
		}
		r.table.Rows++
		for _, b := range f.bound {
			b.padTo(r.table.Rows)
		}
		if objects%rowsPerCheck == 0 {
			if err := r.advance(raw.count); err != nil {
				return err
			}
		}
	}
	if err := s.err(); err != nil {
		return r.scanError(err)
	}
	return r.fillConstants(f.layout)
}

// firstKeys returns the keys of the first objects, which must include the required fields.
func (f *jsonFile) firstKeys(head []byte, wrapped, whole bool) ([]string, error) {
	var names []string
	s := newObjectScanner(bytes.NewReader(head), wrapped)
	for s.Scan() && len(names) <= maxColumns {
		f.key = f.key[:0]
		err := f.walk(s.Bytes(), 0, func([]byte) error {
			if _, ok := f.targets[string(f.key)]; !ok {
				f.targets[string(f.key)], names = nil, append(names, string(f.key))
			}
			return nil
		})
		if err != nil {
			return nil, f.errorf("line %d: %w", s.line, err)
		}
	}
	switch err := s.err(); {
	case names != nil:
		return names, nil
	case err != nil && whole:
		return nil, f.scanError(err)
	case err != nil:
		return nil, f.errorf("the first object is longer than %d kB; write one object for each row", headBytes>>10)
	}
	return nil, f.errorf("the file has no rows")
}

// walk calls visit with each value of an object that is not itself an object, while f.key holds its path.
func (f *jsonFile) walk(object []byte, depth int, visit func(value []byte) error) error {
	prefix := len(f.key)
	return eachMember(object, func(key, value []byte) error {
		f.key = append(f.key[:prefix], key...)
		if value[0] == '{' && depth < maxJSONDepth && len(f.targets[string(f.key)]) == 0 {
			f.key = append(f.key, '.')
			return f.walk(value, depth+1, visit)
		}
		return visit(value)
	})
}

func (f *jsonFile) addValue(value []byte) error {
	targets, ok := f.targets[string(f.key)]
	if !ok {
		targets = f.bindLate(string(f.key))
	}
	for _, b := range targets {
		err := errors.New("the object has this key twice")
		if b.len() == f.table.Rows {
			err = b.addJSON(value)
		}
		if err != nil {
			return f.table.Errorf(f.table.Rows, b.Column, "%w", err)
		}
	}
	return nil
}

// bindLate matches a key that the first objects lack, as they do where a writer leaves out nulls.
func (f *jsonFile) bindLate(key string) []*builder {
	var targets []*builder
	h := header{names: []string{key}, folded: []string{fold(key)}, own: 1}
	for _, field := range f.shapes[0].Fields {
		named := func(b binding) bool { return b.Name == field.Name }
		if f.find(h, field) == nil || slices.ContainsFunc(f.constants, named) {
			continue
		}
		if at := slices.IndexFunc(f.bound, named); at < 0 {
			f.bound = append(f.bound, binding{builder: f.builderOf(field, key)})
			targets = append(targets, f.bound[len(f.bound)-1].builder)
		} else if fold(f.bound[at].Source) == h.folded[0] {
			targets = append(targets, f.bound[at].builder)
		}
	}
	if targets == nil {
		f.noteUnused(key)
	}
	if targets != nil || len(f.targets) < 10*maxColumns {
		f.targets[key] = targets
	}
	return targets
}

func (b *builder) addJSON(value []byte) error {
	switch c := value[0]; {
	case c == '"':
		text, err := unquoteJSON(value)
		if err != nil {
			return err
		}
		return b.addString(text)
	case c == '{' || c == '[':
		return fmt.Errorf("%s is nested, where a single value is needed", quote(value))
	case string(value) == "null" || string(value) == "NaN":
		b.addEmpty()
		return nil
	case b.Type != Number:
		return b.addString(value)
	}
	if n, ok := parseSimple(value); ok {
		return b.addFloat(n.value)
	}
	x, err := strconv.ParseFloat(string(value), 64)
	if err != nil && !math.IsInf(x, 0) {
		return fmt.Errorf("%s is not a number", quote(value))
	}
	return b.addFloat(x)
}
