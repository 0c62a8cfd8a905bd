package models

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/livesteer/livesteer/datasets"
)

// A Curve gives the QoS metrics of one group on one CDN as a function of that group's viewers on that CDN.
// It is piecewise linear and never improves with load. Metrics that the trace lacks are 0, as are all of the zero Curve.
type Curve struct {
	loads   []float64 // shared among curves, never written
	metrics []datasets.Metrics
}

// NewCurve returns the curve through the given points. Loads must ascend, and no metric may fall or be negative.
// The curve is flat below the first load and keeps its last slope beyond the last.
func NewCurve(loads []float64, metrics []datasets.Metrics) (Curve, error) {
	if len(loads) == 0 || len(loads) != len(metrics) {
		return Curve{}, errors.New("a curve needs at least one load, and one set of metrics for each")
	}
	var before datasets.Metrics
	for k, load := range loads {
		if !finite(load) || load < 0 || k > 0 && load <= loads[k-1] {
			return Curve{}, fmt.Errorf("load %d of the curve is %g: loads must be finite and ascend from 0 or more", k, load)
		}
		for m, x := range metrics[k] {
			if !finite(x) || x < before[m] {
				return Curve{}, fmt.Errorf("%s is %g at load %g: it must be finite and not fall", datasets.MetricNames()[m], x, load)
			}
		}
		before = metrics[k]
	}
	return Curve{slices.Clone(loads), slices.Clone(metrics)}, nil
}

// At returns the metrics expected with that many viewers.
func (c Curve) At(viewers float64) datasets.Metrics {
	n := len(c.loads)
	if n == 0 {
		return datasets.Metrics{}
	}
	if n == 1 || !(viewers > c.loads[0]) {
		return c.metrics[0]
	}
	lo, hi := 0, n-1
	for hi-lo > 1 {
		if mid := (lo + hi) / 2; c.loads[mid] <= viewers {
			lo = mid
		} else {
			hi = mid
		}
	}
	f := (viewers - c.loads[lo]) / (c.loads[hi] - c.loads[lo])
	a, b := &c.metrics[lo], &c.metrics[hi]
	return datasets.Metrics{a[0] + f*(b[0]-a[0]), a[1] + f*(b[1]-a[1]), a[2] + f*(b[2]-a[2])}
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
