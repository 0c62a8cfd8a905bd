// Package table reads columns from Parquet, CSV and JSON Lines as people really save them, and writes clean tables.
// It knows how times, numbers and names are spelled, not what they mean.
package table

import (
	"math"
	"time"
)

// A Type is what a column holds.
type Type uint8

// The types of column.
const (
	Text Type = iota
	Number
	Time
)

// NoTime marks an empty cell of a Time column.
const NoTime = math.MinInt64

// A Field names a column and its type.
type Field struct {
	Name     string
	Type     Type
	Optional bool // for reading: the table may lack it
}

// A Column holds the cells of one field, in the slice for its type.
type Column struct {
	Field
	Numbers []float64 // NaN is empty
	Micros  []int64   // since 1970 UTC, or NoTime
	Codes   []uint32  // indexes into Names
	Names   []string  // Names[0] is "", the empty cell
}

// Number returns a cell of a Number column: NaN if it is empty or the column is nil.
func (c *Column) Number(row int) float64 {
	if c == nil {
		return math.NaN()
	}
	return c.Numbers[row]
}

// Text returns a cell of a Text column: "" if it is empty or the column is nil.
func (c *Column) Text(row int) string {
	if c == nil {
		return ""
	}
	return c.Names[c.Codes[row]]
}

// Time returns a cell of a Time column, in UTC: the zero time if it is empty or the column is nil.
func (c *Column) Time(row int) time.Time {
	if c == nil || c.Micros[row] == NoTime {
		return time.Time{}
	}
	return time.UnixMicro(c.Micros[row]).UTC()
}

// A Table holds the columns that were asked for.
type Table struct {
	Rows    int
	Columns []*Column
}

// Column returns the column of a field, or nil if the table lacks it.
func (t *Table) Column(name string) *Column {
	for _, c := range t.Columns {
		if c.Name == name {
			return c
		}
	}
	return nil
}
