package delivery

import (
	"context"
	"fmt"
	"math"

	"github.com/livesteer/livesteer/internal/field"
)

// A Forecaster returns the next value of each history. Histories are never empty, and end with the same period.
type Forecaster func(ctx context.Context, histories [][]float64) ([]float64, error)

var forecasters = map[string]Forecaster{
	"arima021": each(arima021),
	"naive":    each(func(history []float64) float64 { return history[len(history)-1] }),
}

func each(next func(history []float64) float64) Forecaster {
	return func(ctx context.Context, histories [][]float64) ([]float64, error) {
		values := make([]float64, len(histories))
		for i, history := range histories {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			values[i] = next(history)
		}
		return values, nil
	}
}

func forecast(ctx context.Context, history []History, forecaster Forecaster) ([]Demand, error) {
	if len(history) == 0 {
		return nil, nil
	}
	series := make([][]float64, len(history))
	for i, h := range history {
		series[i] = h.Viewers
	}
	values, err := forecaster(ctx, series)
	if err != nil {
		return nil, err
	}
	if len(values) != len(history) {
		return nil, fmt.Errorf("the forecaster gave %d values for %d histories", len(values), len(history))
	}
	demand := make([]Demand, len(history))
	for i, h := range history {
		if math.IsNaN(values[i]) {
			return nil, fmt.Errorf("the forecast for history[%d] is not a number", i)
		}
		viewers := math.Round(min(max(values[i], 0), field.MaxAmount)*1e3) / 1e3
		demand[i] = Demand{h.Edge, h.Channel, h.Rung, viewers}
	}
	return demand, nil
}

const (
	fitPeriods   = 50
	missesToFit  = 5
	intervalSize = 1.96 // standard deviations that hold 95%
)

// arima021 is the paper's forecast, Eq. 20: next = 2·last - previous - θ·(last error). Until there are 50 periods it
// repeats the last. Then θ is fitted to those 50, and again to the latest 50 whenever five periods in a row fall
// outside the 95% interval. Replaying that over the history needs no state between requests.
func arima021(history []float64) float64 {
	n := len(history)
	if n < fitPeriods {
		return history[n-1]
	}
	m, misses := fitMA(history[:fitPeriods]), 0
	for t := fitPeriods; t < n; t++ {
		m.lastError = history[t] - m.next(history[:t])
		if misses++; math.Abs(m.lastError) <= intervalSize*m.sigma {
			misses = 0
		}
		if misses == missesToFit {
			m, misses = fitMA(history[t+1-fitPeriods:t+1]), 0
		}
	}
	return m.next(history)
}

// A movingAverage is an MA(1) model of second differences.
type movingAverage struct{ theta, sigma, lastError float64 }

func (m movingAverage) next(history []float64) float64 {
	n := len(history)
	return 2*history[n-1] - history[n-2] - m.theta*m.lastError
}

// fitMA finds θ by least squares, on a grid that is refined twice.
//
// Counts that wander have θ near 1, where an error never fades. Taking the error before the window as 0 would then
// carry the first step on as a trend for ever, so it is fitted along with θ.
func fitMA(window []float64) (best movingAverage) {
	least := math.Inf(1)
	for _, step := range []float64{0.2, 0.04, 0.008} {
		centre := best.theta
		for i := -5.0; i <= 5; i++ {
			theta := centre + i*step
			if math.Abs(theta) > 1 {
				continue
			}
			// Each error is e + power·first, for the unknown error first.
			e, power, ee, ep, pp := 0.0, 1.0, 0.0, 0.0, 1.0
			for t := 2; t < len(window); t++ {
				e, power = window[t]-2*window[t-1]+window[t-2]+theta*e, power*theta
				ee, ep, pp = ee+e*e, ep+e*power, pp+power*power
			}
			if squares := ee - ep*ep/pp; squares < least {
				least = squares
				best = movingAverage{theta, math.Sqrt(max(0, squares) / float64(len(window)-3)), e - power*ep/pp}
			}
		}
	}
	return best
}
