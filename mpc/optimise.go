package mpc

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// Prices of QoS are in shares of round-robin's bill per share of the target: at 4, 1% of QoS is worth 4% of that bill.
const (
	firstPrice    = 2.0
	leastPrice    = 0.02 // of two plans that cost the same, the one with better QoS wins
	sensiblePrice = 4.0  // the most that is paid when the target is out of reach
	highestPrice  = 25.0 // the most that is paid to avoid a near miss
)

// missPrice is what missing the target is taken to cost, as a share of round-robin's bill: more than a plan saves.
const missPrice = 0.6

// An optimiser looks for the knobs with the lowest bill that meet the target.
//
// The constraint enters as an exponential penalty whose slope at the target, the price of QoS, is adjusted until the best
// plan lies there (the exponential method of multipliers). A kink instead would make a ridge on which local search stalls.
type optimiser struct {
	sim       *simulation
	rng       *rand.Rand
	dials     []dial
	reference float64 // round-robin's bill
	price     float64
	ceiling   float64 // of the price
	width     float64 // of the penalty, as a share of the target
}

func (o *optimiser) loss(x *outcome) float64 {
	bend := o.width * math.Log(o.ceiling/o.price) // the gap at which the slope reaches the ceiling
	penalty := o.width*o.price*math.Exp(min(x.gap, bend)/o.width) + o.ceiling*max(0, x.gap-bend)
	return x.planned/o.reference + penalty + missPrice*x.risk + leastPrice*x.gap
}

// verdict ranks finished plans: any shortfall is charged at the ceiling.
func (o *optimiser) verdict(x *outcome, bill float64) float64 {
	return bill/o.reference + o.ceiling*max(0, x.gap) + missPrice*x.risk + leastPrice*x.gap
}

func (o *optimiser) clamp(k knobs) knobs {
	for _, d := range o.dials {
		*d.get(&k) = min(max(*d.get(&k), d.lo), d.hi)
	}
	return k
}

// snug lowers the levels of long windows to the given amounts. A level above what is billed gives the search no slope,
// and a p95 CDN that is never full keeps the others from using their free samples.
func (o *optimiser) snug(k knobs, billed perCDN) knobs {
	for cdn, d := range o.dials[:len(o.sim.cfg.CDNs)] {
		if d.mbps > 0 && !follows(o.sim.windows[cdn][0].span) && billed[cdn] < 0.98*k.Level[cdn]*d.mbps {
			k.Level[cdn] = billed[cdn] / d.mbps
		}
	}
	return o.clamp(k)
}

// explore tries many plans in a few futures, and returns the best few after some polishing. The bill is flat in a level
// that never binds, so a search from one point stalls; small levels are drawn more often than large ones.
func (o *optimiser) explore(tries int) []knobs {
	const starts = 3
	futures := max(1, len(o.sim.futures)/4)
	found := make([]outcome, max(starts, tries/5))
	for i := range found {
		var k knobs
		for _, d := range o.dials {
			if x := o.rng.Float64(); d.mbps > 0 {
				*d.get(&k) = math.Pow(x, 2.5)
			} else {
				*d.get(&k) = x * min(d.hi, 1.5)
			}
		}
		found[i] = o.sim.judge(o.clamp(k), false, futures)
		if k = o.snug(found[i].knobs, found[i].billed); k != found[i].knobs {
			found[i] = o.sim.judge(k, false, futures)
		}
	}
	// A few futures may miss the target together, so here QoS has a plain price.
	rough := *o
	rough.width, rough.price = 0.03, max(o.price, 1)
	slices.SortStableFunc(found, func(a, b outcome) int { return cmp.Compare(rough.loss(&a), rough.loss(&b)) })
	var best []knobs
	for _, start := range found[:starts] {
		tried := rough.descend([]outcome{start}, (tries-2*len(found))/starts, futures, 1)
		best = append(best, rough.best(tried).knobs)
	}
	return best
}

func (o *optimiser) best(tried []outcome) outcome {
	return slices.MinFunc(tried, func(a, b outcome) int { return cmp.Compare(o.loss(&a), o.loss(&b)) })
}

// descend makes that many tries around the best plan so far, with strides of up to reach, and returns all that were tried.
// A move that helps is made again, longer; one that does not is tried the other way.
func (o *optimiser) descend(tried []outcome, tries, futures int, reach float64) []outcome {
	best := o.best(tried)
	for end := len(tried) + tries; len(tried) < end; tries-- {
		move := o.move(&best, reach*math.Pow(0.04, o.rng.Float64()))
		for stride, helped := 1.0, false; len(tried) < end; {
			k := best.knobs
			for i, d := range o.dials {
				*d.get(&k) += stride * move[i]
			}
			better := false
			if k = o.clamp(k); k != best.knobs {
				tried = append(tried, o.sim.judge(k, false, futures))
				better = o.loss(&tried[len(tried)-1]) < o.loss(&best)-1e-7
			}
			if better {
				best, stride, helped = tried[len(tried)-1], stride*1.6, true
			} else if stride = -stride; helped || stride > 0 {
				break
			}
		}
		if tries < -end {
			break // every dial is stuck at a bound
		}
	}
	return tried
}

// move turns one dial; or shifts Mbps between two levels, since their sum must cover the peak; or turns several dials.
func (o *optimiser) move(from *outcome, size float64) []float64 {
	move := make([]float64, len(o.dials))
	turn := func(i int) {
		move[i] = size * (math.Abs(*o.dials[i].get(&from.knobs)) + 0.05) * float64(2*o.rng.IntN(2)-1)
	}
	levels := len(o.sim.cfg.CDNs) // they come first, and matter most
	i, j := o.rng.IntN(levels), o.rng.IntN(levels-1)
	if j >= i {
		j++
	}
	switch draw := o.rng.Float64(); {
	case draw < 0.3:
		turn(i)
	case draw < 0.55 && o.dials[i].mbps > 0 && o.dials[j].mbps > 0:
		turn(i)
		move[j] = -move[i] * o.dials[i].mbps / o.dials[j].mbps
	case draw < 0.7:
		turn(i)
		turn(o.rng.IntN(len(o.dials)))
	case len(o.dials) > levels:
		size = min(1, 2*size) // a threshold does nothing until it crosses a peak
		turn(levels + o.rng.IntN(len(o.dials)-levels))
	default:
		turn(i)
		turn(j)
	}
	return move
}

// settle polishes the plans in all futures, adjusting the price of QoS between rounds, and returns the best.
func (o *optimiser) settle(starts []knobs, tries int) outcome {
	const rounds = 5
	futures := len(o.sim.futures)
	var tried []outcome
	for _, k := range starts {
		first := o.sim.judge(o.clamp(k), false, futures)
		if k = o.snug(first.knobs, first.highest); k != first.knobs {
			first = o.sim.judge(k, false, futures)
		}
		if tried = append(tried, first); o.snug(k, first.billed) != k {
			tried = append(tried, o.sim.judge(o.snug(k, first.billed), false, futures))
		}
	}
	// Forced overflow fills a low daily level anyway, so the loss is flat far around it: leap before stepping.
	for _, d := range o.dials {
		for _, level := range []float64{0.2, 0.35, 0.55} {
			if k := o.best(tried).knobs; d.daily && level > *d.get(&k) {
				*d.get(&k) = level
				tried = append(tried, o.sim.judge(o.clamp(k), false, futures))
			}
		}
	}
	for round := range rounds {
		tried = o.descend(tried, tries/rounds, futures, 0.5*math.Pow(0.7, float64(round)))
		best := o.best(tried)
		o.price = min(max(o.price*math.Exp(min(max(best.gap/o.width, -1), 1.5)), leastPrice), o.ceiling)
	}
	return slices.MinFunc(tried, func(a, b outcome) int { return cmp.Compare(o.verdict(&a, a.planned), o.verdict(&b, b.planned)) })
}
