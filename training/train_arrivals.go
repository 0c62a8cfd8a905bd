package training

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
)

const arrivalSamples = 300_000

func trainArrivals(ctx context.Context, b *models.Bundle, g *features.Grid, split int, o Options) error {
	const maxValues = 4_000_000
	var series []features.Regular
	for _, group := range largestGroups(g, max(1, maxValues/g.Len)) {
		series = append(series, features.Regular{ID: g.Groups[group], Start: g.Start, Step: g.Epoch, Values: g.Arrivals(group)})
	}
	options := ForecasterOptions{NetSettings: o.Arrivals, Horizon: o.Horizon}
	options.MaxSamples = cmp.Or(options.MaxSamples, o.scaled(arrivalSamples, 256))
	if o.From != nil {
		options.From = o.From.Arrivals
	}
	options.score = func(heldOut *models.Forecaster) error {
		b.Arrivals = heldOut
		return scoreArrivals(ctx, b, series[:min(len(series), 3)], split, o)
	}
	forecaster, validation, err := FitForecaster(ctx, series, options)
	if err != nil {
		return fmt.Errorf("fitting new_viewers: %w", err)
	}
	b.Arrivals, b.Record.Arrivals = forecaster, netRecord(validation.Settings)
	return nil
}

// largestGroups returns at most so many groups that have arrivals, the one with most first.
func largestGroups(g *features.Grid, most int) []int {
	var groups []int
	totals := make([]float64, len(g.Groups))
	for group := range totals {
		for _, arrivals := range g.Arrivals(group) {
			if arrivals > 0 {
				totals[group] += arrivals
			}
		}
		if totals[group] > 0 {
			groups = append(groups, group)
		}
	}
	slices.SortStableFunc(groups, func(a, b int) int { return cmp.Compare(totals[b], totals[a]) })
	return groups[:min(len(groups), most)]
}

// scoreArrivals compares the network with ARIMA and the last value, at the same cutoffs and over the whole horizon.
func scoreArrivals(ctx context.Context, b *models.Bundle, series []features.Regular, split int, o Options) error {
	var network, arima, naive errorSums
	arimaFailed := false
	for _, s := range series {
		first := max(0, split-o.scaled(10_000, 2000))
		model, err := AutoARIMA(ctx, s.Values[first:split])
		if ctx.Err() != nil {
			return ctx.Err()
		}
		var filter *models.ARIMAFilter
		if err == nil {
			filter = model.Filter()
		} else {
			arimaFailed = true
			o.warnf("ARIMA could not be fitted to group %q, and is left out of the scores: %v", s.ID, err)
		}
		stride := (len(s.Values)-split)/o.scaled(3000, 50) | 1
		var histories []features.Regular
		var lasts []float64
		last := math.NaN()
		for t := first; t < len(s.Values); t++ {
			if t >= split && (t-split)%stride == 0 && !math.IsNaN(last) {
				histories, lasts = append(histories, features.Regular{ID: s.ID, Start: s.Start, Step: s.Step, Values: s.Values[:t]}), append(lasts, last)
				if filter != nil {
					arima.addForecast(filter.Forecast(b.Arrivals.Horizon()), s.Values[t:])
				}
			}
			if filter != nil {
				filter.Update(s.Values[t])
			}
			if !math.IsNaN(s.Values[t]) {
				last = s.Values[t]
			}
		}
		for i, forecast := range b.Arrivals.Predict(histories) {
			actual := s.Values[len(histories[i].Values):]
			network.addForecast(forecast, actual)
			naive.addForecast(slices.Repeat(lasts[i:i+1], len(forecast)), actual)
		}
	}
	addScore(b, "new_viewers", "lstm_nalu", network, naive)
	if !arimaFailed {
		addScore(b, "new_viewers", "arima", arima, naive)
	}
	return nil
}

func (e *errorSums) addForecast(forecast, actual []float64) {
	for h := range min(len(forecast), len(actual)) {
		if !math.IsNaN(actual[h]) {
			e.add(forecast[h]-actual[h], 1)
		}
	}
}
