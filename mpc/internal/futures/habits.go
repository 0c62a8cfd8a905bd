package futures

import (
	"slices"

	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

// Habits keep what every plan takes from a bundle's trace. They are not for concurrent use.
type Habits struct {
	Drift   float64 // samples over which a condition fades by e
	history *models.History
	waves   map[[2]int][24]float64 // by group and CDN of the bundle; of many groups, few are ever asked for
	series  map[string]present.Series
}

// NewHabits returns the habits of a trace, which may be nil.
func NewHabits(h *models.History) *Habits {
	return &Habits{Drift: driftSamples(h), history: h, waves: map[[2]int][24]float64{}, series: map[string]present.Series{}}
}

// wave returns the daily wave of one of the trace's tracks.
func (h *Habits) wave(group, cdn int) [24]float64 {
	track := [2]int{group, cdn}
	if _, known := h.waves[track]; !known {
		h.waves[track] = dailyWave(h.history, h.history.Conditions[group][cdn])
	}
	return h.waves[track]
}

// arrivals returns a group's in the trace, which are none if it is not there. They are not to be changed.
func (h *Habits) arrivals(v *present.View, group string) present.Series {
	series, known := h.series[group]
	if known || h.history == nil {
		return series
	}
	if g := slices.Index(v.Bundle.Groups, group); g >= 0 {
		h.series[group] = present.NewSeries(h.history.Arrivals[g], v.EpochOf(h.history.Start), v.Epoch)
	}
	return h.series[group]
}
