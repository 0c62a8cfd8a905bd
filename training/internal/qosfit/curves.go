package qosfit

import (
	"context"
	"math"

	"github.com/livesteer/livesteer/internal/model/qos"
	"github.com/livesteer/livesteer/training/internal/lsq"
)

// nuisanceSizes are the standard deviations of the daily course among which the data choose.
var nuisanceSizes = [...]float64{0.01, 0.04, 0.2}

// evidence is −2 times the log-likelihood of a track's rise, for each size of the daily course.
type evidence [len(nuisanceSizes)]*lsq.Problem

// priorTrust is the precision of an earlier model's slopes: about what two weeks of a trace give.
const priorTrust = 1000

// fitCurves takes one Gauss-Newton step on every curve.
func (f *Fit) fitCurves(ctx context.Context) error {
	metrics := f.metrics()
	tracks := make([][3][]evidence, len(f.shapes))
	err := each(ctx, len(f.shapes)*len(metrics), func(i int) {
		cdn, m := i/len(metrics), metrics[i%len(metrics)]
		for rank := range f.shaped {
			tracks[cdn][m] = append(tracks[cdn][m], f.weigh(rank, cdn, m))
		}
	})
	if err != nil {
		return err
	}
	return each(ctx, len(f.shapes), func(cdn int) {
		f.shapes[cdn].infer(&tracks[cdn])
		f.buildShaped(cdn)
	})
}

// weigh does generalised least squares by filtering: the filter's errors are close to independent, and each regressor
// passes through the same filter, with the gains that the readings got. What the filter would have absorbed, a slow
// change of load as much as a slow drift, thus counts for little.
func (f *Fit) weigh(rank, cdn, m int) evidence {
	const tiny = 1e-4 // a regressor that has been absorbed is dropped, which keeps rows sparse
	group, shape, filter := f.shaped[rank], &f.shapes[cdn], &f.Model.Filters[m]
	track, cells, present := f.Model.Track(group, cdn), f.grid.Track(group, cdn), &shape.own[rank][m]
	p := lsq.New(segments + nuisances)
	var row, absorbed [segments + nuisances]float64
	state, kept := filter.Start(), 1.0
	for t := range cells {
		kept *= filter.Keep
		viewers := float64(cells[t].Viewers)
		if !qos.Measured(&cells[t], m) || viewers/f.peaks[group] > shape.knots[segments] {
			filter.Skip(&state)
			continue
		}
		reading, _ := qos.Read(&cells[t], m, track.Curve.At(viewers)[m]*track.Typical[m])
		update := filter.Observe(&state, reading)
		shape.ramps(viewers/f.peaks[group], row[:])
		copy(row[segments:], f.course[t][:])
		y := update.Error
		for k := range row {
			absorbed[k] *= kept
			row[k] -= absorbed[k]
			absorbed[k] += update.Gain * row[k]
			if math.Abs(row[k]) < tiny {
				row[k] = 0
			}
			if math.Abs(absorbed[k]) < tiny*tiny {
				absorbed[k] = 0
			}
		}
		for k, r := range present {
			y += row[k] * r
		}
		kept = 1
		p.AddRow(row[:], y, update.Weight)
	}
	p.Pull(segments, 0, 1)
	for k, rise := range f.priorRise(group, cdn, m) {
		p.Pull(k, rise, priorTrust/shape.share(k))
	}
	var e evidence
	for i, size := range nuisanceSizes {
		q := p.Clone()
		for k := segments + 1; k < len(row); k++ {
			q.Pull(k, 0, 1/(size*size))
			q.AddConstant(2 * math.Log(size))
		}
		e[i] = q.Keep(segments)
	}
	return e
}

func logRatio(a, b float64) float64 { return math.Log(a / b) }
