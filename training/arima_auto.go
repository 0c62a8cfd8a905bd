package training

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/livesteer/livesteer/models"
)

const (
	autoARIMALags = 5
	kpssCritical  = 0.463 // at 5%
	// Held-out rows must show another number of differences to be this much better than one, which is the safe
	// choice: a model without differences is pulled back to its old mean however far the series moves.
	heldOutMargin  = 0.995
	heldOutHorizon = 3
)

// AutoARIMA chooses an order and fits it by exact maximum likelihood. NaN is unknown.
//
// The search follows Hyndman and Khandakar (2008): KPSS tests give the number of differences, and a stepwise search
// by AICc gives the rest. Any number of differences but one must also prove itself on held-out rows.
func AutoARIMA(ctx context.Context, values []float64) (*models.ARIMA, error) {
	series, err := newARIMASeries(values, ARIMAOrder{D: 1})
	if err != nil {
		return nil, err
	}
	best := series.search(ctx)
	if d := differencesNeeded(values); d != 1 {
		if other, err := newARIMASeries(values, ARIMAOrder{D: d}); err == nil {
			if fit := other.search(ctx); other.heldOutError(ctx, fit) < heldOutMargin*series.heldOutError(ctx, best) {
				series, best = other, fit
			}
		}
	}
	return series.model(best), ctx.Err()
}

// search moves to the best neighbouring order until none is better.
func (s *arimaSeries) search(ctx context.Context) arimaFit {
	type key struct {
		p, q     int
		constant bool
	}
	tried := map[key]bool{}
	best := s.fit(ctx, arimaPoint{constant: s.d == 0})
	try := func(from arimaPoint, p, q int, constant bool) bool {
		k := key{p, q, constant}
		if tried[k] || min(p, q) < 0 || max(p, q) > autoARIMALags || 4*(p+q) > s.count {
			return false
		}
		tried[k] = true
		from.constant = constant
		fit := s.fit(ctx, from.resized(p, q))
		if !(s.aicc(fit) < s.aicc(best)) || nearUnitRoot(s.modelAt(fit.arimaPoint)) {
			return false
		}
		best = fit
		return true
	}
	for _, order := range [][2]int{{1, 0}, {0, 1}, {2, 2}} {
		try(arimaPoint{}, order[0], order[1], s.d == 0)
	}
	for moved := true; moved; {
		moved = false
		for _, move := range [][2]int{{-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, -1}, {-1, 1}, {1, -1}, {1, 1}} {
			if moved = try(best.arimaPoint, len(best.ar)+move[0], len(best.ma)+move[1], best.constant); moved {
				break
			}
		}
		if !moved && s.d == 1 {
			moved = try(best.arimaPoint, len(best.ar), len(best.ma), !best.constant)
		}
	}
	// A straight line is a drift and nothing else, which no neighbour of a larger order leads to.
	try(arimaPoint{}, 0, 0, s.d <= 1)
	return best
}

func (s *arimaSeries) aicc(fit arimaFit) float64 {
	k := float64(len(fit.vector()) + 1)
	return -2*fit.logLikelihood + 2*k + 2*k*(k+1)/max(float64(s.count)-k-1, 0.01)
}

// nearUnitRoot reports whether either polynomial has a root of modulus below 1.01. Such fits forecast erratically.
func nearUnitRoot(m *models.ARIMA) bool {
	const margin = 1.01
	inside := func(coefficients []float64, sign float64) bool {
		a := make([]float64, len(coefficients))
		for i, c := range coefficients {
			a[i] = sign * c * math.Pow(margin, float64(i+1))
		}
		// The Schur-Cohn test: all roots are outside the unit circle if all partial autocorrelations are inside.
		for k := len(a) - 1; k >= 0; k-- {
			if math.Abs(a[k]) >= 1 {
				return true
			}
			lower := make([]float64, k)
			for i := range lower {
				lower[i] = (a[i] + a[k]*a[k-1-i]) / (1 - a[k]*a[k])
			}
			a = lower
		}
		return false
	}
	return inside(m.AR, 1) || inside(m.MA, -1)
}

// heldOutError refits an order without the last quarter of the series, and returns its RMSE on that quarter.
func (s *arimaSeries) heldOutError(ctx context.Context, fit arimaFit) float64 {
	split := len(s.values) * 3 / 4
	earlier, err := newARIMASeries(s.values[:split], ARIMAOrder{len(fit.ar), s.d, len(fit.ma)})
	if err != nil {
		return math.Inf(1)
	}
	filter, squares := earlier.model(earlier.fit(ctx, fit.arimaPoint)).Filter(), 0.0
	for t, y := range s.values {
		if t >= split {
			for h, forecast := range filter.Forecast(min(heldOutHorizon, len(s.values)-t)) {
				if miss := s.values[t+h] - forecast; !math.IsNaN(miss) {
					squares += miss * miss
				}
			}
		}
		filter.Update(y)
	}
	return s.unit * math.Sqrt(squares)
}

// differencesNeeded returns how often values must be differenced for the KPSS test to accept them as stationary.
func differencesNeeded(values []float64) int {
	var x []float64
	for _, y := range values {
		if !math.IsNaN(y) {
			x = append(x, y)
		}
	}
	d := 0
	for ; d < maxARIMADifferences && len(x) > 2 && kpss(x) > kpssCritical; d++ {
		for t := range len(x) - 1 {
			x[t] = x[t+1] - x[t]
		}
		x = x[:len(x)-1]
	}
	return d
}

// kpss returns the statistic of Kwiatkowski, Phillips, Schmidt and Shin (1992) for stationarity around a level.
func kpss(x []float64) float64 {
	n, mean := float64(len(x)), stat.Mean(x, nil)
	lags := int(3 * math.Sqrt(n) / 13)
	var running, squares, longRun float64
	for t, y := range x {
		running += y - mean
		squares += running * running
		longRun += (y - mean) * (y - mean)
		for lag := 1; lag <= min(lags, t); lag++ {
			longRun += 2 * (1 - float64(lag)/float64(lags+1)) * (y - mean) * (x[t-lag] - mean)
		}
	}
	return squares / (n * longRun)
}
