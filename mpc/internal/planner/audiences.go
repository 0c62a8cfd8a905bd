package planner

import (
	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/futures"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// audiences is how many watch in a future, which no split changes.
type audiences struct {
	stocks [][]stock   // by cohort; now, and at the end of each sample
	jumps  [][]float64 // by cohort and sample: the change in arrivals, in Mbps
	rises  []float64   // those of all cohorts together, where they are positive
	totals []float64   // Mbps of all cohorts, by sample

	// The sums of those two without the crowds, whose errors the controller has yet to make.
	usualRises, usualTotals float64
}

// buildUp lets a future's arrivals and crowds build up audiences.
func (s *simulation) buildUp(drawn *futures.Future, ahead clock.Span) audiences {
	var a audiences
	for k, cohort := range s.cohorts {
		stocks, jumps := make([]stock, ahead.Len()+1), make([]float64, ahead.Len())
		for cdn := range s.cdns {
			for class, viewers := range cohort.audience[cdn] {
				stocks[0][class] += viewers
			}
		}
		for at, rate := range drawn.Arrivals[k] {
			stocks[at+1] = s.classes.next(stocks[at], rate, ahead.From+at)
			jumps[at] = (rate - drawn.Arrivals[k][max(at-1, 0)]) * cohort.Bitrate
		}
		a.stocks, a.jumps = append(a.stocks, stocks), append(a.jumps, jumps)
	}

	s.addUp(&a, ahead)
	a.usualRises, a.usualTotals = stats.Sum(a.rises), stats.Sum(a.totals)

	for i := range drawn.Crowds {
		s.addCrowd(&a, &drawn.Crowds[i], ahead)
	}
	if len(drawn.Crowds) > 0 {
		s.addUp(&a, ahead)
	}
	return a
}

// addUp sets the totals and rises of all cohorts together.
func (s *simulation) addUp(a *audiences, ahead clock.Span) {
	a.totals, a.rises = make([]float64, ahead.Len()), make([]float64, ahead.Len())
	for k, cohort := range s.cohorts {
		for at := range a.totals {
			a.totals[at] += stats.Sum(a.stocks[k][at+1][:]) * cohort.bitrates[at]
			a.rises[at] += a.jumps[k][at]
		}
	}
	for at, jump := range a.rises {
		a.rises[at] = max(0, jump)
	}
}

// addCrowd lets as many more viewers come as it takes to reach a crowd's audience.
func (s *simulation) addCrowd(a *audiences, crowd *futures.Crowd, ahead clock.Span) {
	var extra stock
	before := 0.0 // arrivals an epoch
	parts := make([]float64, len(s.cohorts))
	for sample := crowd.From; sample < min(ahead.To, crowd.From+len(crowd.Audience)+clock.SamplesPerDay); sample++ {
		at, usual := sample-ahead.From+1, 0.0
		for k := range parts {
			parts[k] = crowd.Shares[k] * (stats.Sum(a.stocks[k][at][:]) + shares.Negligible)
			usual += parts[k]
		}

		extra = s.classes.next(extra, 0, sample)
		rate := 0.0
		if i := sample - crowd.From; i < len(crowd.Audience) {
			fromOne := s.classes.next(stock{}, 1, sample)
			rate = max(0, crowd.Audience[i]-usual-stats.Sum(extra[:])) / stats.Sum(fromOne[:])
			for class := range extra {
				extra[class] += rate * fromOne[class]
			}
		}

		for k, part := range parts {
			for class, viewers := range extra {
				a.stocks[k][at][class] += viewers * part / max(usual, shares.Negligible)
			}
			a.jumps[k][at-1] += (rate - before) * s.cohorts[k].Bitrate * part / max(usual, shares.Negligible)
		}
		before = rate
	}
}
