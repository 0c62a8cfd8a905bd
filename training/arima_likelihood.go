package training

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	arimaIterations = 60
	arimaTolerance  = 0.005 // a step that gains less log-likelihood is the last
	arimaNudge      = 1e-5  // of a coefficient, for its derivative
	// A variance below this, in the series' own units, is an exact fit.
	arimaExactFit = 1e-12
)

type arimaFit struct {
	arimaPoint
	variance, logLikelihood float64
}

// evaluate returns the likelihood at p. It fills residuals with the innovations, scaled so that the likelihood
// depends on nothing but their sum of squares (Ansley, 1979).
func (s *arimaSeries) evaluate(p arimaPoint, residuals []float64) arimaFit {
	filter := s.modelAt(p).Filter()
	i, logDeterminant := 0, 0.0
	for _, y := range s.values {
		innovation, variance := filter.Update(y)
		if variance == 0 {
			continue
		}
		if variance != 1 {
			innovation /= math.Sqrt(variance)
			logDeterminant += math.Log(variance)
		}
		residuals[i] = innovation
		i++
	}
	n := float64(s.count)
	variance := max(floats.Dot(residuals, residuals)/n, arimaExactFit)
	floats.Scale(math.Exp(logDeterminant/(2*n)), residuals)
	return arimaFit{p, variance, -(n*(math.Log(2*math.Pi*variance)+1) + logDeterminant) / 2}
}

// fit climbs the likelihood from start by Levenberg-Marquardt steps. It stops early if ctx is cancelled.
func (s *arimaSeries) fit(ctx context.Context, start arimaPoint) arimaFit {
	residuals, trial := make([]float64, s.count), make([]float64, s.count)
	best, k := s.evaluate(start, residuals), len(start.vector())
	if k == 0 {
		return best
	}
	slopes := slices.Collect(slices.Chunk(make([]float64, k*s.count), s.count))
	curvature, gradient := mat.NewSymDense(k, nil), mat.NewVecDense(k, nil)
	damping := 1e-3
	for range arimaIterations {
		if best.variance <= arimaExactFit || ctx.Err() != nil {
			break
		}
		for i, slope := range slopes {
			x := best.vector()
			x[i] += arimaNudge
			s.evaluate(best.withVector(x), slope)
			floats.Sub(slope, residuals)
			floats.Scale(1/arimaNudge, slope)
			gradient.SetVec(i, floats.Dot(slope, residuals))
			for j := range i + 1 {
				curvature.SetSym(i, j, floats.Dot(slope, slopes[j]))
			}
		}
		gain := 0.0
		for ; damping < 1e4; damping *= 6 {
			step, ok := dampedStep(curvature, gradient, damping, floats.Dot(residuals, residuals))
			if !ok {
				continue
			}
			floats.Add(step, best.vector())
			if next := s.evaluate(best.withVector(step), trial); next.logLikelihood > best.logLikelihood {
				gain, best, residuals, trial = next.logLikelihood-best.logLikelihood, next, trial, residuals
				break
			}
		}
		if gain < arimaTolerance && (damping <= 1e-3 || gain < arimaTolerance/100) {
			break
		}
		damping = max(damping/4, 1e-9)
	}
	return best
}

// dampedStep returns the Gauss-Newton step, held back along directions in which the likelihood is flat.
func dampedStep(curvature *mat.SymDense, gradient *mat.VecDense, damping, sumOfSquares float64) ([]float64, bool) {
	k := gradient.Len()
	damped := mat.NewSymDense(k, nil)
	damped.CopySym(curvature)
	for i := range k {
		damped.SetSym(i, i, curvature.At(i, i)*(1+damping)+1e-3*damping*sumOfSquares)
	}
	var factors mat.Cholesky
	step := mat.NewVecDense(k, nil)
	if !factors.Factorize(damped) || factors.SolveVecTo(step, gradient) != nil {
		return nil, false
	}
	step.ScaleVec(-1, step)
	return step.RawVector().Data, true
}
