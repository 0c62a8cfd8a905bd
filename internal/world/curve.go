package world

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/livesteer/livesteer/features"
)

const (
	segments   = 12
	blockSpan  = 5 * time.Minute
	foldSpan   = 7 * time.Hour // does not divide a day, so both folds see every hour
	typicalLog = 0.15          // a change beyond this that load does not explain is an incident, and counts for less
	smoothness = 0.5           // a bend in the curve costs as much as this many changes that it misses by as much
)

// changeLags are the distances, in blocks, over which changes are taken: long enough for a new split to move the load,
// short enough for a CDN's condition to stay about the same.
var changeLags = [...]int{1, 3, 6, 12}

// A curve says how many times worse than at no load a metric is. It is piecewise linear and never falls.
type curve struct {
	seen    float64 // the highest load that the metric was reported at
	factors [segments + 1]float64
	beyond  float64 // the rise per segment past that load
}

func (c *curve) at(viewers float64) float64 {
	if c.seen == 0 {
		return 1
	}
	x := viewers / c.seen * segments
	if x >= segments {
		return c.factors[segments] + (x-segments)*c.beyond
	}
	i := int(x)
	return c.factors[i] + (x-float64(i))*(c.factors[i+1]-c.factors[i])
}

// A change is how the logarithm of a metric moved between two blocks, and how much of each segment the load crossed.
type change struct {
	crossed     [segments]float64
	log, weight float64
	fold        int
}

// fitCurve explains changes of a metric by changes of load. Levels would not do: a CDN that happens to be slow on a
// busy day would seem to be slow because of it.
func fitCurve(track []features.Cell, m int, epoch time.Duration, mean float64) curve {
	var c curve
	for t := range track {
		if reported(&track[t], m) {
			c.seen = max(c.seen, float64(track[t].Viewers))
		}
	}
	changes := changesOf(track, m, epoch, mean, c.seen)
	rises := fitRises(changes, -1)
	floats.Scale(reproducibleShare(changes), rises)
	c.factors[0] = 1
	for i, rise := range rises {
		c.factors[i+1] = c.factors[i] * math.Exp(rise)
	}
	const lastSegments = 4 // the very last rests on few rows
	// Loads that the trace never showed must not look safe: at twice the highest, a metric is at least this much worse.
	const leastDecline = 0.25
	top := c.factors[segments]
	c.beyond = max((top-c.factors[segments-lastSegments])/lastSegments, (top-1)/segments, top*leastDecline/segments)
	return c
}

func changesOf(track []features.Cell, m int, epoch time.Duration, mean, seen float64) []change {
	if mean == 0 || seen == 0 {
		return nil
	}
	type block struct{ metric, load weightedMean }
	size := max(1, int(blockSpan/epoch))
	blocks, usualWeight := make([]block, len(track)/size+1), 0.0
	for t := range track {
		if cell := &track[t]; reported(cell, m) {
			viewers := float64(cell.Viewers)
			blocks[t/size].metric.add(float64(cell.Metrics[m]), viewers)
			blocks[t/size].load.add(viewers/seen*segments, viewers)
			usualWeight += viewers / float64(len(blocks))
		}
	}
	var changes []change
	floor := mean / 100 // keeps the logarithm of a metric of 0 finite
	for b, to := range blocks {
		for _, lag := range changeLags {
			if b < lag || to.load.weight == 0 || blocks[b-lag].load.weight == 0 {
				continue
			}
			from := blocks[b-lag]
			c := change{
				log: math.Log((to.metric.value() + floor) / (from.metric.value() + floor)),
				// Noise falls with the viewers behind the two blocks, and drift grows with the time between them.
				weight: 1 / (float64(lag)/3 + usualWeight/4*(1/to.load.weight+1/from.load.weight)),
				fold:   int(time.Duration(b*size)*epoch/foldSpan) % 2,
			}
			for i := range c.crossed {
				c.crossed[i] = min(max(to.load.value()-float64(i), 0), 1) - min(max(from.load.value()-float64(i), 0), 1)
			}
			changes = append(changes, c)
		}
	}
	return changes
}

// fitRises returns the rise of the logarithm over each segment, by Huber regression on all folds but one.
func fitRises(changes []change, skipFold int) []float64 {
	const reweightings = 3
	rises := make([]float64, segments)
	for range reweightings {
		problem := newLeastSquares(segments)
		for i := range changes {
			if c := &changes[i]; c.fold != skipFold {
				problem.add(c.crossed[:], c.log, c.weight*huberWeight(c.log-floats.Dot(c.crossed[:], rises)))
			}
		}
		for i := range segments - 1 {
			var bend [segments]float64
			bend[i], bend[i+1] = 1, -1
			problem.add(bend[:], 0, smoothness)
		}
		rises = problem.solve()
	}
	return rises
}

func huberWeight(miss float64) float64 { return typicalLog / max(math.Abs(miss), typicalLog) }

// reproducibleShare returns how much of a curve fitted to half the trace shows again in the other half. Noise alone
// gives a rising curve too, since the fit may not fall; this takes it back out.
func reproducibleShare(changes []change) float64 {
	rises := [2][]float64{fitRises(changes, 0), fitRises(changes, 1)}
	var agreement, size, spread float64
	for i := range changes {
		c := &changes[i]
		expected := floats.Dot(c.crossed[:], rises[c.fold])
		weighted := c.weight * huberWeight(c.log-expected) * expected
		agreement, size = agreement+weighted*c.log, size+weighted*expected
		pull := weighted * (c.log - expected)
		spread += pull * pull
	}
	// Changes overlap, which makes their sum about this many times as variable as if they did not.
	const overlap = 4
	if agreement <= 0 {
		return 0
	}
	return min(1, agreement/size) * max(0, 1-overlap*spread/(agreement*agreement))
}
