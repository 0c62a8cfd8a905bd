package table

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// fold reduces a name to what matters in it: "New Viewers", "newViewers" and "new_viewers" are the same.
func fold(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) || c == '%' {
			return unicode.ToLower(c)
		}
		return -1
	}, norm.NFKC.String(name))
}

// A header is the column names of one file. Those from the index own on are given by its path.
type header struct {
	names, folded []string
	own           int
	values        []string // of the columns from the path
}

func (r *reader) newHeader(names []string) header {
	more, values := r.part.partitions()
	h := header{names: slices.Concat(names, more), own: len(names), values: values}
	for _, name := range h.names {
		h.folded = append(h.folded, fold(name))
	}
	return h
}

// spellings returns the names that a field may have in the file, likeliest first.
func (r *reader) spellings(f Field) []string {
	if theirs, ok := r.Columns[f.Name]; ok {
		return []string{theirs}
	}
	// A column that was given to another field is not also this one.
	return slices.DeleteFunc(append([]string{f.Name}, f.Aliases...), func(name string) bool {
		for _, theirs := range r.Columns {
			if fold(theirs) == fold(name) {
				return true
			}
		}
		return false
	})
}

// find returns the columns that could equally well be the field.
func (r *reader) find(h header, f Field) []int {
	for _, name := range r.spellings(f) {
		var exact, alike []int
		folded := fold(name)
		for i := range h.names {
			if i >= h.own && len(alike) > 0 && alike[0] < h.own {
				break // the file's own column comes before the path's
			}
			if h.names[i] == name {
				exact = append(exact, i)
			}
			if h.names[i] == name || folded != "" && h.folded[i] == folded {
				alike = append(alike, i)
			}
		}
		switch {
		case len(alike) > 0 && alike[0] >= h.own:
			return alike[len(alike)-1:] // the innermost folder
		case len(exact) > 0:
			return exact
		case len(alike) > 0:
			return alike
		}
	}
	return nil
}

func (r *reader) required(f Field) bool {
	_, named := r.Columns[f.Name]
	return named || !f.Optional
}

// shapesWith returns the shapes that have every field which the user named.
func shapesWith(shapes []Shape, columns map[string]string) ([]Shape, error) {
	left := shapes
	for _, ours := range slices.Sorted(maps.Keys(columns)) {
		var known []string
		left = slices.DeleteFunc(slices.Clone(left), func(s Shape) bool {
			for _, f := range s.Fields {
				if !slices.Contains(known, f.Name) {
					known = append(known, f.Name)
				}
			}
			return !slices.ContainsFunc(s.Fields, func(f Field) bool { return f.Name == ours })
		})
		if len(left) == 0 {
			return nil, fmt.Errorf("--columns %s=%s: our name goes on the left, and here it is one of %s", ours, columns[ours], strings.Join(known, ", "))
		}
	}
	return left, nil
}

// chooseShape keeps the first shape that fits the header, or says what the closest one lacks.
func (r *reader) chooseShape(h header) error {
	var closest Shape
	var lacks []Field
	best := 0
	for i, shape := range r.shapes {
		var missing []Field
		score := 0
		for _, f := range shape.Fields {
			switch found := r.find(h, f) != nil; {
			case found && r.required(f):
				score += 3
			case found:
				score++
			case r.required(f):
				missing, score = append(missing, f), score-1
			}
		}
		if missing == nil {
			r.shapes = []Shape{shape}
			return nil
		}
		if i == 0 || score > best {
			closest, lacks, best = shape, missing, score
		}
	}
	var names, flag []string
	for _, f := range lacks {
		if theirs, ok := r.Columns[f.Name]; ok {
			return r.errorf("no column %q, which --columns gives as %s; %s", theirs, f.Name, h.describe())
		}
		names, flag = append(names, fmt.Sprintf("%q", f.Name)), append(flag, f.Name+"=NAME")
	}
	message := "missing column " + strings.Join(names, " and ")
	if closest.Name != "" {
		message += " for a " + closest.Name + " table"
	}
	message += fmt.Sprintf("; %s. If it goes by another name, pass --columns %s", h.describe(), strings.Join(flag, ","))
	return r.errorf("%s%s", message, r.otherShapes(closest))
}

func (r *reader) otherShapes(but Shape) string {
	var others []string
	seen := map[string]bool{but.Name: true}
	for _, shape := range r.shapes {
		var needs []string
		for _, f := range shape.Fields {
			if !f.Optional {
				needs = append(needs, f.Name)
			}
		}
		if !seen[shape.Name] {
			seen[shape.Name] = true
			others = append(others, fmt.Sprintf("a %s table has %s", shape.Name, strings.Join(needs, ", ")))
		}
	}
	if others == nil {
		return ""
	}
	return " (" + strings.Join(others, "; ") + ")"
}

func (h header) describe() string {
	const shown = 20
	var names []string
	for _, name := range h.names[:min(len(h.names), shown)] {
		names = append(names, quote([]byte(name)))
	}
	if len(h.names) > shown {
		names = append(names, fmt.Sprintf("and %d more", len(h.names)-shown))
	}
	if names == nil {
		return "the file has no columns"
	}
	return "the file has " + strings.Join(names, ", ")
}

var inMilliseconds = regexp.MustCompile(`[_ (\[](?i:ms|millis)[)\]]?$|[a-z]Ms$`)

// warnOfNearMisses points at unused columns that look like an optional field, and at units that look wrong.
func (r *reader) warnOfNearMisses() {
	for _, f := range r.shapes[0].Fields {
		if c := r.table.Column(f.Name); c != nil {
			if strings.HasSuffix(f.Name, "_s") && inMilliseconds.MatchString(c.Source) && r.divisors[f.Name] == 0 {
				r.warnf("unit "+f.Name, "%s: column %q is read as seconds; if it holds milliseconds, pass --columns %q", r.table.Name, c.Source, f.Name+"="+c.Source+"/1000")
			}
			continue
		}
		stem := fold(strings.TrimSuffix(f.Name, "_s"))
		for _, name := range r.table.Unused {
			if folded := fold(name); len(stem) > 3 && strings.Contains(folded, stem) {
				flag := f.Name + "=" + name
				if inMilliseconds.MatchString(name) && strings.HasSuffix(f.Name, "_s") {
					flag += "/1000"
				}
				r.warnf("near "+f.Name, "%s: column %q is not used; to read it as %s, pass --columns %q", r.table.Name, name, f.Name, flag)
			}
		}
	}
}
