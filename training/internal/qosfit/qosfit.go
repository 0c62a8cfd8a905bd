// Package qosfit fits the QoS characterizer to a trace.
//
// The load curves and the filters are fitted in turn. The filter takes drift and incidents out of a track, so that the
// curve is learnt from the moments when the load changed and the condition did not; a better curve then shows the
// filter cleaner readings.
package qosfit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/model/qos"
	"github.com/livesteer/livesteer/internal/stats"
)

// These cap the cost of a fit, whatever the trace's size.
const (
	maxEpochs      = 35 * 1440 // the latest epochs that are used
	maxShapedCells = 1_000_000 // the largest groups get curves of their own shape, up to so many cells
	maxShaped      = 32
)

// A Fit is a characterizer without its network, and what is needed to improve it.
type Fit struct {
	Model qos.Model

	grid   *features.Grid
	peaks  []float64 // by group: the audience that it seldom exceeds
	shaped []int     // the groups that shape the curves, largest first
	shapes []cdnShape
	course [][nuisances]float64 // by epoch
	prior  *qos.Model
	sample int // readings that the filters are fitted to
}

// Statistical fits the curves and filters. sample bounds the readings that each filter is fitted to. prior, which may
// be nil, is an earlier model whose curves hold wherever this trace does not say otherwise.
func Statistical(ctx context.Context, g *features.Grid, prior *qos.Model, sample int) (*Fit, error) {
	f := newFit(g, prior, sample)
	if f.quick() {
		return f, f.run(ctx, f.fitCurves, f.fitFilters, f.countJumps, f.fitCurves, f.finish)
	}
	return f, f.run(ctx, f.fitCurves, f.fitFilters, f.fitCurves, f.fitCurves, f.fitFilters, f.countJumps, f.fitCurves, f.finish)
}

// quick reports whether the sample is so small that further rounds would be wasted on its filters.
func (f *Fit) quick() bool { return f.sample < 2000 }

// Extend fits the curves again to a longer trace of the same groups and CDNs, keeping the filters.
func (f *Fit) Extend(ctx context.Context, g *features.Grid) (*Fit, error) {
	next := newFit(g, f.prior, f.sample)
	if next.Model.Metrics != f.Model.Metrics {
		return Statistical(ctx, g, f.prior, f.sample)
	}
	next.Model.Filters = f.Model.Filters
	for cdn := range next.shapes {
		for rank, group := range next.shaped {
			for _, m := range next.metrics() {
				copy(next.shapes[cdn].own[rank][m][:], next.riseOf(f.Model.Track(group, cdn), math.Inf(1), group, cdn, m))
			}
		}
		next.buildShaped(cdn)
	}
	if f.quick() {
		return next, next.run(ctx, next.fitCurves, next.finish)
	}
	return next, next.run(ctx, next.fitCurves, next.fitCurves, next.finish)
}

func (f *Fit) run(ctx context.Context, steps ...func(context.Context) error) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func newFit(g *features.Grid, prior *qos.Model, sample int) *Fit {
	g = g.Slice(max(0, g.Len-maxEpochs), g.Len)
	f := &Fit{grid: g, prior: prior, sample: sample}
	f.Model = qos.Model{Metrics: MetricsOf(g), Groups: g.Groups, CDNs: g.CDNs, Tracks: make([]qos.Track, (len(g.Groups)+1)*len(g.CDNs))}
	for m := range f.Model.Filters {
		f.Model.Filters[m] = tolerantFilter()
	}
	measured := make([]float64, len(g.Groups)) // viewer-epochs with a metric
	for group := range g.Groups {
		audience := slices.DeleteFunc(g.Viewers(group), func(v float64) bool { return !(v > 0) })
		f.peaks = append(f.peaks, peakOf(audience))
		f.shaped = append(f.shaped, group)
		for cdn := range g.CDNs {
			for _, cell := range g.Track(group, cdn) {
				if anyMeasured(&cell) {
					measured[group] += float64(cell.Viewers)
				}
			}
		}
	}
	slices.SortStableFunc(f.shaped, func(a, b int) int { return cmp.Compare(measured[b], measured[a]) })
	f.shaped = f.shaped[:min(len(f.shaped), maxShaped, max(1, maxShapedCells/(g.Len*len(g.CDNs))))]
	f.course = f.nuisances()
	for cdn := range g.CDNs {
		f.shapes = append(f.shapes, f.newShape(cdn))
	}
	for cdn := range g.CDNs {
		f.buildShaped(cdn)
	}
	return f
}

// peakOf returns the audience of a group's greatest crowd, which a few wild rows are not.
func peakOf(audience []float64) float64 {
	const quantile, wild = 0.9995, 2
	return max(1, stats.Quantile(audience, min(quantile, 1-wild/float64(max(len(audience), 2*wild)))))
}

// MetricsOf reports which metrics a trace has.
func MetricsOf(g *features.Grid) (has [3]bool) {
	for group := range g.Groups {
		for cdn := range g.CDNs {
			for m := range has {
				has[m] = has[m] || slices.ContainsFunc(g.Track(group, cdn), func(c features.Cell) bool { return qos.Measured(&c, m) })
			}
		}
	}
	return has
}

func anyMeasured(c *features.Cell) bool {
	return qos.Measured(c, 0) || qos.Measured(c, 1) || qos.Measured(c, 2)
}

// metrics returns the indexes of the metrics that the trace has.
func (f *Fit) metrics() []int {
	var metrics []int
	for m, has := range f.Model.Metrics {
		if has {
			metrics = append(metrics, m)
		}
	}
	return metrics
}

// each calls do for 0 … n-1 on all cores, until ctx ends.
func each(ctx context.Context, n int, do func(i int)) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range n {
		group.Go(func() (err error) {
			defer func() { // a server that retrains could not recover from it in this goroutine
				if cause := recover(); cause != nil {
					err = fmt.Errorf("fitting the QoS model failed: %v", cause)
				}
			}()
			if ctx.Err() == nil {
				do(i)
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}
