package qosfit

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/internal/lsq"
)

// infer returns one metric's shape on this CDN for all groups together, and for each.
func (s *cdnShape) infer(tracks []evidence) (pooled rise, own []rise) {
	// The chances that a group's curve is the other groups', resembles it, or has nothing to do with it.
	const same, similar, apart = 0.55, 0.35, 0.1
	f := &s.family
	all := make([]float64, len(f.rises))
	likelihoods := make([][]float64, len(tracks))
	for g, e := range tracks {
		for i := range f.rises {
			likelihoods[g] = append(likelihoods[g], e.logLikelihood(&f.rises[i]))
			all[i] += likelihoods[g][i]
		}
	}
	for g, e := range tracks {
		others := slices.Clone(all)
		for i := range others {
			others[i] -= likelihoods[g][i]
		}
		b, vague := f.posterior(others, 1), f.posterior(others, 0.25)
		for i := range b {
			b[i] = likelihoods[g][i] + logSum(b[i]+math.Log(same), vague[i]+math.Log(similar), f.priors[i]+math.Log(apart))
		}
		b.normalise()
		own = append(own, s.refine(e, f.mean(b)))
	}
	return f.mean(f.posterior(all, 1)), own
}

func (e evidence) logLikelihood(r *rise) float64 {
	var logs [len(e)]float64
	for i, p := range e {
		logs[i] = -p.Value(r[:]) / 2
	}
	return logSum(logs[:]...)
}

// refine lets a curve leave the family, smoothly and never falling, as far as the evidence demands: it takes the stiffness
// under which the evidence is likeliest, and stays put unless that is much likelier.
func (s *cdnShape) refine(e evidence, start rise) rise {
	const clearly = 8 // in −2 log-likelihood: odds of 55 to 1
	p := slices.MinFunc(e[:], func(a, b *lsq.Problem) int { return int(math.Copysign(1, a.Value(start[:])-b.Value(start[:]))) })
	var best *lsq.Problem
	least := p.Value(start[:]) - clearly
	for stiffness := 300.0; stiffness > 0.01; stiffness /= 5 {
		prior := s.stiff(&start, stiffness)
		joint := p.Clone().Add(prior, 1)
		if cost := joint.Keep(0).Value(nil) - prior.Keep(0).Value(nil); cost < least {
			best, least = joint, cost
		}
	}
	if best == nil {
		return start
	}
	var r rise
	for k, x := range best.SolveNonNegative() {
		if x > 0 {
			r[k] = min(x, 2) // a few absurd rows must not make the curve overflow
		}
	}
	return r
}

// stiff returns a penalty on the slope of a curve's difference from another, and on the changes of that slope.
func (s *cdnShape) stiff(from *rise, weight float64) *lsq.Problem {
	p := lsq.New(segments)
	for k := range segments {
		p.Pull(k, from[k], weight/s.share(k))
		if k > 0 {
			var row rise
			row[k-1], row[k] = -1/s.share(k-1), 1/s.share(k)
			p.AddRow(row[:], row[k-1]*from[k-1]+row[k]*from[k], weight/2)
		}
	}
	return p
}
