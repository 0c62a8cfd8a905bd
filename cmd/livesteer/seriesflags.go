package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/training"
)

// seriesFlags are those that backtest and forecast share.
type seriesFlags struct {
	path   string
	step   time.Duration
	season int
	order  []int
	table  *tableFlags
}

func addSeriesFlags(cmd *cobra.Command) *seriesFlags {
	f, flags := &seriesFlags{}, cmd.Flags()
	flags.StringVar(&f.path, "series", "",
		"`table` with time and value (or ds and y), and unique_id if it holds several series")
	flags.DurationVar(&f.step, "step", 0,
		"`time` from one value to the next, such as 5m (default: each series' usual step)")
	flags.IntVar(&f.season, "season", 0,
		"`steps` in a season (default: a day; a week of daily values; a year of longer steps; none for step numbers)")
	flags.IntSliceVar(&f.order, "order", nil, "ARIMA's order, as `p,d,q` (default: automatic)")
	f.table = addTableFlags(cmd)
	require(cmd, "series")
	return f
}

// arimaOrder returns ARIMA's order if a whole one is given.
func (f *seriesFlags) arimaOrder() *training.ARIMAOrder {
	if len(f.order) != 3 {
		return nil
	}
	return &training.ARIMAOrder{P: f.order[0], D: f.order[1], Q: f.order[2]}
}

// check refuses wrong flags: first these, then the command's own, by validate.
func (f *seriesFlags) check(validate func() error) error {
	if f.step < 0 {
		return usagef("--step must be positive, such as 5m")
	}
	if f.order != nil && f.arimaOrder() == nil {
		return usagef("--order takes three numbers p,d,q, such as 0,2,1")
	}
	if err := validate(); err != nil {
		return usageError{err}
	}
	return nil
}

// read puts each series on its own grid. Among several, one that has none is left out.
func (f *seriesFlags) read(cmd *cobra.Command) ([]features.Regular, error) {
	o, err := f.table.options(cmd)
	if err != nil {
		return nil, err
	}
	all, err := datasets.ReadSeries(cmd.Context(), f.path, o)
	if err != nil {
		return nil, err
	}
	var series []features.Regular
	var warnings []string
	warn := func(message string) { warnings = append(warnings, message) }
	for i, step := range sharedSteps(all) {
		regular, err := features.Regularize(all[i], features.RegularOptions{Step: cmp.Or(f.step, step), Warn: warn})
		switch {
		case len(all[i].Values) < 2: // it has no step; it is refused later, with the length that it needs
			series = append(series, features.Regular{ID: all[i].ID, Values: all[i].Values})
		case err == nil:
			series = append(series, regular)
		case len(all) == 1:
			return nil, fmt.Errorf("%s: %w", f.path, err)
		default:
			o.Warn(err.Error() + "; it is left out")
		}
	}
	warnOfSome(cmd, warnings, "series were adjusted")
	return series, nil
}

// sharedSteps gives series whose steps differ only by jitter the same one, so that they can share a network.
// The others get 0, for their own.
func sharedSteps(all []datasets.Series) []time.Duration {
	steps := make([]time.Duration, len(all))
	if len(all) < 2 {
		return steps
	}
	for i, s := range all {
		if regular, err := features.Regularize(s, features.RegularOptions{}); err == nil {
			steps[i] = regular.Step
		}
	}
	median := slices.Sorted(slices.Values(steps))[len(steps)/2]
	for i, step := range steps {
		if steps[i] = 0; (step - median).Abs() <= median/20 {
			steps[i] = median
		}
	}
	return steps
}

// warnOfSome prints the first few of what may be a warning for each of thousands of series.
func warnOfSome(cmd *cobra.Command, warnings []string, rest string) {
	const most = 20
	for _, warning := range warnings[:min(len(warnings), most)] {
		warner(cmd)(warning)
	}
	if len(warnings) > most {
		warner(cmd)(fmt.Sprintf("%d more %s", len(warnings)-most, rest))
	}
}
