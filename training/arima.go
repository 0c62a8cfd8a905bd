package training

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/livesteer/livesteer/models"
)

const (
	maxARIMALags        = 24
	maxARIMADifferences = 2
)

// An ARIMAOrder counts a model's autoregressive terms, differences and moving-average terms.
type ARIMAOrder struct{ P, D, Q int }

func (o ARIMAOrder) String() string { return fmt.Sprintf("ARIMA(%d,%d,%d)", o.P, o.D, o.Q) }

// Validate reports whether models of this order can be fitted.
func (o ARIMAOrder) Validate() error {
	if min(o.P, o.D, o.Q) < 0 || max(o.P, o.Q) > maxARIMALags || o.D > maxARIMADifferences {
		return fmt.Errorf("%v: p and q must be from 0 to %d, and d from 0 to %d", o, maxARIMALags, maxARIMADifferences)
	}
	return nil
}

// FitARIMA fits a model of the given order by exact maximum likelihood. NaN is unknown. The model has a mean if
// order.D is 0, and no drift otherwise.
func FitARIMA(ctx context.Context, values []float64, order ARIMAOrder) (*models.ARIMA, error) {
	if err := order.Validate(); err != nil {
		return nil, err
	}
	series, err := newARIMASeries(values, order)
	if err != nil {
		return nil, err
	}
	// The likelihood of a mixed model has ridges where an AR and an MA root nearly cancel, and a peak beside each.
	best := series.fit(ctx, arimaPoint{ar: make([]float64, order.P), ma: make([]float64, order.Q), constant: order.D == 0})
	if order.P > 0 && order.Q > 0 {
		for _, pair := range [][2]float64{{1.5, 0}, {2, 0}, {-1.5, 0}, {2.5, -1.5}} {
			start := arimaPoint{ar: pair[:], ma: pair[:], constant: order.D == 0}.resized(order.P, order.Q)
			if other := series.fit(ctx, start); other.logLikelihood > best.logLikelihood {
				best = other
			}
		}
	}
	return series.model(best), ctx.Err()
}

// An arimaSeries is a series in units in which its differences have a size of about 1.
type arimaSeries struct {
	values []float64
	d      int
	unit   float64
	mean   float64 // of the differences
	count  int     // values that enter the likelihood
}

func newARIMASeries(values []float64, order ARIMAOrder) (*arimaSeries, error) {
	s := &arimaSeries{values: slices.Clone(values), d: order.D}
	filter, largest := (&models.ARIMA{D: s.d}).Filter(), 0.0
	var steps []float64
	for _, y := range values {
		if step, variance := filter.Update(y); variance > 0 {
			steps, largest = append(steps, step/math.Sqrt(variance)), max(largest, math.Abs(y))
		}
	}
	s.count = len(steps)
	if need := order.P + order.Q + 2; s.count < need {
		return nil, fmt.Errorf("%v needs %d known values, the first %d in a row, and the series is too short for that",
			order, need+s.d, max(s.d, 1))
	}
	for _, step := range steps {
		s.mean += step / float64(s.count)
	}
	for _, step := range steps {
		s.unit += math.Abs(step-s.mean) / float64(s.count)
	}
	// Rounding errors of a constant or a straight line are not variation to be modelled.
	if s.unit = max(s.unit, 1e-6*largest); s.unit == 0 {
		s.unit = 1
	}
	s.mean /= s.unit
	for t := range s.values {
		s.values[t] /= s.unit
	}
	return s, nil
}

// model returns a fit in the units of the original series.
func (s *arimaSeries) model(fit arimaFit) *models.ARIMA {
	m := s.modelAt(fit.arimaPoint)
	m.Mean *= s.unit
	m.Variance = fit.variance * s.unit * s.unit
	m.LogLikelihood = fit.logLikelihood - float64(s.count)*math.Log(s.unit)
	return m
}

// An arimaPoint holds coefficients in a form without constraints (Jones, 1980): the hyperbolic tangent of each is a
// partial autocorrelation, so every point is stationary and invertible, and a zero added to either list changes nothing.
type arimaPoint struct {
	ar, ma   []float64
	constant bool    // the model has a mean or a drift
	offset   float64 // of that constant from the mean of the differences
}

func (p arimaPoint) resized(ar, ma int) arimaPoint {
	resize := func(x []float64, n int) []float64 { return append(slices.Clone(x), make([]float64, n)...)[:n] }
	p.ar, p.ma = resize(p.ar, ar), resize(p.ma, ma)
	return p
}

func (p arimaPoint) vector() []float64 {
	x := slices.Concat(p.ar, p.ma)
	if p.constant {
		x = append(x, p.offset)
	}
	return x
}

func (p arimaPoint) withVector(x []float64) arimaPoint {
	p.ar, p.ma = x[:len(p.ar)], x[len(p.ar):][:len(p.ma)]
	if p.constant {
		p.offset = x[len(x)-1]
	}
	return p
}

func (s *arimaSeries) modelAt(p arimaPoint) *models.ARIMA {
	m := &models.ARIMA{AR: fromPartials(p.ar), MA: fromPartials(p.ma), D: s.d}
	for i := range m.MA {
		m.MA[i] = -m.MA[i]
	}
	if p.constant {
		m.Mean = s.mean + p.offset
	}
	return m
}

// fromPartials runs the Durbin-Levinson recursion on the hyperbolic tangents of x.
func fromPartials(x []float64) []float64 {
	const insideUnitCircle = 1 - 1e-6
	var coefficients []float64
	for k := range x {
		partial, lower := insideUnitCircle*math.Tanh(x[k]), slices.Clone(coefficients)
		for i := range lower {
			coefficients[i] -= partial * lower[k-1-i]
		}
		coefficients = append(coefficients, partial)
	}
	return coefficients
}
