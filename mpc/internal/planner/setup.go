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

// A simulation plays the rest of the period under a plan, in several futures.
type simulation struct {
	*Planner
	Scales
	accounts []*accounts.Account
	cdns     int
	stay     *present.Stay
	moves    Moves
	period   clock.Span
	target   float64

	cohorts  []*cohort
	futures  []future
	baseline *baseline
	windows  [accounts.MaxAccounts][]window
	prices   accounts.PerAccount // of one more Mbps of level

	watched, harmed float64 // in the period so far, in viewer-samples
	leastHarm       float64 // the period's mean, if money were no object
	diversity       float64 // how much of the cohorts' variation in QoS the groups in them really have
}

// newSimulation draws that many futures.
func (p *Planner) newSimulation(in *Inputs, count int) *simulation {
	now := in.Sample()
	s := &simulation{
		Planner: p, accounts: in.Ledger.Accounts, stay: &in.View.Stay, period: in.Ledger.Main.SpanOf(now), target: in.Target,
		cdns: len(in.View.CDNs), moves: in.Moves,
	}
	means, seconds := in.Ledger.Metrics(clock.Between(s.period.From, now+1))
	harm, _ := in.View.MeanHarm(means)
	s.watched = seconds / clock.SampleSeconds
	s.harmed = s.watched * harm

	// The horizon is the end of the last period that is running.
	ahead := clock.Between(now, s.period.To)
	for _, account := range s.accounts {
		ahead.To = max(ahead.To, account.Calendar.SpanOf(now).To)
	}
	cuts := []int{s.period.To, ahead.To}
	for i, account := range s.accounts {
		for _, w := range account.WindowsAhead(ahead) {
			s.windows[i], cuts = append(s.windows[i], window{Window: w}), append(cuts, min(w.To, ahead.To))
		}
		s.prices[i] = account.UnitPrice(account.Paid(now)) / account.WindowsIn(now)
		if account.Billing != accounts.Volume {
			s.Price = max(s.Price, account.UnitPrice(account.Paid(now)), shares.Negligible)
		}
	}
	slices.Sort(cuts)

	s.drawFutures(in, count, ahead, cuts)
	s.measureCohorts()
	s.measureJumpiness()
	s.scaleWindows()
	s.scaleSurprises(in, ahead)
	for i, account := range s.accounts {
		if account.MayBurst {
			old := &in.Previous
			level := (old.Controls.Level[i] + old.Today(i, s.windows[i][0].Span)) * old.Scales.Scale[i]
			s.rankBusiest(i, max(account.Paid(now), level))
		}
	}
	return s
}

func (s *simulation) drawFutures(in *Inputs, count int, ahead clock.Span, cuts []int) {
	cohorts := futures.Cohorts(in.Outlooks, in.Ledger)
	for _, k := range cohorts {
		s.cohorts = append(s.cohorts, newCohort(k, s.classes, ahead))
	}

	s.baseline = newBaseline(in.Ledger, s.cohorts, ahead)
	most := make([]float64, len(cohorts)) // viewers in any future
	for _, drawn := range futures.Draw(in.View, cohorts, count, ahead, s.habits) {
		audiences := s.buildUp(&drawn, ahead)
		s.baseline.add(&audiences)
		s.futures = append(s.futures, s.cut(&drawn, &audiences, ahead, cuts))
		for k, stocks := range audiences.stocks {
			for _, stock := range stocks[1:] {
				most[k] = max(most[k], stats.Sum(stock[:]))
			}
		}
	}

	for k, cohort := range s.cohorts {
		cohort.tabulate(in.View, most[k])
	}
}

// measureCohorts sets the typical bitrate and harm, and the diversity.
func (s *simulation) measureCohorts() {
	var viewers, groupSquares, cohortSquares float64
	for _, k := range s.cohorts {
		s.Bitrate += k.Size
		viewers += k.Size / k.Bitrate
		cohortSquares += k.Size * k.Size
		for _, weight := range k.Weights {
			size := weight * k.Size
			groupSquares += size * size
		}
		for cdn := range s.cdns {
			s.Harm += k.curves[cdn][0].harm / float64(len(s.cohorts)*s.cdns)
		}
	}

	s.Bitrate /= viewers
	if !stats.Positive(s.Harm) {
		s.Harm = 1 // without metrics, only prices tell CDNs apart
	}
	// The mean of independent groups varies as the root of the sum of their squared sizes.
	s.diversity = max(math.Sqrt(groupSquares/cohortSquares), model.LeastDiversity)
}

// measureJumpiness sets each cohort's, if the plan can be wary at all.
func (s *simulation) measureJumpiness() {
	if !s.tellsGroupsApart() {
		return
	}
	var groups []*present.Outlook
	for _, k := range s.cohorts {
		groups = append(groups, k.Members[0])
	}
	for k, jumpiness := range present.Jumpiness(groups) {
		s.cohorts[k].jumpiness = jumpiness
	}
}

// expected returns the viewer-samples still to come in the period.
func (s *simulation) expected() float64 {
	total := 0.0
	for _, f := range s.futures {
		total += f.watching
	}
	return total / s.Bitrate / float64(len(s.futures))
}
