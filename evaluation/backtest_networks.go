package evaluation

import (
	"context"
	"slices"
	"time"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/training"
)

// fitNetworks fits one network to as many series as can share it. Series move together, so a network that saw one
// of them during another's test would know the future: it is fitted to nothing after the earliest of their splits.
func fitNetworks(ctx context.Context, cases []*backtestCase, o BacktestOptions, linearHead bool) []fit {
	options := training.ForecasterOptions{NetSettings: o.Nets, Horizon: o.Horizon, LinearHead: linearHead}
	options.Progress = o.Progress
	fits, waiting := make([]fit, len(cases)), make([]int, len(cases))
	for i := range waiting {
		waiting[i] = i
	}
	splitTime := func(i int) time.Time { return cases[i].Time(cases[i].split) }
	slices.SortStableFunc(waiting, func(a, b int) int { return splitTime(a).Compare(splitTime(b)) })
	for len(waiting) > 0 {
		step, until := cases[waiting[0]].Step, splitTime(waiting[0])
		var sharing, others []int
		var starts []features.Regular
		for _, i := range waiting {
			c := cases[i]
			// A series that would lose over half of its rows waits for a later network.
			if n := int(until.Sub(c.Start) / max(step, 1)); i == waiting[0] || c.Step == step && 2*n >= c.split {
				sharing, starts = append(sharing, i), append(starts, c.before(min(n, c.split)))
			} else {
				others = append(others, i)
			}
		}
		network, _, err := training.FitForecaster(ctx, starts, options)
		for _, i := range sharing {
			fits[i] = fit{err: err, roll: func(ctx context.Context) [][]float64 { return rollNetwork(ctx, network, cases[i]) }}
		}
		waiting = others
	}
	return fits
}

func rollNetwork(ctx context.Context, network *models.Forecaster, c *backtestCase) [][]float64 {
	const batch = 1024
	var forecasts [][]float64
	for from := c.warmUp; from < c.end && ctx.Err() == nil; from += batch {
		histories := make([]features.Regular, min(batch, c.end-from))
		for i := range histories {
			histories[i] = c.before(from + i + 1)
		}
		forecasts = append(forecasts, network.Predict(histories)...)
	}
	return forecasts
}

// before returns the first n steps of the series.
func (c *backtestCase) before(n int) features.Regular {
	start := c.Regular
	start.Values = c.Values[:n:n]
	return start
}
