package table

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/livesteer/livesteer/internal/atomicfile"
)

// A Writer writes a table cell by cell: one call for each field, in order, then EndRow.
type Writer interface {
	Time(time.Time) // the zero time is an empty cell
	Number(float64) // NaN is an empty cell
	Text(string)
	EndRow() error
	Close() error // completes the table, and leaves the underlying writer open
}

// IsParquet reports whether a file's name says that it is Parquet.
func IsParquet(path string) bool {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".parquet", ".parq", ".pq":
		return true
	}
	return false
}

// WriteFile writes the rows that fill gives as Parquet if the path's extension says so, else as CSV.
// The file is written completely or not at all.
func WriteFile(path string, fields []Field, fill func(Writer) error) error {
	seen := map[string]bool{}
	for _, field := range fields {
		if seen[field.Name] {
			return fmt.Errorf("cannot write %s: two columns are named %q", path, field.Name)
		}
		seen[field.Name] = true
	}
	return atomicfile.Write(path, func(out io.Writer) error {
		newWriter := NewCSVWriter
		if IsParquet(path) {
			newWriter = NewParquetWriter
		}
		w := newWriter(out, fields)
		if err := fill(w); err != nil {
			return err
		}
		return w.Close()
	})
}
