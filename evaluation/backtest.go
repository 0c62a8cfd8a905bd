// Package evaluation measures policies and forecasters on past data: [Replay] plays a delivery trace again under each
// policy, and [Backtest] compares forecasters from a rolling origin.
package evaluation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/training"
)

// minFitValues is the fewest known values that a series must have before its first cutoff.
const minFitValues = 8

// BacktestOptions configure [Backtest].
type BacktestOptions struct {
	Models       []string             // of [ForecastModels]; default all
	Horizon      int                  // steps forecast from each cutoff
	TestFraction float64              // the share of each series, at its end, that no model is fitted to
	Season       int                  // in steps; default a day, or a week for daily values
	Order        *training.ARIMAOrder // nil: automatic
	Nets         training.NetSettings
	Progress     io.Writer // may be nil
}

// Validate returns an error that names the first wrong option.
func (o BacktestOptions) Validate() error {
	const maxHorizon = 1000
	switch {
	case o.Horizon < 1 || o.Horizon > maxHorizon:
		return fmt.Errorf("the horizon is %d, and must be from 1 to %d steps", o.Horizon, maxHorizon)
	case !(o.TestFraction >= 1e-6 && o.TestFraction <= 1-1e-6):
		return fmt.Errorf("the test fraction is %v, and must be between 0 and 1, such as 0.2", o.TestFraction)
	case o.Season < 0:
		return fmt.Errorf("the season is %d, and must be a positive number of steps", o.Season)
	}
	if err := checkNames("model", o.Models, ForecastModels()); err != nil || o.Order == nil {
		return err
	}
	return o.Order.Validate()
}

func checkNames(kind string, names, known []string) error {
	for i, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%s %q is not one of %s", kind, name, strings.Join(known, ", "))
		}
		if slices.Index(names, name) < i {
			return fmt.Errorf("%s %q is named twice", kind, name)
		}
	}
	return nil
}

// A BacktestResult holds the errors of every model, over all series and for each.
type BacktestResult struct {
	Horizon  int            `json:"horizon"`
	Models   []ModelScores  `json:"models"`
	Series   []SeriesScores `json:"series"`
	Warnings []string       `json:"warnings"` // series that were left out, and fits that fell back

	// FitTimes holds the time spent fitting each of Models. It alone differs from run to run.
	FitTimes []time.Duration `json:"-"`

	cases []*backtestCase
}

// SeriesScores are the results on one series.
type SeriesScores struct {
	ID          string        `json:"unique_id"`
	FirstCutoff time.Time     `json:"first_cutoff"`
	Cutoffs     int           `json:"cutoffs"`
	Models      []ModelScores `json:"models"`
}

// A backtestCase is one series and its cutoffs. Models are fitted to Values[:split].
type backtestCase struct {
	features.Regular
	split  int
	warmUp int          // the first cutoff that calibrates the intervals; split-1 is the first that is scored
	end    int          // one after the last cutoff
	runs   [][]forecast // model, then scored cutoff × step ahead
}

// A forecast is a value with its 90% interval.
type forecast struct{ value, lo, hi float64 }

// Backtest fits each model to the start of each series, then forecasts from every later cutoff without fitting again.
// All models meet the same cutoffs. A series that is too short is left out, and a model that cannot be fitted to a
// series is replaced there by the naive forecast; Warnings names both.
func Backtest(ctx context.Context, series []features.Regular, o BacktestOptions) (*BacktestResult, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	if len(o.Models) == 0 {
		o.Models = ForecastModels()
	}
	r := &BacktestResult{Horizon: o.Horizon, Warnings: []string{}}
	for _, s := range series {
		c, err := newBacktestCase(s, o)
		if err != nil {
			r.Warnings = append(r.Warnings, err.Error())
			continue
		}
		r.cases = append(r.cases, c)
		r.Series = append(r.Series, SeriesScores{ID: s.ID, FirstCutoff: s.Time(c.split - 1).UTC(), Cutoffs: c.end - c.split + 1})
	}
	switch {
	case len(series) == 0:
		return nil, errors.New("the table has no rows")
	case len(series) == 1 && len(r.cases) == 0:
		return nil, errors.New(r.Warnings[0])
	case len(r.cases) == 0:
		return nil, fmt.Errorf("none of the %d series can be tested: %s", len(series), r.Warnings[0])
	}
	for i := range r.Warnings {
		r.Warnings[i] += "; it is left out"
	}
	for _, name := range o.Models {
		if err := r.run(ctx, name, o); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func newBacktestCase(s features.Regular, o BacktestOptions) (*backtestCase, error) {
	const warmUpCutoffs = 300
	splitOf := func(n int) int { return int(float64(n)*(1-o.TestFraction) + 1e-9) }
	n := len(s.Values)
	c := &backtestCase{Regular: s, split: splitOf(n), end: n - o.Horizon}
	if c.split < minFitValues || c.split > c.end {
		need := int(max(minFitValues/(1-o.TestFraction), float64(o.Horizon-1)/o.TestFraction)) - 1
		for splitOf(need) < minFitValues || need-splitOf(need) < o.Horizon {
			need++
		}
		return nil, fmt.Errorf("series %q is too short: it has %d steps, and needs %d for a horizon of %d and a test fraction of %v",
			s.ID, n, need, o.Horizon, o.TestFraction)
	}
	if known := countKnown(s.Values[:c.split]); known < minFitValues {
		return nil, fmt.Errorf("series %q is too short: it has %d known values before its first cutoff, and needs %d", s.ID, known, minFitValues)
	}
	c.warmUp = max(c.split-1-warmUpCutoffs, c.split/2)
	return c, nil
}

func countKnown(values []float64) int {
	known := 0
	for _, y := range values {
		if !math.IsNaN(y) {
			known++
		}
	}
	return known
}

// run fits and scores one model.
func (r *BacktestResult) run(ctx context.Context, name string, o BacktestOptions) error {
	began := time.Now()
	fits := fitModel(ctx, name, r.cases, o)
	r.FitTimes = append(r.FitTimes, time.Since(began))
	pooled := make([]errorSums, o.Horizon)
	for i, c := range r.cases {
		forecasts, err := fits[i].forecasts(ctx, c)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			r.Warnings = append(r.Warnings, fmt.Sprintf("series %q: %s falls back to naive: %v", c.ID, name, err))
			forecasts = naive(c, o.Horizon)
		}
		run := c.withIntervals(forecasts, o.Horizon)
		sums := c.score(run, o.Horizon)
		for h := range sums {
			pooled[h].add(sums[h])
		}
		scores := newModelScores(name, sums)
		if scores.Detail = fits[i].detail; err != nil {
			scores.Detail, scores.Fallback = "", err.Error()
		}
		c.runs, r.Series[i].Models = append(c.runs, run), append(r.Series[i].Models, scores)
	}
	r.Models = append(r.Models, newModelScores(name, pooled))
	return nil
}
