package mpc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
)

var (
	futures = int(tune("futures", 12))
	// Work is counted in simulated steps of one cohort on one CDN, never in time, so that a plan is the same anywhere.
	exploreWork = tune("explore", 12e6)
	settleWork  = tune("settle", 5e6)
)

const (
	replanSamples = 4 * samplesPerDay / 24 // at the latest
	soonestReplan = 2                      // samples
	nearEnough    = 0.002                  // a shortfall of less than this share of the target is lost in the noise of telemetry
	beyondAnyPeak = 3                      // as a level
	firstSearches = 3                      // plans in a row that search afresh, when a period begins
)

// A plan sets the levels for the rest of a period.
type plan struct {
	Period int // its first sample
	Made   int // sample
	Until  int // the sample from which it no longer holds; 0 if there is no plan

	Knobs      knobs
	Even       bool   // nothing beats round-robin
	Scale      perCDN // of each CDN's running window
	Peak       float64
	Conditions perCDN // when it was made
	// Harm and Bitrate are typical values, and the units of a surcharge.
	Harm, Bitrate float64
	Trust         float64 // the weight of a CDN's present condition beside its usual one

	Price     float64 // of QoS
	Shortfall float64 // how far the best plan found is from the target, as a share of it
	Searches  int     // fresh ones that are still to be made
	Searched  int     // the sample of the last

	Watched, Allowance float64      // viewer-epochs since it was made, and after how many it is redone
	Overtaken          bool         // some viewers did not fit
	Burst              [maxCDNs]int // the sample of each CDN's latest burst

	Projected     perCDN // cost of each contract, beyond its periods that are over
	ProjectedHarm float64
}

// planner holds what planning takes from the bundle.
type planner struct {
	classes      *classes
	drift, trust float64
}

func (c *Controller) newPlanner() *planner {
	p := &planner{classes: c.stay.classes(), drift: driftSamples(c.bundle.History)}
	// The mean, over the minutes that a new viewer will watch, of what is left of the present condition.
	whole := 0.0
	for _, settled := range p.classes.settled {
		for class, viewers := range settled {
			p.trust += viewers * p.drift / (p.drift + tune("trust", 1)*p.classes.samples[class])
			whole += viewers
		}
	}
	p.trust /= whole
	return p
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

// replan finds the levels with the lowest expected bill that meet the target, from the present state.
func (c *Controller) replan(outlooks []*outlook, now int) {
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
		reference: max(even.cost, crumb), width: max(tune("width", 0.004)*even.ahead, 2e-4),
		// A near miss is worth much to avoid. A target far out of reach is not worth chasing at any price.
		ceiling: highestPrice + (sensiblePrice-highestPrice)*min(max(old.Shortfall/0.02-0.5, 0), 1),
	}
	o.price = min(p.Price, o.ceiling)

	work := float64(len(sim.futures[0].flows) * len(c.cfg.CDNs) * futures)
	tries := func(budget, most float64) int { return int(min(max(budget/work, 10), most*float64(len(o.dials)))) }
	var starts []knobs
	if old.Until > 0 {
		starts = append(starts, c.carryOver(old, sim))
	}
	if p.Searches > 0 || now >= p.Searched+samplesPerDay {
		starts = append(starts, o.explore(4*tries(exploreWork, 30))...)
		p.Searches, p.Searched = max(0, p.Searches-1), now
	}
	best := o.settle(starts, tries(settleWork, 20))
	p.Shortfall = max(0, best.harm/max(c.target, crumb)-1)
	if o.verdict(&even, even.cost) < o.verdict(&best, best.cost) {
		even.knobs = best.knobs // the next plan starts from them
		best = even
	}
	p.Knobs, p.Even, p.Price, p.Projected, p.ProjectedHarm = best.knobs, best.even, o.price, best.onBill, best.harm
	for cdn := range c.cfg.CDNs {
		// A level that no future reaches would only let a surprise through unplanned.
		if !p.Even && len(sim.windows[cdn]) == 1 && !follows(sim.windows[cdn][0].span) && c.cfg.CDNs[cdn].Billing != billVolume {
			p.Knobs.Level[cdn] = min(p.Knobs.Level[cdn], best.highest[cdn]/p.Scale[cdn])
		}
	}
	// The plan is redone after a 60th of the period's watching, and more often towards its end.
	p.Allowance = (sim.expected() + sim.watched) * min(max(even.ahead/8, 0.002), 1.0/60) * float64(sampleLength) / float64(c.cfg.Epoch)
	if debug {
		n := len(c.cfg.CDNs)
		var lv, paid perCDN
		for i := range n {
			lv[i], paid[i] = p.Knobs.Level[i]*p.Scale[i]/1000, c.ledger.paid(i, now)/1000
			if c.cfg.CDNs[i].Billing == billVolume {
				lv[i] = p.Knobs.Level[i]
			}
		}
		var left []int
		for _, b := range c.Bill().CDNs {
			left = append(left, b.FreeSamplesLeft)
		}
		fmt.Fprintf(os.Stderr, "d%.2f ah%.2f sofar%+.2f%% proj%+.2f%% sd%.2f risk%.2f λ%.1f bill%.0f rr%.0f pk%.0f lv%.2f paid%.0f free%v eager%.2f fb%.2f k%.2f %v %v\n", float64(now-period.from)/samplesPerDay, even.ahead,
			100*(sim.harmed/max(sim.watched, crumb)/c.target-1), 100*(best.harm/c.target-1), 100*best.spread, best.risk, o.price, best.cost/1000, even.cost/1000, p.Peak/1000, lv[:n], paid[:n], left, p.Knobs.Eager[:n], p.Knobs.FirstBurst, p.Knobs.Keenness, p.Even, old.Overtaken)
	}
}

// expected returns the viewer-samples still to come in the period.
func (s *simulation) expected() float64 {
	total := 0.0
	for _, f := range s.futures {
		for _, st := range f.steps {
			if st.from < s.period.to {
				total += st.total * float64(st.samples)
			}
		}
	}
	return total / s.plan.Bitrate / float64(len(s.futures))
}

// newSimulation draws futures, and sets the plan's scales from them.
func (c *Controller) newSimulation(outlooks []*outlook, now int) *simulation {
	l, p := c.ledger, &c.Plan
	s := &simulation{cfg: &c.cfg, stay: &c.stay, plan: p, cohorts: c.cohorts(outlooks), period: l.main.spanOf(now), target: c.target}
	means, seconds := l.book.metrics(span{s.period.from, now + 1})
	s.watched = seconds / sampleSeconds
	s.harmed = s.watched * c.weights.harm(means)

	// The horizon is the end of the last period that is running.
	ahead := span{now, s.period.to}
	for _, own := range l.calendars {
		ahead.to = max(ahead.to, own.spanOf(now).to)
	}
	cuts := []int{s.period.to, ahead.to}
	for cdn := range c.cfg.CDNs {
		s.windows[cdn] = l.billedWindows(cdn, ahead)
		for _, w := range s.windows[cdn] {
			cuts = append(cuts, min(w.to, ahead.to))
		}
		p.Until = min(p.Until, s.windows[cdn][0].to)
	}
	slices.Sort(cuts)

	present, most := make([]float64, len(s.cohorts)), make([]float64, len(s.cohorts))
	conditions := make([][][maxCDNs][]float32, len(s.cohorts))
	var viewers, groups, cohorts float64
	for k, cohort := range s.cohorts {
		c.takeStock(cohort, c.planner.classes)
		for m, o := range cohort.members {
			present[k] += sum(o.arrivals) / float64(len(o.arrivals))
			groups += math.Pow(cohort.weights[m]*cohort.size, 2)
		}
		conditions[k] = c.drawConditions(cohort, futures, ahead)
		p.Bitrate, viewers, cohorts = p.Bitrate+cohort.size, viewers+cohort.size/cohort.bitrate, cohorts+cohort.size*cohort.size
	}
	p.Bitrate /= viewers
	s.diversity = max(math.Sqrt(groups/cohorts), 0.5) // groups on one CDN are not independent
	for f, arrivals := range c.demandDays(s.cohorts, now).draw(futures, ahead, present) {
		drawn, peaks := c.planner.newFuture(s.cohorts, ahead, cuts, arrivals, func(k int) *[maxCDNs][]float32 { return &conditions[k][f] }, len(c.cfg.CDNs))
		s.futures = append(s.futures, drawn)
		for k := range most {
			most[k] = max(most[k], peaks[k])
		}
	}
	for k, cohort := range s.cohorts {
		c.tabulate(cohort, most[k])
		for cdn := range c.cfg.CDNs {
			p.Harm += cohort.curves[cdn][0].harm / float64(len(s.cohorts)*len(c.cfg.CDNs))
		}
	}
	if !positive(p.Harm) {
		p.Harm = 1 // without metrics, only prices tell CDNs apart
	}
	p.Peak = s.peak(ahead, 0.5)
	for cdn := range c.cfg.CDNs {
		for i := range s.windows[cdn] {
			w := &s.windows[cdn][i]
			if w.scale = s.peak(w.span, 0.5); follows(w.span) {
				w.scale = s.peak(w.span, 0.2) // it rises with the day's audience, so it may start low
			}
		}
		if w := &s.windows[cdn][0]; w.reached > w.scale {
			w.scale = w.reached
		}
		p.Scale[cdn] = s.windows[cdn][0].scale
		s.prices[cdn] = c.cfg.CDNs[cdn].unitPrice(l.paid(cdn, now)) / l.windowsIn(cdn, now)
	}
	return s
}

// peak returns a quantile, over the futures, of the highest total in a span. It is never 0.
func (s *simulation) peak(within span, quantile float64) float64 {
	peaks := make([]float64, len(s.futures))
	for f := range peaks {
		peaks[f] = s.futures[f].peak(within)
	}
	slices.Sort(peaks)
	return max(peaks[int(quantile*float64(len(peaks)))], 1e-3)
}

// dials lists the knobs that matter under these contracts, levels first.
func (c *Controller) dials(sim *simulation, now int) []dial {
	var levels, later, bursts []dial
	for cdn := range c.cfg.CDNs {
		contract := &c.cfg.CDNs[cdn]
		d := dial{get: func(k *knobs) *float64 { return &k.Level[cdn] }, hi: beyondAnyPeak, mbps: c.Plan.Scale[cdn]}
		if contract.Billing == billVolume {
			d.lo, d.mbps = -1, 0 // a commit or a cheaper tier may make traffic welcome
		} else if !follows(sim.windows[cdn][0].span) {
			d.lo = c.ledger.paid(cdn, now) / d.mbps
			d.hi = max(d.lo, min(d.hi, contract.capacity()/d.mbps))
		}
		levels = append(levels, d)
		if len(sim.windows[cdn]) > 1 && contract.Billing != billVolume {
			later = append(later, dial{get: func(k *knobs) *float64 { return &k.Later[cdn] }, hi: beyondAnyPeak, mbps: c.Plan.Scale[cdn]})
		}
		if contract.mayBurst() {
			bursts = append(bursts, dial{get: func(k *knobs) *float64 { return &k.Eager[cdn] }, hi: 1.5})
		}
	}
	if len(bursts) > 0 {
		bursts = append(bursts, dial{get: func(k *knobs) *float64 { return &k.FirstBurst }, hi: 1.5},
			dial{get: func(k *knobs) *float64 { return &k.Keenness }, hi: 1})
	}
	return slices.Concat(levels, later, bursts)
}

// lavish is the plan that minds QoS alone.
func (c *Controller) lavish() (k knobs) {
	for cdn, contract := range c.cfg.CDNs {
		if contract.Billing != billVolume {
			k.Level[cdn], k.Later[cdn] = beyondAnyPeak, beyondAnyPeak
		}
	}
	return k
}

// carryOver expresses the old plan in the new plan's scales.
func (c *Controller) carryOver(old plan, sim *simulation) knobs {
	k := old.Knobs
	for cdn := range c.cfg.CDNs {
		switch window := sim.windows[cdn][0].span; {
		case c.cfg.CDNs[cdn].Billing == billVolume:
		case window.from > old.Made && k.Later[cdn] > 0:
			k.Level[cdn] = k.Later[cdn]
		case !follows(window):
			k.Level[cdn] *= old.Scale[cdn] / c.Plan.Scale[cdn]
		}
		k.Eager[cdn] *= old.Peak / c.Plan.Peak
	}
	k.FirstBurst *= old.Peak / c.Plan.Peak
	return k
}

func (c *Controller) planWarnings() []string {
	if c.Plan.Shortfall <= nearEnough || c.target == 0 && c.Plan.ProjectedHarm == 0 {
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
		for _, period := range l.calendars[cdn].billed(l.main.period, now) {
			if period.to <= c.Plan.Made {
				projected += contract.cost(l.amount(cdn, period))
			}
		}
		if part.Projected = projected; contract.TierMode != allUnits {
			part.Projected = max(projected, part.Cost)
		}
		if contract.Billing != billVolume {
			l.setLevel(part, cdn, now, c.level(cdn, now, 0))
		}
	}
}
