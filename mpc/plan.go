package mpc

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

const (
	futures = 12
	// Work is counted in simulated steps of one cohort on one CDN, never in time, so that a plan does not depend on the machine's speed.
	exploreWork = 12e6
	settleWork  = 9e6
	roughness   = 10 // a rough plan gets this many times less
)

const (
	replanSamples = 4 * samplesPerDay / 24 // at the latest
	soonestReplan = 2                      // samples
	nearEnough    = 0.002                  // a shortfall of less than this share of the target is lost in the noise of telemetry
	mostRestraint = 0.3
	bulkEpochs    = 10 // a longer jump between two decisions is taken for a bulk upload
	firstSearches = 3  // plans in a row that search afresh, when a period begins
)

// A plan sets the levels for the rest of a period.
type plan struct {
	Period  int // its first sample
	Decided int // the newest epoch at the latest decision
	Made    int // sample
	Until   int // the sample from which it no longer holds; 0 if there is no plan

	Knobs      knobs
	Even       bool   // nothing beats round-robin
	Scale      perCDN // of each CDN's running window
	Peak       float64
	Conditions perCDN // when it was made
	// Harm and Bitrate are typical values, and the units of a surcharge.
	Harm, Bitrate float64
	Restraint     float64 // the share of each level that is used only when it must be
	Trust         float64 // the weight of a CDN's present condition beside its usual one

	Price     float64 // of QoS
	Shortfall float64 // how far the best plan found is from the target, as a share of it
	Searches  int     // fresh ones that are still to be made
	Searched  int     // the sample of the last

	Watched, Allowance float64      // viewer-epochs since it was made, and after how many it is redone
	Backfill           float64      // viewer-epochs of old rows that have come since
	Overtaken          bool         // some viewers did not fit
	Burst              [maxCDNs]int // the sample of each CDN's latest burst

	Projected     perCDN // cost of each contract, beyond its periods that are over
	ProjectedHarm float64
}

// surcharge turns a volume contract's knob into harm per viewer: none at 0, a typical viewer's own at about 0.8.
func (p *plan) surcharge(knob, bitrate float64) float64 {
	return p.Harm * bitrate / p.Bitrate * (0.3*knob + knob*knob*knob)
}

func (p *plan) due(now int) bool {
	return now >= p.Until || now >= p.Made+soonestReplan && (p.Overtaken || p.Searches > 0 || p.Watched > p.Allowance)
}

// shaken reports whether an incident has begun or ended since the plan was made, while so many are watching that every
// minute counts.
func (p *plan) shaken(now int, total float64, conditions perCDN) bool {
	const busy, change = 0.3, 1.6
	for cdn, then := range p.Conditions {
		if now > p.Made && total > busy*p.Peak && (conditions[cdn] > change*then || then > change*conditions[cdn]) {
			return true
		}
	}
	return false
}

// keepPlanCurrent redoes the plan if it no longer holds.
//
// Rows that come in bulk will be followed by more, and nobody follows the splits between them. A rough plan a day does
// for those, and the first live epoch searches afresh.
func (c *Controller) keepPlanCurrent(outlooks []*outlook, now int, total float64, conditions perCDN) {
	p := &c.Plan
	if p.Decided != c.Newest {
		for _, o := range outlooks {
			p.Watched += o.viewers()
		}
	}
	backfilled := p.Backfill > p.Allowance
	bulk := p.Until > 0 && (c.Newest-p.Decided > bulkEpochs || backfilled)
	outdated := p.due(now) || p.shaken(now, total, conditions)
	if bulk {
		outdated = backfilled || now >= p.Made+samplesPerDay || c.ledger.main.spanOf(now).from != p.Period
	}
	if outdated {
		c.replan(outlooks, now, bulk)
		p.Conditions = conditions
	}
	p.Decided = c.Newest
	if bulk {
		p.Searches, p.Until = max(p.Searches, 1), now
	}
}

// replan finds the levels with the lowest expected bill that meet the target, from the present state.
func (c *Controller) replan(outlooks []*outlook, now int, rough bool) {
	if c.planner == nil {
		c.planner = c.newPlanner()
	}
	old, period := c.Plan, c.ledger.main.spanOf(now)
	c.Plan = plan{
		Period: period.from, Made: now, Until: min(now+replanSamples, period.to), Trust: c.planner.trust,
		Price: old.Price, Searches: old.Searches, Searched: old.Searched, Burst: old.Burst,
	}
	p := &c.Plan
	if old.Until == 0 || old.Period != period.from {
		p.Searches, p.Price, old.Shortfall = firstSearches, firstPrice, 0
	}
	sim := c.newSimulation(outlooks, now)
	sim.leastHarm = sim.judge(c.lavish(), false, futures).harm
	even := sim.judge(knobs{}, true, futures)
	o := optimiser{
		sim: sim, rng: rand.New(rand.NewPCG(uint64(now), 1)), dials: c.dials(sim, now),
		reference: max(even.cost, crumb), width: max(0.004*even.ahead, 2e-4),
		// A near miss is worth much to avoid. A target far out of reach is not worth chasing at any price.
		ceiling: highestPrice + (sensiblePrice-highestPrice)*min(max(max(old.Shortfall, sim.shortfall(sim.leastHarm))/0.02-0.5, 0), 1),
	}
	o.price = min(p.Price, o.ceiling)

	work := float64(len(sim.futures[0].flows) * len(c.cfg.CDNs) * futures)
	if rough {
		work *= roughness
	}
	tries := func(budget, most float64) int { return int(min(max(budget/work, 10), most*float64(len(o.dials)))) }
	// Early plans get the most work, because a level once reached is paid for.
	settle := settleWork * (0.5 + even.ahead*even.ahead)
	var starts []knobs
	if old.Until > 0 {
		starts = append(starts, c.carryOver(old, sim))
	}
	if !rough && (p.Searches > 0 || now >= p.Searched+samplesPerDay) {
		starts = append(starts, o.explore(4*tries(exploreWork, 30))...)
		settle /= 2 // no one epoch may take long
		p.Searches, p.Searched = max(0, p.Searches-1), now
	}
	best := o.settle(starts, tries(settle, 20))
	// Safety from a miss is no reason to cost more than a round-robin that meets the target too.
	if o.verdict(&even, even.cost) < o.verdict(&best, best.cost) || even.harm <= c.target && even.cost < 0.995*best.cost {
		even.knobs = best.knobs // the next plan starts from them
		best = even
	}
	p.Shortfall = sim.shortfall(best.harm)
	p.Knobs, p.Even, p.Price, p.Projected, p.ProjectedHarm = best.knobs, best.even, o.price, best.onBill, best.harm
	// Restraint costs QoS, and under volume billing money. It pays while QoS is cheap and there is time to learn.
	if !slices.ContainsFunc(c.cfg.CDNs, func(c Contract) bool { return c.Billing == billVolume }) {
		p.Restraint = mostRestraint * even.ahead / (1 + p.Price*p.Price/4)
	}
	// The plan is redone after a 60th of the period's watching, and more often towards its end.
	p.Allowance = (sim.expected() + sim.watched) * min(max(even.ahead/8, 0.002), 1.0/60) * float64(sampleLength) / float64(c.cfg.Epoch)
}

func (c *Controller) planWarnings() []string {
	if c.Plan.Shortfall <= nearEnough {
		return nil
	}
	return []string{fmt.Sprintf("the QoS target %.4g cannot be reached in this period at a sensible cost; about %.4g can be", 0-c.target, -c.Plan.ProjectedHarm)}
}

// addPlan adds the plan's levels and expectations to a bill.
func (c *Controller) addPlan(bill *Bill, now int) {
	l := c.ledger
	bill.QoS.Projected, bill.Warnings = new(0-c.Plan.ProjectedHarm), append(bill.Warnings, c.planWarnings()...)
	for cdn := range bill.CDNs {
		part, contract := &bill.CDNs[cdn], &c.cfg.CDNs[cdn]
		projected := c.Plan.Projected[cdn]
		for _, period := range l.calendars[cdn].billed(l.main, now) {
			if period.to <= c.Plan.Made {
				projected += contract.cost(l.amount(cdn, period))
			}
		}
		if part.Projected = projected; contract.TierMode != allUnits {
			part.Projected = max(projected, part.Cost)
		}
		if contract.Billing != billVolume {
			l.setLevel(part, cdn, now, max(c.plannedLevel(cdn, now, 0), l.paid(cdn, now)))
		}
	}
}
