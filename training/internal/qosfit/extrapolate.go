package qosfit

import (
	"math"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/model/qos"
	"github.com/livesteer/livesteer/internal/stats"
)

// beyond lists the further knots, as multiples of the last fitted one.
var beyond = [...]float64{1.05, 1.12, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 5}

// caution is the least factor by which a metric grows from the highest load seen to an untried one: 1.08 half a step
// further, 1.23 at one step and 1.7 at two. It keeps such a load from looking safe, without ruling it out.
//
// A step is the highest load seen, but at least a third of the group's peak: a CDN is no weaker for having shared the audience
// with many others.
func caution(load, top, peak float64) float64 {
	steps := (load - top) / max(top, peak/3)
	return 1 + 0.1*steps + 0.125*steps*steps
}

// newTrack returns a track whose curves start at 1 and rise as given, for a group with that peak and highest load seen.
func (f *Fit) newTrack(cdn int, rises *[3]rise, peak, seen float64) qos.Track {
	shape := &f.shapes[cdn]
	last := shape.knots[segments] * peak
	// Other groups vouch for a load only if they have been as high both for their size and in viewers.
	track := qos.Track{Top: max(seen, min(last, shape.largest)), Typical: datasets.Metrics{1, 1, 1}, Lift: datasets.Metrics{1, 1, 1}}
	fitted := qos.Curve{Loads: []float64{0}, Metrics: []datasets.Metrics{{1, 1, 1}}}
	for k := range segments {
		next := fitted.Metrics[k]
		for m := range next {
			next[m] *= math.Exp(rises[m][k])
		}
		fitted.Loads, fitted.Metrics = append(fitted.Loads, shape.knots[k+1]*peak), append(fitted.Metrics, next)
	}
	track.Curve = fitted
	for _, times := range beyond {
		times *= max(1, track.Top/last) // a group with no shape of its own may have been higher than those with one
		track.Curve.Loads = append(track.Curve.Loads, times*last)
		track.Curve.Metrics = append(track.Curve.Metrics, extrapolate(&fitted, last, times))
	}

	atTop := track.Curve.At(track.Top)
	for k, load := range track.Curve.Loads {
		for m := 0; load > track.Top && m < len(atTop); m++ {
			track.Curve.Metrics[k][m] = max(track.Curve.Metrics[k][m], atTop[m]*caution(load, track.Top, peak))
		}
	}
	return track
}

// Expected returns a track's metrics at a load, without the caution about untried ones.
func Expected(track *qos.Track, load float64) datasets.Metrics {
	if load <= track.Top {
		return track.Curve.At(load)
	}
	trend := extrapolate(&track.Curve, track.Top, load/track.Top)
	for m, cautious := range track.Curve.At(load) {
		trend[m] = min(trend[m], cautious)
	}
	return trend
}

// extrapolate continues a curve from a load to so many times it. What load adds to a metric goes on as the power of the
// load that it followed over the last two fifths of the way. Further out, it keeps the slope that it has then. The bend of
// a small rise is mostly noise, so the power is 1 for that, and up to 3 for a clear one.
func extrapolate(c *qos.Curve, from, times float64) datasets.Metrics {
	const back, mostPower, clearRise, bendsUntil = 0.6, 3, 0.5, 1.5
	idle, before, metrics := c.Metrics[0], c.At(back*from), c.At(from)
	for m := range metrics {
		if metrics[m] <= before[m] {
			continue
		}
		power := logRatio(metrics[m]-idle[m], max(before[m]-idle[m], 1e-12)) / -math.Log(back)
		power = stats.Clamp(power, 1, 1+(mostPower-1)*min(1, (metrics[m]/idle[m]-1)/clearRise))
		bent := min(times, bendsUntil)
		grown := math.Pow(bent, power) * (1 + power*(times/bent-1))
		metrics[m] += (metrics[m] - before[m]) * (grown - 1) / (1 - math.Pow(back, power))
	}
	return metrics
}
