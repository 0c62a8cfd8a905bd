package evaluation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/livesteer/livesteer/internal/progress"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/training"
)

// ForecastModels returns the names that [BacktestOptions] accepts.
func ForecastModels() []string {
	return []string{"naive", "seasonal_naive", "linear", "tree", "arima", "lstm", "lstm_nalu"}
}

// A fit is a model fitted to one series, or the reason why there is none.
type fit struct {
	roll   func(ctx context.Context) [][]float64 // the forecasts from each cutoff, warmUp to end
	detail string
	err    error
}

func (f fit) forecasts(ctx context.Context, c *backtestCase) ([][]float64, error) {
	if f.err != nil {
		return nil, f.err
	}
	forecasts := f.roll(ctx)
	firstNegative := slices.IndexFunc(c.Values, func(y float64) bool { return y < 0 })
	for i, steps := range forecasts {
		for h, y := range steps {
			if math.IsNaN(y) || math.IsInf(y, 0) {
				return nil, errors.New("its forecasts are not finite")
			}
			if firstNegative < 0 || c.warmUp+i < firstNegative {
				steps[h] = max(y, 0)
			}
		}
	}
	return forecasts, nil
}

// fitModel returns one fit for each case.
func fitModel(ctx context.Context, name string, cases []*backtestCase, o BacktestOptions) []fit {
	if name == "lstm" || name == "lstm_nalu" {
		return fitNetworks(ctx, cases, o, name == "lstm")
	}
	bar := progress.New(o.Progress, "fitting "+name, int64(len(cases)))
	defer bar.Done()
	fits := make([]fit, len(cases))
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for i, c := range cases {
		workers.Go(func() error {
			fits[i] = fitOne(ctx, name, c, o)
			bar.Add(1)
			return nil
		})
	}
	_ = workers.Wait() // each fit holds its own error
	return fits
}

func fitOne(ctx context.Context, name string, c *backtestCase, o BacktestOptions) fit {
	season := o.Season
	if season == 0 {
		season = usualSeason(c.Step)
	}
	switch name {
	case "seasonal_naive":
		if c.split < season {
			return fit{err: fmt.Errorf("it needs one season of %d steps before the first cutoff, and has %d", season, c.split)}
		}
		return fit{detail: fmt.Sprintf("season %d", season), roll: func(context.Context) [][]float64 { return seasonalNaive(c, o.Horizon, season) }}
	case "linear", "tree":
		fitRegression := training.FitLinear
		if name == "tree" {
			fitRegression = training.FitTree
		}
		m, err := fitRegression(ctx, c.Values[:c.split], o.Horizon, season)
		return fit{err: err, roll: func(context.Context) [][]float64 { return m.Rolling(c.Values, c.warmUp, c.end) }}
	case "arima":
		return fitARIMA(ctx, c, o)
	}
	return fit{roll: func(context.Context) [][]float64 { return naive(c, o.Horizon) }}
}

// usualSeason returns the steps in a day or, for longer steps, in a week or a year.
func usualSeason(step time.Duration) int {
	const day = 24 * time.Hour
	for _, cycle := range []time.Duration{day, 7 * day, 365 * day} {
		if step > 0 && 2*step <= cycle {
			return int((cycle + step/2) / step)
		}
	}
	return 1
}

// naive repeats the last known value.
func naive(c *backtestCase, horizon int) [][]float64 {
	forecasts, last := make([][]float64, 0, c.end-c.warmUp), 0.0
	for t, y := range c.Values[:c.end] {
		if !math.IsNaN(y) {
			last = y
		}
		if t >= c.warmUp {
			forecasts = append(forecasts, slices.Repeat([]float64{last}, horizon))
		}
	}
	return forecasts
}

// seasonalNaive repeats the last known value at the same place in the season, or failing that the last of all.
func seasonalNaive(c *backtestCase, horizon, season int) [][]float64 {
	forecasts, latest := naive(c, horizon), slices.Repeat([]float64{math.NaN()}, season)
	for t, y := range c.Values[:c.end] {
		if !math.IsNaN(y) {
			latest[t%season] = y
		}
		for h := 0; t >= c.warmUp && h < horizon; h++ {
			if y := latest[(t+1+h)%season]; !math.IsNaN(y) {
				forecasts[t-c.warmUp][h] = y
			}
		}
	}
	return forecasts
}

func fitARIMA(ctx context.Context, c *backtestCase, o BacktestOptions) fit {
	var m *models.ARIMA
	var err error
	if o.Order == nil {
		m, err = training.AutoARIMA(ctx, c.Values[:c.split])
	} else {
		m, err = training.FitARIMA(ctx, c.Values[:c.split], *o.Order)
	}
	if err != nil {
		return fit{err: err}
	}
	order := training.ARIMAOrder{P: len(m.AR), D: m.D, Q: len(m.MA)}
	return fit{detail: fmt.Sprintf("%v, log-likelihood %.2f", order, m.LogLikelihood), roll: func(context.Context) [][]float64 {
		filter, forecasts := m.Filter(), make([][]float64, 0, c.end-c.warmUp)
		for t, y := range c.Values[:c.end] {
			if filter.Update(y); t >= c.warmUp {
				forecasts = append(forecasts, filter.Forecast(o.Horizon))
			}
		}
		return forecasts
	}}
}
