package world

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/features"
)

// A path is one metric of one CDN, as one group meets it.
type path struct {
	curve curve
	// idle is the metric at no load in each epoch of the replay: the reported value, divided by the curve. It is not
	// smoothed, because that would let each epoch tell the controller something of the next.
	idle       []float32
	reportRate float64 // the share of epochs with viewers in which the trace has the metric
	noise      float64 // the relative variance that the report of a single viewer adds
}

// fitPath takes fallback for the metric if the track never reports it.
func fitPath(track []features.Cell, m int, epoch time.Duration, fallback float64, from, to int) *path {
	var mean, idleMean, rate weightedMean
	for t := range track {
		if reported(&track[t], m) {
			mean.add(float64(track[t].Metrics[m]), float64(track[t].Viewers))
			rate.add(1, 1)
		} else if track[t].Viewers > 0 {
			rate.add(0, 1)
		}
	}
	p := &path{idle: make([]float32, to-from), reportRate: 1}
	if rate.weight > 0 {
		p.reportRate = rate.value()
	}
	if mean.weight == 0 {
		for t := range p.idle {
			p.idle[t] = float32(fallback)
		}
		return p
	}
	p.curve = fitCurve(track, m, epoch, mean.value())
	idle := make([]float64, len(track))
	for t := range track {
		if idle[t] = math.NaN(); reported(&track[t], m) {
			viewers := float64(track[t].Viewers)
			idle[t] = float64(track[t].Metrics[m]) / p.curve.at(viewers)
			idleMean.add(idle[t], viewers)
		}
	}
	p.noise = viewerNoise(track, idle)
	fillGaps(idle, idleMean.value(), epoch)
	for t := range p.idle {
		p.idle[t] = float32(idle[from+t])
	}
	return p
}

// viewerNoise regresses the squared step between neighbouring reports on one over the viewers behind them.
func viewerNoise(track []features.Cell, idle []float64) float64 {
	const fewViewers = 5 // below this, noise no longer grows in proportion
	problem := newLeastSquares(2)
	for t := 1; t < len(idle); t++ {
		if sum := idle[t] + idle[t-1]; sum > 0 && min(track[t].Viewers, track[t-1].Viewers) >= fewViewers {
			step := 2 * (idle[t] - idle[t-1]) / sum
			problem.add([]float64{1, float64(1/track[t].Viewers + 1/track[t-1].Viewers)}, step*step, 1)
		}
	}
	return problem.solve()[1]
}

// fillGaps replaces each NaN by its expected value, taking the series for a first-order autoregression plus noise.
// An outlier thus spreads into a gap only as far as the series' other values show that outliers last.
func fillGaps(x []float64, mean float64, epoch time.Duration) {
	nearLags := max(1, int(10*time.Minute/epoch))
	distance := 4 * nearLags
	total, near, far := covariance(x, mean, 0, 0), covariance(x, mean, 1, nearLags), covariance(x, mean, 1+distance, nearLags+distance)
	signal, keep := 0.0, 0.0
	if near > 0 {
		signal, keep = min(near/total, 0.99), math.Pow(min(max(far/near, 0.01), 0.99), 1/float64(distance))
	}
	if math.IsNaN(keep) {
		signal, keep = 0, 0
	}
	// A Kalman filter forwards, then the Rauch-Tung-Striebel smoother backwards, in units of the total variance.
	level, variance := make([]float64, len(x)), make([]float64, len(x))
	ahead := func(v float64) float64 { return signal + keep*keep*(v-signal) }
	l, v := 0.0, signal
	for t, y := range x {
		if l, v = keep*l, ahead(v); !math.IsNaN(y) {
			gain := v / (v + 1 - signal)
			l, v = l+gain*(y-mean-l), v*(1-gain)
		}
		level[t], variance[t] = l, v
	}
	for t := len(x) - 1; t >= 0; t-- {
		if t+1 < len(x) && signal > 0 {
			level[t] += variance[t] * keep / ahead(variance[t]) * (level[t+1] - keep*level[t])
		}
		if math.IsNaN(x[t]) {
			x[t] = max(0, mean+level[t])
		}
	}
}

// covariance returns the mean product of known values that are from first to last steps apart.
func covariance(x []float64, mean float64, first, last int) float64 {
	const mostLags = 10
	var products weightedMean
	for lag := first; lag <= last; lag += 1 + (last-first)/mostLags {
		for t := lag; t < len(x); t++ {
			if product := (x[t] - mean) * (x[t-lag] - mean); !math.IsNaN(product) {
				products.add(product, 1)
			}
		}
	}
	return products.value()
}
