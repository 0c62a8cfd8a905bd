package futures

import (
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

// Habits keep what every plan takes from a bundle's trace. They are not for concurrent use.
type Habits struct {
	Drift    float64 // samples over which a condition fades by e
	history  *models.History
	waves    map[[2]int][24]float64    // by group and CDN of the bundle; of many groups, few are ever asked for
	arrivals map[string]present.Series // by group; they are not to be changed
}

// NewHabits returns the habits of the trace in a view's bundle, which may have none.
func NewHabits(v *present.View) *Habits {
	trace := v.Bundle.History
	h := &Habits{Drift: driftSamples(trace), history: trace, waves: map[[2]int][24]float64{}, arrivals: map[string]present.Series{}}
	if trace != nil {
		for g, group := range v.Bundle.Groups {
			h.arrivals[group] = present.NewSeries(trace.Arrivals[g], v.EpochOf(trace.Start), v.Epoch)
		}
	}
	return h
}

// wave returns the daily wave of one of the trace's tracks.
func (h *Habits) wave(group, cdn int) [24]float64 {
	track := [2]int{group, cdn}
	if _, known := h.waves[track]; !known {
		h.waves[track] = dailyWave(h.history, h.history.Conditions[group][cdn])
	}
	return h.waves[track]
}
