package present

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// WithOffAir is [BySample] for a trace's first so many epochs, and then yields 0 for their samples in which the
// programme was off the air. The whole trace tells which those are.
func WithOffAir(trace []float32, epochs, first int, length time.Duration, yield func(sample int, mean float64)) {
	BySample(trace[:epochs], first, length, yield)
	if !slices.ContainsFunc(trace[:epochs], func(x float32) bool { return math.IsNaN(float64(x)) }) {
		return
	}

	var s series
	BySample(trace, first, length, s.add)
	end := sampleOfEpoch(first+epochs, length)
	s.each(sampleOfEpoch(first+len(trace), length), func(sample int, mean float64) {
		if sample < end && math.IsNaN(s.means[sample-s.first]) {
			yield(sample, mean)
		}
	})
}

func sampleOfEpoch(epoch int, length time.Duration) int {
	return clock.SampleOf(clock.EpochTime(epoch, length))
}

// A series is mean arrivals by sample, from the first that is known. NaN is unknown.
type series struct {
	first int
	means []float64
}

// add takes the samples in order.
func (s *series) add(sample int, mean float64) {
	if len(s.means) == 0 {
		s.first = sample
	}
	s.extend(sample + 1)
	s.means[sample-s.first] = mean
}

func (s *series) extend(until int) {
	for s.first+len(s.means) < until {
		s.means = append(s.means, math.NaN())
	}
}

// each yields the samples that are known, and those before end that were off the air.
func (s *series) each(end int, yield func(sample int, mean float64)) {
	if len(s.means) == 0 {
		return
	}
	s.extend(end)

	silent := make([]bool, len(s.means))
	for i, mean := range s.means {
		silent[i] = math.IsNaN(mean)
	}
	for i, off := range accounts.OffAir(silent, nil) {
		switch {
		case off:
			yield(s.first+i, 0)
		case !silent[i]:
			yield(s.first+i, s.means[i])
		}
	}
}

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
