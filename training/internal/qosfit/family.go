package qosfit

import (
	"math"
	"slices"
)

// A family is a set of simple load curves, each with the logarithm of its chance before the trace is seen. They are flat up
// to some load and then rise as a power of the excess, as congestion does; the first is flat throughout.
//
// A trace says little of a curve: drift hides slow changes of load, and sudden ones are few. Averaging over such a family
// makes far better use of that little than fitting every knot freely.
type family struct {
	rises  []rise
	priors belief
}

// A belief holds the logarithm of a chance for each curve of a family.
type belief []float64

func (s *cdnShape) newFamily() family {
	const (
		flatChance = 0.4
		// What the highest load adds, as a share of the idle level, is log-normal, and usually in proportion to the part
		// of the group's peak over which it rises: the few rows at the top could not refute a cliff there, and it would
		// be extrapolated.
		usualSlope, heightSpread = 0.4, 1.4
	)
	var f family
	top := s.knots[segments]
	for onset := 0; onset < segments-1; onset += 2 {
		usual := usualSlope * (top - s.knots[onset])
		for _, power := range []float64{1, 1.5, 2.5} {
			var excess [segments + 1]float64
			for k := onset; k <= segments; k++ {
				excess[k] = math.Pow((s.knots[k]-s.knots[onset])/(top-s.knots[onset]), power)
			}
			for height := 0.01; height < 30; height *= 1.2 {
				var r rise
				for k := onset; k < segments; k++ {
					r[k] = logRatio(1+height*excess[k+1], 1+height*excess[k])
				}
				z := logRatio(height, usual) / heightSpread
				f.rises, f.priors = append(f.rises, r), append(f.priors, -z*z/2)
			}
		}
	}
	f.priors.normalise()
	f.rises = slices.Insert(f.rises, 0, rise{})
	f.priors = slices.Insert(f.priors, 0, logRatio(flatChance, 1-flatChance))
	f.priors.normalise()
	return f
}

// mean returns the family's mean curve under a belief.
func (f *family) mean(b belief) (mean rise) {
	for i := range f.rises {
		if chance := math.Exp(b[i]); chance > 1e-9 {
			for k, r := range &f.rises[i] {
				mean[k] += chance * r
			}
		}
	}
	return mean
}

// posterior returns the belief after evidence, which counts for that share of its weight.
func (f *family) posterior(logLikelihoods []float64, share float64) belief {
	b := slices.Clone(f.priors)
	for i := range b {
		b[i] += share * logLikelihoods[i]
	}
	b.normalise()
	return b
}

func (b belief) normalise() {
	total := logSum(b...)
	for i := range b {
		b[i] -= total
	}
}

// logSum returns the logarithm of the sum of numbers that are given as logarithms.
func logSum(logs ...float64) float64 {
	most, sum := slices.Max(logs), 0.0
	for _, x := range logs {
		if x > most-30 {
			sum += math.Exp(x - most)
		}
	}
	return most + math.Log(sum)
}
