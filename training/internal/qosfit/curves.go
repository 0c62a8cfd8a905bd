package qosfit

import (
	"context"
	"math"
	"time"

	"github.com/livesteer/livesteer/internal/lsq"
	"github.com/livesteer/livesteer/internal/qos"
)

const (
	folds = 4
	// A track's level and two daily waves are fitted beside its curve and then dropped. Without the waves, a CDN that is
	// slow every evening for reasons of its own would seem to be slow because of our evening audience.
	nuisances = 5
)

// evidence is what one track says of its curve's shape, in parts that can be held out.
type evidence [folds]*lsq.Problem

// fitCurves takes one Gauss-Newton step on every curve.
func (f *Fit) fitCurves(ctx context.Context) error {
	metrics, waves := f.metrics(), f.dailyWaves()
	err := each(ctx, len(f.shapes)*len(metrics), func(i int) {
		cdn, m := i/len(metrics), metrics[i%len(metrics)]
		search := shapeSearch{shape: &f.shapes[cdn]}
		for rank, group := range f.shaped {
			prior, ok := f.priorRise(group, cdn, m)
			search.tracks = append(search.tracks, trackEvidence{f.weigh(rank, cdn, m, waves), prior, ok})
		}
		pooled, own := search.best()
		f.shapes[cdn].pooled[m] = pooled
		for rank := range own {
			f.shapes[cdn].own[rank][m] = own[rank]
		}
	})
	if err != nil {
		return err
	}
	return each(ctx, len(f.shapes), f.buildShaped)
}

func (f *Fit) dailyWaves() [][nuisances]float64 {
	waves := make([][nuisances]float64, f.grid.Len)
	for t := range waves {
		angle := 2 * math.Pi * float64(f.grid.Time(t).Unix()%86400) / 86400
		sin, cos := math.Sincos(angle)
		waves[t] = [nuisances]float64{1, sin, cos, 2 * sin * cos, cos*cos - sin*sin}
	}
	return waves
}

// weigh does generalised least squares by filtering: the filter's errors are close to independent, and each regressor
// passes through the same filter, with the gains that the readings got. What the filter would have absorbed, a slow
// change of load as much as a slow drift, thus counts for little.
func (f *Fit) weigh(rank, cdn, m int, waves [][nuisances]float64) evidence {
	const tiny = 1e-4 // a regressor that has been absorbed is dropped, which keeps rows sparse
	group, shape, filter := f.shaped[rank], &f.shapes[cdn], &f.Model.Filters[m]
	track, cells, present := f.Model.Track(group, cdn), f.grid.Track(group, cdn), &shape.own[rank][m]
	var e evidence
	for i := range e {
		e[i] = lsq.New(segments + nuisances)
	}
	// Folds are runs of five hours, so that each comes to see every time of day.
	run := max(1, min(int(5*time.Hour/f.grid.Epoch), len(cells)/(2*folds)))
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
		copy(row[segments:], waves[t][:])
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
		e[t/run%folds].AddRow(row[:], y, update.Weight)
	}
	for i, p := range e {
		p.Pull(segments, 0, 1)
		for k := 1; k < nuisances; k++ {
			p.Pull(segments+k, 0, 100)
		}
		e[i] = p.Keep(segments)
	}
	return e
}

func logRatio(a, b float64) float64 { return math.Log(a / b) }
