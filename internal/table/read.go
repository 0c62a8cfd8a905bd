package table

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
)

// Read returns the given fields of the table at path.
func Read(_ context.Context, path string, o Options, fields []Field) (*Table, error) {
	records, err := readRecords(path)
	if err != nil || len(records) == 0 {
		return nil, fmt.Errorf("%s: no table: %w", path, err)
	}
	t := &Table{Rows: len(records) - 1}
	for _, field := range fields {
		name := field.Name
		if theirs, ok := o.Columns[name]; ok {
			name = theirs
		}
		at := slices.Index(records[0], name)
		if at < 0 && field.Optional {
			continue
		} else if at < 0 {
			return nil, fmt.Errorf("%s: no column %q", path, name)
		}
		c := &Column{Field: field, Names: []string{""}}
		codes := map[string]uint32{"": 0}
		for i, record := range records[1:] {
			cell := record[at]
			switch field.Type {
			case Time:
				var when time.Time
				when, err = time.Parse(time.RFC3339, cell)
				c.Micros = append(c.Micros, when.UnixMicro())
			case Number:
				x := math.NaN()
				if cell != "" {
					x, err = strconv.ParseFloat(cell, 64)
				}
				c.Numbers = append(c.Numbers, x)
			default:
				if _, ok := codes[cell]; !ok {
					codes[cell] = uint32(len(c.Names))
					c.Names = append(c.Names, cell)
				}
				c.Codes = append(c.Codes, codes[cell])
			}
			if err != nil {
				return nil, fmt.Errorf("%s: row %d, column %s: %w", path, i+1, name, err)
			}
		}
		t.Columns = append(t.Columns, c)
	}
	return t, nil
}

func readRecords(path string) ([][]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if !IsParquet(path) {
		return csv.NewReader(file).ReadAll()
	}
	reader := parquet.NewReader(file)
	var header []string
	for _, field := range reader.Schema().Fields() {
		header = append(header, field.Name())
	}
	records := [][]string{header}
	for rows := make([]parquet.Row, 1); ; {
		if n, _ := reader.ReadRows(rows); n == 0 {
			return records, nil
		}
		record := make([]string, len(header))
		for i, value := range rows[0] {
			switch {
			case value.IsNull():
			case header[i] == "time" || header[i] == "start":
				record[i] = time.UnixMicro(value.Int64()).UTC().Format(time.RFC3339Nano)
			case value.Kind() == parquet.Double:
				record[i] = strconv.FormatFloat(value.Double(), 'g', -1, 64)
			default:
				record[i] = value.String()
			}
		}
		records = append(records, record)
	}
}
