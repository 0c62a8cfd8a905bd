package qosfit

import (
	"math"

	"github.com/livesteer/livesteer/internal/lsq"
)

// A curve departs from flat only if that lowers the squared error on held-out runs by this many variances, and lowers it in
// all folds but one.
const significant = 12

// priorTrust is the precision of an earlier model's slopes: enough to hold where a trace is silent, and no more.
const priorTrust = 200

type trackEvidence struct {
	folds    evidence
	prior    rise // flat, unless an earlier model knew the track
	hasPrior bool
}

// A shapeSearch finds the shapes of one metric on one CDN. How smooth they are, and how far a group may depart from the
// pooled shape, are chosen by cross-validation.
type shapeSearch struct {
	shape  *cdnShape
	tracks []trackEvidence
}

func (s *shapeSearch) best() (pooled rise, own []rise) {
	smooth, pooling := 0.0, math.Inf(1)
	var best [folds]float64
	least := math.Inf(1)
	try := func(sm, po float64) {
		var gains [folds]float64
		sum := 0.0
		for fold := range gains {
			_, own := s.solve(sm, po, fold)
			for i, t := range s.tracks {
				gains[fold] += t.folds[fold].Value(own[i][:]) - t.folds[fold].Value(t.prior[:])
			}
			sum += gains[fold]
		}
		if sum < least-0.5 { // candidates come simplest first, and a near tie goes to the simpler
			smooth, pooling, best, least = sm, po, gains, sum
		}
	}
	for sm := 1e4; sm > 0.05; sm /= 10 {
		try(sm, pooling)
	}
	if len(s.tracks) > 1 {
		for po := 1e4; po > 0.5; po /= 10 {
			try(smooth, po)
		}
	}
	worse := 0
	for _, gain := range best {
		if gain > 0 {
			worse++
		}
	}
	if least < -significant && worse <= 1 {
		return s.solve(smooth, pooling, -1)
	}
	for _, t := range s.tracks {
		own = append(own, t.prior)
	}
	return own[0], own
}

// solve fits the shapes to all folds but one.
func (s *shapeSearch) solve(smooth, pooling float64, without int) (pooled rise, own []rise) {
	roughness := s.roughness()
	all := lsq.New(segments).Add(roughness, smooth)
	problems := make([]*lsq.Problem, len(s.tracks))
	for i, t := range s.tracks {
		problems[i] = lsq.New(segments)
		for fold, p := range t.folds {
			if fold != without {
				problems[i].Add(p, 1)
			}
		}
		if t.hasPrior {
			s.pull(problems[i], &t.prior, priorTrust)
		}
		all.Add(problems[i], 1)
	}
	s.pull(all, &rise{}, 0.01)
	pooled = tamed(all.SolveNonNegative())
	for _, p := range problems {
		if math.IsInf(pooling, 1) {
			own = append(own, pooled)
			continue
		}
		// A group's departure from the pooled shape is both small and smooth.
		s.pull(p, &pooled, pooling)
		s.addRoughness(p, &pooled, max(smooth, pooling/10))
		own = append(own, tamed(p.SolveNonNegative()))
	}
	return pooled, own
}

// tamed keeps a wild step, which a few absurd rows can cause, from overflowing.
func tamed(x []float64) (r rise) {
	for k := range r {
		if x[k] > 0 {
			r[k] = min(x[k], 2)
		}
	}
	return r
}

// pull adds the squared difference in slope from another shape, summed over the range of loads.
func (s *shapeSearch) pull(p *lsq.Problem, to *rise, weight float64) {
	for k := range to {
		p.Pull(k, to[k], weight/s.shape.share(k))
	}
}

func (s *shapeSearch) roughness() *lsq.Problem {
	p := lsq.New(segments)
	s.addRoughness(p, &rise{}, 1)
	return p
}

// addRoughness adds the squared changes of slope of the difference from another shape.
func (s *shapeSearch) addRoughness(p *lsq.Problem, from *rise, weight float64) {
	for k := 1; k < segments; k++ {
		var row rise
		row[k-1], row[k] = -1/s.shape.share(k-1), 1/s.shape.share(k)
		p.AddRow(row[:], row[k-1]*from[k-1]+row[k]*from[k], weight)
	}
}
