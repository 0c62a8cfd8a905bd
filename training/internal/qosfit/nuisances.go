package qosfit

import (
	"math"
	"slices"
)

// A track's level and its course through the day are fitted beside its curve and then dropped. Else a CDN that is slow
// every evening for reasons of its own would seem to be slow because of our evening audience.
//
// The course is two daily waves, and a bent line in how busy the hour usually is: other customers' viewers come when ours
// do, and no wave follows a sharp evening.
const nuisances = 8

const secondsPerDay = 24 * 60 * 60

// nuisances returns those regressors by epoch, the level first.
func (f *Fit) nuisances() [][nuisances]float64 {
	rows := make([][nuisances]float64, f.grid.Len)
	for t, busy := range f.busyness() {
		sin, cos := math.Sincos(2 * math.Pi * float64(f.secondOfDay(t)) / secondsPerDay)
		above := func(bend float64) float64 { return max(0, busy-bend) / (1 - bend) }
		rows[t] = [nuisances]float64{1, sin, cos, 2 * sin * cos, cos*cos - sin*sin, busy, above(0.5), above(0.75)}
	}
	return rows
}

// busyness returns, by epoch, the usual audience at its time of day as a share of that at the busiest time.
func (f *Fit) busyness() []float64 {
	const slot, tiny = 5 * 60, 1e-9 // seconds; a weight
	var usual [secondsPerDay / slot]float64
	for _, group := range f.shaped {
		var own [len(usual)]mean
		for t, viewers := range f.grid.Viewers(group) {
			if viewers >= 0 {
				own[f.secondOfDay(t)/slot].add(viewers, 1)
			}
		}
		for at := range usual {
			usual[at] += own[at].or(0, tiny)
		}
	}

	busy, busiest := make([]float64, f.grid.Len), max(1, slices.Max(usual[:]))
	for t := range busy {
		busy[t] = usual[f.secondOfDay(t)/slot] / busiest
	}
	return busy
}

func (f *Fit) secondOfDay(t int) int {
	hour, minute, second := f.grid.Time(t).UTC().Clock()
	return (hour*60+minute)*60 + second
}
