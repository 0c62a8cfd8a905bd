package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/table"
)

// tableFlags are the flags of every command that reads a table.
type tableFlags struct {
	columns  []string
	timezone string
}

func addTableFlags(cmd *cobra.Command) *tableFlags {
	f := &tableFlags{}
	cmd.Flags().StringSliceVar(&f.columns, "columns", nil, "the file's names for our columns, as `ours=theirs,...`")
	cmd.Flags().StringVar(&f.timezone, "timezone", "UTC", "zone of times that name none, such as Europe/Paris")
	return f
}

func (f *tableFlags) options(cmd *cobra.Command) (datasets.Options, error) {
	o := datasets.Options{Columns: map[string]string{}, Warn: warner(cmd), Progress: cmd.ErrOrStderr()}
	for _, pair := range f.columns {
		ours, theirs, ok := strings.Cut(pair, "=")
		if !ok {
			return o, usagef("--columns: %q is not of the form ours=theirs", pair)
		}
		o.Columns[ours] = theirs
	}
	var err error
	if o.Location, err = time.LoadLocation(f.timezone); err != nil {
		return o, usagef("--timezone: %q is not a time zone; use a name such as Europe/Paris", f.timezone)
	}
	return o, nil
}

// warner returns a function that prints a warning on standard error.
func warner(cmd *cobra.Command) func(string) {
	return func(message string) { fmt.Fprintln(cmd.ErrOrStderr(), "warning:", message) }
}

// readGrid reads a delivery trace, or a session log with a cdn column, onto the epoch grid.
func (f *tableFlags) readGrid(cmd *cobra.Command, path string, grid features.GridOptions) (*features.Grid, error) {
	o, err := f.options(cmd)
	if err != nil {
		return nil, err
	}
	o.Epoch = grid.Epoch
	rows, err := datasets.ReadDelivery(cmd.Context(), path, o)
	if err != nil {
		return nil, err
	}
	if grid.Warn == nil {
		grid.Warn = func(message string) { o.Warn(path + ": " + message) }
	}
	g, err := features.FromDelivery(rows, grid)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

// readColumns reads a table that is none of the kinds of package datasets, such as a request log.
func (f *tableFlags) readColumns(cmd *cobra.Command, path string, fields []table.Field) (*table.Table, error) {
	o, err := f.options(cmd)
	if err != nil {
		return nil, err
	}
	return table.Read(cmd.Context(), path, table.Options{Columns: o.Columns, Location: o.Location, Warn: o.Warn, Progress: o.Progress}, fields)
}
