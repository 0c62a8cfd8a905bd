package planner

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/futures"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// Errors is the epoch step's record in forecasting the traffic of each account's groups.
type Errors struct {
	Size, Total accounts.PerAccount       // Σ |actual − forecast| and Σ actual, over samples
	Blind       [accounts.MaxAccounts]int // epochs from the newest row to the last that a decision acts on
}

// scaleSurprises makes the errors of the futures as large, on average, as those that the epoch step really makes. Their
// times and their tail are those of the jumps in the drawn arrivals.
func (s *simulation) scaleSurprises(in *Inputs, ahead clock.Span) {
	rises, totals := shares.Negligible, shares.Negligible
	for _, f := range s.futures {
		rises, totals = rises+f.rises, totals+f.totals
	}
	roughness, usual := 2*rises/totals, totals/float64(len(s.futures)*ahead.Len())

	// The first plans buy most of the levels, on a record of a few quiet hours. A guess stands in for the rest.
	for i := range s.accounts {
		guess, weight := guessError(in.View, in.Errors.Blind[i], roughness), epochStep.GuessedSamples*usual*s.partOf(i)+shares.Negligible
		s.Error[i] = (in.Errors.Size[i] + weight*guess) / (in.Errors.Total[i] + weight)
	}

	var scales [futures.MaxCohorts]float64
	for k, cohort := range s.cohorts {
		for _, account := range cohort.Accounts[:s.cdns] {
			scales[k] += s.Error[account] / roughness / float64(s.cdns)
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

// guessError returns the mean error, as a share of the traffic, of a forecast that expects arrivals to stay as they are for
// that many epochs. roughness is their mean change from one sample to the next, as a share of the traffic.
func guessError(v *present.View, blind int, roughness float64) float64 {
	survival, unforeseen := v.Stay.Survival(v.TimeOf(v.Next()), blind), 0.0
	for h := 1; h <= blind; h++ {
		// Arrivals move steadily within a sample, and as a random walk from one to the next.
		samples := float64(h) * float64(v.Epoch) / float64(clock.SampleLength)
		unforeseen += min(samples, math.Sqrt(samples)) * survival[blind-h]
	}
	return roughness*unforeseen + epochStep.LeastError*float64(blind)
}

// partOf returns the share of all traffic that is of an account's groups.
func (s *simulation) partOf(account int) float64 {
	part, whole := 0.0, 0.0
	for _, cohort := range s.cohorts {
		whole += cohort.Size
		if slices.Contains(cohort.Accounts[:s.cdns], account) {
			part += cohort.Size
		}
	}
	return part / whole
}
