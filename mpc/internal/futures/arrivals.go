package futures

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// draw returns arrivals by future, cohort and sample. The random numbers belong to calendar days, so that a plan meets
// much the same futures as the one before it, and changes only when something has happened.
func (d *demandDays) draw(futures int, ahead clock.Span, now []float64) [][][]float64 {
	out := make([][][]float64, futures)
	for f := range out {
		out[f] = slices.Collect(slices.Chunk(make([]float64, len(now)*ahead.Len()), ahead.Len()))
	}

	lasting := strata(futures, 0, forLastingChange)
	for day := d.dayOf(ahead.From); day <= d.dayOf(ahead.To-1); day++ {
		start := day*clock.SamplesPerDay + d.offset
		odds, picks, sizes := d.odds(day, ahead.From-start), strata(futures, day, forSourceDay), strata(futures, day, forDaySize)
		for f := range out {
			source := d.days[pick(odds, picks[f])]
			// The further off a day is, the more the audience may have changed for good.
			settling := demand.DriftDays * clock.SamplesPerDay
			drift := math.Sqrt(float64(min(max(start-ahead.From, 0), settling)) / float64(settling))
			factor := math.Exp(d.spread * (normal(sizes[f]) + drift*normal(lasting[f]) - d.spread/2))
			for k := range now {
				for sample := max(start, ahead.From); sample < min(start+clock.SamplesPerDay, ahead.To); sample++ {
					out[f][k][sample-ahead.From] = factor * source.arrivals[k][sample-start]
				}
			}
		}
	}

	for f, p := range strata(futures, 0, forSurge) {
		for k, arrivals := range out[f] {
			join(arrivals, now[k], d.surge*math.Exp(normal(p)/2))
		}
	}
	return out
}

// odds weighs the past days as sources for a day, of which that many samples have passed.
func (d *demandDays) odds(day, passed int) []float64 {
	odds, sameWeekday := make([]float64, len(d.days)), make([]float64, len(d.days))
	newest := d.days[len(d.days)-1].index
	for i, source := range d.days {
		odds[i] = math.Exp(-float64(min(newest-source.index, 100)) / demand.RecencyDays)
		if clock.Mod(day-source.index, 7) == 0 {
			sameWeekday[i] = math.Sqrt(odds[i])
		}
	}

	greatest := d.greatest(day)
	all, same := stats.Sum(odds), stats.Sum(sameWeekday)
	for i, source := range d.days {
		odds[i] /= all
		if same > 0 {
			odds[i] = (1-d.weekly)*odds[i] + d.weekly*sameWeekday[i]/same
		}

		// A day that looked like the last hours is likelier to go on like them.
		seen, drawn := 1.0, 1.0
		for at := max(0, passed-demand.LookBack); at < passed; at++ {
			if x := d.today.mbps[at]; !math.IsNaN(x) {
				seen, drawn = seen+x, drawn+source.mbps[at]
			}
		}
		miss := math.Log(seen/drawn) / demand.Likeness
		odds[i] = (odds[i] + demand.LeastOdds) / (1 + miss*miss*miss*miss)
		if source.peak > greatest {
			odds[i] *= demand.Unannounced
		}
	}
	return odds
}

// join bends the start of drawn arrivals to meet the present ones. A surplus is added, not multiplied: a crowd that comes
// early must not make the drawn one twice its size.
func join(arrivals []float64, present, samples float64) {
	first := arrivals[0]
	for at := range min(len(arrivals), int(5*samples)) {
		left := math.Exp(-float64(at) / samples)
		if present > first {
			arrivals[at] += (present - first) * left
		} else if first > 0 {
			arrivals[at] *= 1 + (present/first-1)*left
		}
	}
}

// Each purpose has random numbers of its own.
const (
	forLastingChange = iota
	forSourceDay
	forDaySize
	forMember
	forConditionDay
	forSurge
	forCourse
)

// strata returns n evenly spaced numbers between 0 and 1, in an order that depends on the day and their purpose alone.
func strata(n, day int, purpose uint64) []float64 {
	rng := rand.New(rand.NewPCG(uint64(day), purpose))
	out := make([]float64, n)
	for i, rank := range rng.Perm(n) {
		out[i] = (float64(rank) + 0.5) / float64(n)
	}
	return out
}

func normal(p float64) float64 { return math.Sqrt2 * math.Erfinv(2*p-1) }

// pick returns the index at which the odds add up to the share p of their total.
func pick(odds []float64, p float64) int {
	left := p * stats.Sum(odds)
	for i, x := range odds {
		if left -= x; left < 0 {
			return i
		}
	}
	return len(odds) - 1
}
