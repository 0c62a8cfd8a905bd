// Package planner sets the levels for the rest of a billing period: those with the lowest expected bill that meet the QoS
// target. It finds them by playing drawn futures with the epoch step's own rule.
package planner

import (
	"math"
	"math/rand/v2"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/futures"
	"github.com/livesteer/livesteer/mpc/internal/policy"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
	"github.com/livesteer/livesteer/mpc/internal/tuning"
)

var (
	model, objective, search = &tuning.Default.Model, &tuning.Default.Objective, &tuning.Default.Search
	replan, epochStep        = &tuning.Default.Replan, &tuning.Default.Step
)

// Inputs are all that a plan follows from.
type Inputs struct {
	*policy.Situation
	Target   float64 // as harm
	Moves    Moves
	Errors   Errors
	Previous Plan
	Rough    bool // nobody is following the splits, so little work will do
}

// Moves says whether viewers can be moved in mid-stream.
type Moves struct {
	Enabled     bool
	CostMinutes float64 // a move harms as much as this many minutes of ordinary viewing
	Obeying     float64 // the share of released viewers that move; 0 unless enabled
}

// A Plan sets the levels for the rest of a period.
type Plan struct {
	Period int // its first sample
	Made   int // sample
	Until  int // the sample from which it no longer holds; 0 if there is no plan

	Controls Controls
	Scales   Scales
	Even     bool    // nothing beats round-robin
	Trust    float64 // the weight of a CDN's present condition beside its usual one

	Price     float64 // of a little more QoS; it is only shown, and no decision reads it
	Shortfall float64 // how far the best plan found is from the target, as a share of it
	Searches  int     // fresh ones that are still to be made
	Searched  int     // the sample of the last
	Allowance float64 // viewer-epochs after which it is redone

	Projected     accounts.PerAccount // cost of each contract, beyond its periods that are over
	Baseline      accounts.PerAccount // the same under the fixed split
	ProjectedHarm float64
}

// Today returns what is added to an account's level in a window. It is nothing once the plan's own has ended.
func (p *Plan) Today(account int, window clock.Span) float64 {
	if p.Made < window.From {
		return 0
	}
	return p.Controls.Today[account]
}

// A Planner holds what planning takes from the bundle alone.
type Planner struct {
	classes *classes
	habits  *futures.Habits
	trust   float64
}

// New returns a planner for a view's models. It reads the whole trace now, so that the first epoch need not.
func New(v *present.View) *Planner {
	p := &Planner{classes: newClasses(v), habits: futures.NewHabits(v)}

	// Over a visit that fades in τ, a condition that fades in δ keeps δ / (δ + τ) of its weight.
	drift, whole := p.habits.Drift, 0.0
	for _, settled := range p.classes.settled {
		for class, viewers := range settled {
			p.trust += viewers * drift / (drift + p.classes.samples[class])
			whole += viewers
		}
	}
	p.trust /= whole
	return p
}

// Plan makes a plan from the present state. It changes none of its inputs.
func (p *Planner) Plan(in Inputs) Plan {
	effort := effortWith(len(in.Outlooks))
	now, old, sim := in.Sample(), in.Previous, p.newSimulation(&in, futuresWith(effort, in.Rough))
	plan := Plan{
		Period: sim.period.From, Made: now, Until: min(now+replan.Latest, sim.period.To), Scales: sim.Scales, Trust: p.trust,
		Searches: old.Searches, Searched: old.Searched,
	}
	for c := range sim.accounts {
		plan.Until = min(plan.Until, sim.windows[c][0].To)
	}
	if old.Until == 0 || old.Period != plan.Period {
		plan.Searches, old.Shortfall = int(math.Round(float64(replan.Searches)/math.Sqrt(effort))), 0
	}

	// The two ends of what is possible: QoS at any price, and round-robin.
	sim.leastHarm = sim.judge(sim.unlimited(), false, len(sim.futures)).harm
	even := sim.judge(Controls{}, true, len(sim.futures))
	o := optimiser{sim: sim, rng: rand.New(rand.NewPCG(uint64(now), 1)), variables: sim.variables(now)}

	// How uncertain QoS is comes from the last plan's controls, so that the search cannot fit it to a few futures.
	var starts []Controls
	spread := even.spread
	if old.Until > 0 {
		starts = append(starts, o.clamp(sim.carryOver(&old)))
		spread = sim.judge(starts[0], false, len(sim.futures)).spread
	}
	o.goal = goal{
		reference: max(even.cost, shares.Negligible), width: max(objective.Hedge*spread, objective.LeastWidth),
		ceiling: highestPrice(max(old.Shortfall, sim.shortfall(sim.leastHarm))), levels: sim.levels(),
	}

	// Early plans get the most work, because a level once reached is paid for.
	settleWork := effort * search.SettleWork * (1 + search.EarlyWork*(even.ahead*even.ahead*even.ahead))
	if !in.Rough && (plan.Searches > 0 || now >= plan.Searched+searchGap(plan.Searched-plan.Period)) {
		starts = append(starts, o.explore(fewerFutures*o.tries(effort*search.ExploreWork, search.ExploreTries, in.Rough), &even)...)
		settleWork /= 2 // no one epoch may take long
		plan.Searches, plan.Searched = max(0, plan.Searches-1), now
	}
	best := o.settle(starts, o.tries(settleWork, search.SettleTries, in.Rough))

	// Safety from a miss is no reason to cost more than a round-robin that meets the target too.
	evenWillDo := even.harm <= in.Target && even.cost < (1-objective.LeastSaving)*best.cost
	if evenWillDo || o.lossAt(&even, even.cost) < o.lossAt(&best, best.cost) {
		even.controls = best.controls // the next plan starts from them
		best = even
	}
	plan.Controls, plan.Even, plan.Price, plan.Shortfall = best.controls, best.even, o.price(&best), sim.shortfall(best.harm)
	plan.Projected, plan.Baseline, plan.ProjectedHarm = best.onBill, sim.baseline.mean(), best.harm

	lasts := stats.Clamp(even.ahead*replan.Share, replan.LeastShare, replan.MostShare)
	plan.Allowance = (sim.expected() + sim.watched) * lasts * float64(clock.SampleLength) / float64(in.View.Epoch)
	return plan
}

// effortWith returns the share of the usual work that one plan gets beside that many groups, which take much of an epoch's
// time themselves. More searches in a row make up for it.
func effortWith(groups int) float64 {
	return max(search.LeastEffort, 1/(1+float64(groups)/search.HalvingGroups))
}

// futuresWith returns how many futures a plan with that effort plays. A plan fits its futures' chance, and more of them leave
// less of that; but they take work from the search.
func futuresWith(effort float64, rough bool) int {
	if rough {
		return model.LeastFutures
	}
	return max(model.LeastFutures, fewerFutures*int(math.Round(effort*float64(model.Futures)/fewerFutures)))
}

// searchGap returns the samples from a search, made that many into a period, to the next. Searches come thick at first,
// while the plan may still turn to other CDNs.
func searchGap(passed int) int {
	return min(max(int(replan.SearchGap*float64(passed)), replan.LeastSearchGap), clock.SamplesPerDay)
}
