package mpc

import (
	"math"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
)

// A tally adds up the rows of one lane and epoch. Sums, so that a row can be taken back.
type tally struct {
	Viewers, NewViewers, Mbps known
	Metrics                   [3]known
	Weights                   [3]float64
}

// known is a sum, and the number of its terms: none means unknown.
type known struct {
	Sum   float64
	Terms int
}

func (k *known) add(x, sign float64) {
	if usable(x) {
		k.Sum, k.Terms = max(0, k.Sum+sign*x), k.Terms+int(sign)
		if k.Terms <= 0 {
			*k = known{}
		}
	}
}

func (k known) value() float64 {
	if k.Terms == 0 {
		return math.NaN()
	}
	return k.Sum
}

func (t *tally) add(row *datasets.Delivery, mbps, sign float64) {
	t.Viewers.add(row.Viewers, sign)
	t.NewViewers.add(row.NewViewers, sign)
	t.Mbps.add(mbps, sign)
	weight := 1e-3 // a metric with no viewers behind it counts only where there is no other
	if usable(row.Viewers) {
		weight = max(weight, row.Viewers)
	}
	for m, value := range row.Metrics {
		if usable(value) && usable(value*weight) {
			t.Metrics[m].add(value*weight, sign)
			if t.Weights[m] += sign * weight; t.Metrics[m].Terms == 0 {
				t.Weights[m] = 0
			}
		}
	}
}

func (t *tally) metrics() datasets.Metrics {
	var means datasets.Metrics
	for m := range means {
		means[m] = t.Metrics[m].value() / max(t.Weights[m], 1e-3)
	}
	return means
}

func (t *tally) cell() features.Cell {
	m := t.metrics()
	return features.Cell{
		Viewers: float32(t.Viewers.value()), NewViewers: float32(t.NewViewers.value()), Mbps: float32(t.Mbps.value()),
		Metrics: [3]float32{float32(m[0]), float32(m[1]), float32(m[2])},
	}
}
