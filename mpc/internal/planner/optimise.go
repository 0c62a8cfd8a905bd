package planner

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/parallel"
)

// An optimiser looks for the controls with the least loss.
type optimiser struct {
	goal
	sim       *simulation
	rng       *rand.Rand
	variables []variable
}

// fewerFutures is by how many times fewer futures are played while random plans are tried.
const fewerFutures = 4

// tries returns how many plans can be judged with that much work, but at most so many for each variable.
func (o *optimiser) tries(work, most float64, rough bool) int {
	const least = 10
	each := float64(len(o.sim.futures[0].flows) * o.sim.cdns * len(o.sim.futures))
	if rough {
		each *= search.Roughness
	}
	return int(stats.Clamp(work/each, least, most*float64(len(o.variables))))
}

// clamp keeps each variable within its range, and clears the controls that are none.
func (o *optimiser) clamp(k Controls) (within Controls) {
	for _, d := range o.variables {
		*d.in(&within) = min(max(*d.in(&k), d.lo), d.hi)
	}
	return within
}

// trim lowers the levels of long windows to the given amounts. A level above what is billed gives the search no slope,
// and a p95 CDN that is never full keeps the others from using their free samples.
func (o *optimiser) trim(k Controls, billed accounts.PerAccount) Controls {
	for cdn, d := range o.variables[:len(o.sim.accounts)] {
		if d.mbps > 0 && !d.daily && billed[cdn] < (1-search.Unused)*k.Level[cdn]*d.mbps {
			k.Level[cdn] = billed[cdn] / d.mbps
		}
	}
	return o.clamp(k)
}

// explore tries many plans in a few futures, and returns the best few after some polishing. The bill is flat in a level
// that never binds, so a search from one point stalls; small levels are drawn more often than large ones.
func (o *optimiser) explore(tries int, even *outcome) []Controls {
	const randomOneIn = 5 // of the tries
	starts, futures := search.Starts, max(1, len(o.sim.futures)/fewerFutures)
	found := o.scatter(max(starts, tries/randomOneIn), futures)

	// A few futures may be lucky together. Round-robin shows by how much.
	rough := *o
	rough.bias = o.sim.judge(Controls{}, true, futures).gap - even.gap
	slices.SortStableFunc(found, func(a, b outcome) int { return cmp.Compare(rough.loss(&a), rough.loss(&b)) })

	// Each descent has random numbers of its own, so that they can run side by side.
	best, seed := make([]Controls, starts), o.rng.Uint64()
	parallel.Each(starts, func(i int) {
		own := rough
		own.rng = rand.New(rand.NewPCG(seed, uint64(i)))
		best[i] = own.best(own.descend([]outcome{found[i]}, (tries-2*len(found))/starts, futures, 1)).controls
	})
	return best
}

// scatter judges that many random plans, each cut down to what it is billed for.
func (o *optimiser) scatter(plans, futures int) []outcome {
	drawn := make([]Controls, plans)
	for i := range drawn {
		for _, d := range o.variables {
			if x := o.rng.Float64(); d.mbps > 0 {
				*d.in(&drawn[i]) = math.Pow(x, search.SmallLevels)
			} else if !d.correction {
				*d.in(&drawn[i]) = x * d.hi
			}
		}
	}

	found := make([]outcome, plans)
	parallel.Each(plans, func(i int) {
		found[i] = o.sim.judge(o.clamp(drawn[i]), false, futures)
		if k := o.trim(found[i].controls, found[i].billed); k != found[i].controls {
			found[i] = o.sim.judge(k, false, futures)
		}
	})
	return found
}

func (o *optimiser) best(tried []outcome) outcome {
	return slices.MinFunc(tried, func(a, b outcome) int { return cmp.Compare(o.loss(&a), o.loss(&b)) })
}

// descend makes that many tries around the best plan so far, with strides of up to reach, and returns all that were tried.
// A move that helps is made again, longer; one that does not is tried the other way.
func (o *optimiser) descend(tried []outcome, tries, futures int, reach float64) []outcome {
	best := o.best(tried)
	for end := len(tried) + tries; len(tried) < end; tries-- {
		move := o.move(&best, reach*math.Pow(search.ShortestMove, o.rng.Float64()))
		for stride, helped := 1.0, false; len(tried) < end; {
			k := best.controls
			for i, d := range o.variables {
				*d.in(&k) += stride * move[i]
			}
			better := false
			k = o.clamp(k)
			if k != best.controls {
				tried = append(tried, o.sim.judge(k, false, futures))
				better = o.loss(&tried[len(tried)-1]) < o.loss(&best)-1e-7
			}
			if better {
				best, stride, helped = tried[len(tried)-1], stride*search.Growth, true
				continue
			}
			if helped || stride < 0 {
				break
			}
			stride = -stride
		}
		if tries < -end {
			break // every control is stuck at a bound
		}
	}
	return tried
}

// move turns one control; or shifts Mbps between two levels, since their sum must cover the peak; or turns several.
func (o *optimiser) move(from *outcome, size float64) []float64 {
	move := make([]float64, len(o.variables))
	turn := func(i int) {
		move[i] = size * o.variables[i].magnitude(*o.variables[i].in(&from.controls)) * float64(2*o.rng.IntN(2)-1)
	}
	levels := len(o.sim.accounts) // they come first, and matter most
	i, j := o.rng.IntN(levels), o.rng.IntN(levels-1)
	if j >= i {
		j++
	}

	switch draw := o.rng.Float64(); {
	case draw < search.OneLevel:
		turn(i)
	case draw < search.Exchange && o.variables[i].mbps > 0 && o.variables[j].mbps > 0:
		turn(i)
		move[j] = -move[i] * o.variables[i].mbps / o.variables[j].mbps
	case draw < search.Pair:
		turn(i)
		turn(o.rng.IntN(len(o.variables)))
	case len(o.variables) > levels:
		size = min(1, 2*size) // a threshold does nothing until it crosses a peak
		turn(levels + o.rng.IntN(len(o.variables)-levels))
	default:
		turn(i)
		turn(j)
	}
	return move
}

// settle polishes the plans in all futures, and returns the best.
func (o *optimiser) settle(starts []Controls, tries int) outcome {
	futures := len(o.sim.futures)
	var tried []outcome
	for _, k := range starts {
		first := o.sim.judge(o.clamp(k), false, futures)
		k = o.trim(first.controls, first.highest)
		if k != first.controls {
			first = o.sim.judge(k, false, futures)
		}
		tried = append(tried, first)
		if o.trim(k, first.billed) != k {
			tried = append(tried, o.sim.judge(o.trim(k, first.billed), false, futures))
		}
	}

	// Where no future shows what a cautious control is good for, the loss is flat in it, and the search would leave it anywhere.
	for _, d := range o.variables {
		if k := o.best(tried).controls; d.cautious && *d.in(&k) < d.hi {
			*d.in(&k) = d.hi
			tried = append(tried, o.sim.judge(k, false, futures))
		}
	}

	for round := range search.Rounds {
		tried = o.descend(tried, tries/search.Rounds, futures, search.Reach*math.Pow(search.ReachDecay, float64(round)))
	}
	return o.best(tried)
}
