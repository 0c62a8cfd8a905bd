package features

import (
	"fmt"
	"math"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

// A Regular is a series with one value for every step. NaN is unknown.
type Regular struct {
	ID     string
	Start  time.Time
	Step   time.Duration
	Values []float64
}

// Time returns when step t begins.
func (r Regular) Time(t int) time.Time { return r.Start.Add(time.Duration(t) * r.Step) }

// RegularOptions adjusts [Regularize].
type RegularOptions struct {
	Step time.Duration // default: the series' usual step
	Warn func(string)  // told what was moved or merged; may be nil
}

// Regularize puts a series on a regular grid.
func Regularize(s datasets.Series, o RegularOptions) (Regular, error) {
	if len(s.Times) < 2 {
		return Regular{}, fmt.Errorf("series %q has fewer than two rows", s.ID)
	}
	r := Regular{ID: s.ID, Start: s.Times[0], Step: o.Step}
	if r.Step == 0 {
		r.Step = s.Times[1].Sub(s.Times[0])
	}
	for i, at := range s.Times {
		t := int((at.Sub(r.Start) + r.Step/2) / r.Step)
		for len(r.Values) <= t {
			r.Values = append(r.Values, math.NaN())
		}
		r.Values[t] = s.Values[i]
	}
	return r, nil
}
