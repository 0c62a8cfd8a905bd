package planner

import (
	"slices"

	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// scaleWindows sets the Mbps of which each window's level is a share.
func (s *simulation) scaleWindows() {
	for c := range s.accounts {
		for i := range s.windows[c] {
			w, quantile := &s.windows[c][i], model.PeakQuantile
			if FollowsTheDay(w.Span) {
				quantile = model.DailyPeak
			}
			w.scale = max(s.peak(c, w.Span, quantile), w.TotalPeak)
		}
		s.Scale[c] = s.windows[c][0].scale
	}
}

// peak returns a quantile, over the futures, of the highest total in a span. It is never 0.
func (s *simulation) peak(account int, within clock.Span, quantile float64) float64 {
	const least = 1e-3 // Mbps
	peaks := make([]float64, len(s.futures))
	for f := range peaks {
		peaks[f] = s.futures[f].peak(account, within)
	}
	slices.Sort(peaks)
	return max(peaks[int(quantile*float64(len(peaks)))], least)
}

// rankBusiest tabulates the totals that an account's groups exceed in so many samples of its running window, on average
// over the futures. level is the one that it has had.
func (s *simulation) rankBusiest(account int, level float64) {
	w := &s.windows[account][0]
	left := w.Free
	for _, mbps := range w.Top[1:] {
		if mbps > level*rounding {
			left--
		}
	}

	var totals []float64
	for _, f := range s.futures {
		for i, st := range f.steps {
			for n := 0; n < st.samples && st.from < w.To; n++ {
				totals = append(totals, f.marks[i*len(s.accounts)+account].total)
			}
		}
	}
	slices.Sort(totals)

	for knot := range s.Busiest[account] {
		eager := mostEager * float64(knot) / eagerKnots
		if above := int(eager * eager * float64(max(left, FewFree)*len(s.futures))); above < len(totals) {
			s.Busiest[account][knot] = totals[len(totals)-1-above]
		}
	}
}
