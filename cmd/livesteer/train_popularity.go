package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/training"
)

// fitPopularity fits the model to a request log. Without one, it keeps that of the bundle continued from, if any.
func fitPopularity(cmd *cobra.Command, tables *tableFlags, path string, from *models.Bundle) (*models.Popularity, error) {
	if path == "" {
		if from == nil {
			return nil, nil
		}
		return from.Popularity, nil
	}
	o, err := tables.options(cmd)
	if err != nil {
		return nil, err
	}
	// The log takes the names in --columns that only it has, and leaves the others to the trace.
	tables.columns = nil
	for ours, theirs := range o.Columns {
		if !slices.Contains([]string{"server", "channel", "chunk", "rung", "count"}, ours) {
			tables.columns = append(tables.columns, ours+"="+theirs)
			delete(o.Columns, ours)
		}
	}
	log, err := datasets.ReadRequests(cmd.Context(), path, o)
	if err != nil {
		return nil, err
	}
	m, err := training.FitPopularity(cmd.Context(), log, 0, 0)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "Chunk popularity:", describePopularity(m))
	return m, nil
}

func describePopularity(m *models.Popularity) string {
	if m == nil {
		return ""
	}
	return fmt.Sprintf("alpha %.3g, shift %.3g, for chunks of %g s and periods of %g s", m.Alpha, m.Shift, m.ChunkS, m.PeriodS)
}
