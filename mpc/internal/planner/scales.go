package planner

import (
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/futures"
	"github.com/livesteer/livesteer/mpc/internal/shares"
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

// scaleSurprises makes the errors of the futures as large, on average, as those that the epoch step really makes. Their
// times and their tail are those of the jumps in the drawn arrivals.
func (s *simulation) scaleSurprises(meanErrors *accounts.PerAccount) {
	s.Error = *meanErrors
	rises, totals := shares.Negligible, 0.0
	for _, f := range s.futures {
		rises, totals = rises+f.rises, totals+f.totals
	}
	var scales [futures.MaxCohorts]float64
	for k, cohort := range s.cohorts {
		for _, account := range cohort.Accounts[:s.cdns] {
			scales[k] += meanErrors[account] * totals / (2 * rises) / float64(s.cdns)
		}
	}

	for f := range s.futures {
		s.foresee(&s.futures[f], &scales)
		s.addSurges(&s.futures[f])
	}
}

// foresee sets what the epoch step expects in a future, if each cohort's jumps surprise it by those factors.
func (s *simulation) foresee(f *future, scales *[futures.MaxCohorts]float64) {
	for i := range f.steps {
		marks := f.marks[i*len(s.accounts):][:len(s.accounts)]
		for account := range marks {
			marks[account].foreseen = marks[account].total
		}

		for k, cohort := range s.cohorts {
			fl := &f.flows[i*len(s.cohorts)+k]
			fl.foreseen = stats.Clamp(fl.joining-scales[k]*fl.jump/fl.bitrate, fl.joining/mostSurprise, fl.joining*2)
			for _, account := range cohort.Accounts[:s.cdns] {
				marks[account].foreseen -= (fl.joining - fl.foreseen) * fl.bitrate
				marks[account].joining += fl.foreseen * fl.bitrate
			}
		}
	}
}

// addSurges adds a future's part to each account's mean, over futures and windows, of the worst surprise in a window.
func (s *simulation) addSurges(f *future) {
	for account, windows := range s.windows[:len(s.accounts)] {
		worst, running := 0.0, 0
		for i := range f.steps {
			m := &f.marks[i*len(s.accounts)+account]
			worst = max(worst, m.total-m.foreseen)
			if i+1 == len(f.steps) || f.steps[i+1].from >= windows[running].To {
				s.Surge[account] += worst / float64(len(windows)*len(s.futures))
				worst, running = 0, running+1
			}
		}
	}
}

// mostSurprise bounds the viewers who join in a step, as a multiple of those foreseen.
const mostSurprise = 10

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
