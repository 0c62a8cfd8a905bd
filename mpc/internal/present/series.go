package present

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// A Series is a group's mean arrivals an epoch, by sample. They are 0 where the programme was off the air, and NaN where
// they are unknown. The first is known.
type Series struct {
	First int // the sample of Means[0]
	Means []float32
}

// NewSeries returns the series of a trace by epoch, which begins at epoch first.
func NewSeries(trace []float32, first int, length time.Duration) Series {
	end := sampleOfEpoch(first+len(trace), length)
	s := Series{Means: make([]float32, 0, end-sampleOfEpoch(first, length)+1)}
	bySample(trace, first, length, s.add)
	s.finish(end)
	return s
}

// Forget makes a span unknown.
func (s *Series) Forget(span clock.Span) {
	for sample := max(span.From, s.First); sample < min(span.To, s.First+len(s.Means)); sample++ {
		s.Means[sample-s.First] = float32(math.NaN())
	}
}

// add takes the samples in order.
func (s *Series) add(sample int, mean float64) {
	if len(s.Means) == 0 {
		s.First = sample
	}
	s.extend(sample)
	s.Means = append(s.Means[:sample-s.First], float32(mean))
}

func (s *Series) extend(until int) {
	for s.First+len(s.Means) < until {
		s.Means = append(s.Means, float32(math.NaN()))
	}
}

// finish tells the silences before a sample that were off the air from those that are gaps.
func (s *Series) finish(end int) {
	known := slices.IndexFunc(s.Means, func(mean float32) bool { return !math.IsNaN(float64(mean)) })
	if known < 0 {
		s.Means = nil
		return
	}
	s.First, s.Means = s.First+known, s.Means[known:]
	s.extend(end)

	silent := make([]bool, len(s.Means))
	for i, mean := range s.Means {
		silent[i] = math.IsNaN(float64(mean))
	}
	if !slices.Contains(silent, true) {
		return
	}
	for i, off := range accounts.OffAir(silent, nil) {
		if off {
			s.Means[i] = 0
		}
	}
}

func sampleOfEpoch(epoch int, length time.Duration) int {
	return clock.SampleOf(clock.EpochTime(epoch, length))
}

// bySample calls yield, in order, with the mean of the known values of each sample that has any.
// values[0] is of epoch first.
func bySample[F float32 | float64](values []F, first int, length time.Duration, yield func(sample int, mean float64)) {
	seconds := int64(length / time.Second)
	for i := 0; i < len(values); {
		from := int64(first+i) * seconds
		sample := clock.FloorDiv(from, clock.SampleSeconds)
		total, count := 0.0, 0.0
		for ; i < len(values) && from < (sample+1)*clock.SampleSeconds; i, from = i+1, from+seconds {
			if x := float64(values[i]); !math.IsNaN(x) {
				total, count = total+x, count+1
			}
		}
		// An epoch longer than a sample speaks for each that it covers.
		for last := max(sample, clock.FloorDiv(from, clock.SampleSeconds)-1); count > 0 && sample <= last; sample++ {
			yield(int(sample), total/count)
		}
	}
}
