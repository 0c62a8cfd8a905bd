package present

import (
	"slices"
	"time"

	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// UsuallyOffAir reports whether nobody came at a sample's time of day, on most days of the training trace.
func (v *View) UsuallyOffAir(sample int) bool {
	h := v.Bundle.History
	if h == nil || len(h.Arrivals) == 0 {
		return false
	}

	day, balance := v.epochsPerDay(), 0
	at := clock.Mod(v.EpochOf(clock.SampleTime(sample))-v.EpochOf(h.Start), day)
	for ; at < len(h.Arrivals[0]); at += day {
		if slices.ContainsFunc(h.Arrivals, func(group []float32) bool { return group[at] > 0 }) {
			balance--
		} else {
			balance++
		}
	}
	return balance > 0
}

func (v *View) epochsPerDay() int { return int(24 * time.Hour / v.Epoch) }
