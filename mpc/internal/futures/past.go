package futures

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/events"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

// pastArrivals returns each cohort's mean arrivals by sample, for each UTC day by its first sample; NaN is unknown.
func pastArrivals(v *present.View, cohorts []*Cohort, now int, habits *Habits) map[int][][]float64 {
	all := tally{cohorts: len(cohorts), days: map[int][]daySums{}}
	var trace present.Series // each member's in turn, in the same memory
	for k, cohort := range cohorts {
		for m, o := range cohort.Members {
			observed, kept := o.Group.Arrivals.Series(v.Epoch), habits.arrivals[o.Name]
			trace = present.Series{First: kept.First, Means: append(trace.Means[:0], kept.Means...)}
			trace.Forget(superseded(v, &observed, now))

			for _, series := range []*present.Series{&observed, &trace} {
				forgetCrowds(series, v.Events, o.Name, now)
				all.add(series, k, cohort.Weights[m])
			}
		}
	}
	return all.means()
}

// superseded returns the samples in which the training trace does not count: those that were observed, and its future if
// it has a past. It is kept even if it is old.
func superseded(v *present.View, observed *present.Series, now int) clock.Span {
	span := clock.Between(now, now+1)
	if len(observed.Means) > 0 {
		span.From = min(now, observed.First)
	}
	if h := v.Bundle.History; h != nil && clock.SampleOf(h.Start) < now-clock.SamplesPerDay {
		span.To = math.MaxInt
	}
	return span
}

// forgetCrowds leaves out a group's announced events. They are not ordinary, and will not come again.
func forgetCrowds(series *present.Series, announced []events.Event, group string, now int) {
	for _, e := range announced {
		if e.Group == "" || e.Group == group {
			from, last := clock.SampleOf(e.Start.Add(-events.Reach)), clock.SampleOf(e.End.Add(events.Reach))
			series.Forget(clock.Span{From: max(from, now-accounts.KeptSamples), To: min(last, now) + 1})
		}
	}
}

// A tally adds up the arrivals of cohorts' members.
type tally struct {
	cohorts int
	days    map[int][]daySums // by their first sample, and cohort
}

// daySums are a cohort's arrivals in one day, and the share of it that they are of.
type daySums struct{ arrivals, known [clock.SamplesPerDay]float64 }

// add takes in a member that is that share of its cohort.
func (t *tally) add(s *present.Series, cohort int, share float64) {
	end := s.First + len(s.Means)
	for start := s.First - clock.Mod(s.First, clock.SamplesPerDay); start < end; start += clock.SamplesPerDay {
		var sums *daySums
		for sample := max(start, s.First); sample < min(start+clock.SamplesPerDay, end); sample++ {
			mean := float64(s.Means[sample-s.First])
			if math.IsNaN(mean) {
				continue
			}
			if sums == nil {
				sums = &t.day(start)[cohort]
			}
			sums.arrivals[sample-start] += mean
			sums.known[sample-start] += share
		}
	}
}

func (t *tally) day(start int) []daySums {
	if t.days[start] == nil {
		t.days[start] = make([]daySums, t.cohorts)
	}
	return t.days[start]
}

// means takes the members that are not known to be like those that are, unless these are too few.
func (t *tally) means() map[int][][]float64 {
	means := map[int][][]float64{}
	for start, cohorts := range t.days {
		for k := range cohorts {
			whole := slices.Repeat([]float64{math.NaN()}, clock.SamplesPerDay)
			for at, known := range &cohorts[k].known {
				if known >= demand.KnownCohort {
					whole[at] = cohorts[k].arrivals[at] / known
				}
			}
			means[start] = append(means[start], whole)
		}
	}
	return means
}
