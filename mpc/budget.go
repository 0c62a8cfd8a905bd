package mpc

import (
	"math"
	"slices"
	"time"
)

// budget is the epoch step: it carries out the period plan with the models' view of the next epoch.
func (c *Controller) budget(outlooks []*outlook, next time.Time) (standings [maxCDNs]standing) {
	now := sampleOf(next)
	total := 0.0
	for _, o := range outlooks {
		total += o.viewers() * o.bitrate
	}
	var conditions perCDN
	for _, o := range outlooks {
		for cdn := range o.lanes {
			conditions[cdn] += c.condition(o, cdn) * o.viewers() * o.bitrate / (total + crumb)
		}
	}
	c.keepPlanCurrent(outlooks, now, total, conditions)
	p := &c.Plan
	a := allotment{cdns: len(c.cfg.CDNs), portions: max(4, 64/math.Sqrt(float64(len(outlooks)))), demands: make([]demand, len(outlooks))}
	for i, o := range outlooks {
		a.demands[i] = c.demandOf(o)
	}
	coming, edge := c.loadAhead(outlooks, next), edges(conditions, a.cdns)
	var levels, paid perCDN
	for cdn := range a.cdns {
		paid[cdn] = c.ledger.paid(cdn, now)
		levels[cdn] = max(c.plannedLevel(cdn, now, total), paid[cdn])
		standings[cdn].level = levels[cdn]
		a.offers[cdn] = c.offerOf(cdn, now, levels[cdn], edge[cdn], total, coming)
	}
	if p.Even {
		return standings
	}
	p.Overtaken = a.run(total, p.Knobs.FirstBurst*p.Peak) || p.Overtaken
	c.restrain(&a, total, levels, paid, &coming)
	for i, o := range outlooks {
		for cdn := range a.cdns {
			o.split[cdn] = a.demands[i].given[cdn] / a.demands[i].viewers
		}
	}
	for cdn := range a.cdns {
		o := &a.offers[cdn]
		if a.bursting[cdn] && a.used[cdn] > o.tight {
			p.Burst[cdn] = now
		}
		standings[cdn].bursting = c.cfg.CDNs[cdn].mayBurst() && (p.Burst[cdn] == now || o.spent && o.burst > o.room)
	}
	return standings
}

// restrain leaves the top of each level unused for as long as all viewers fit without it. What is not yet paid for can
// still be struck from the plan, if the audience or the CDNs turn out kinder than expected.
func (c *Controller) restrain(a *allotment, total float64, levels, paid perCDN, coming *loadAhead) {
	p := &c.Plan
	for held := p.Restraint; held > 0.03; held /= 2 {
		lean := *a
		lean.demands = slices.Clone(a.demands)
		for cdn := range a.cdns {
			o := &lean.offers[cdn]
			o.room = min(o.room, coming.offer(cdn, max(paid[cdn], levels[cdn]*(1-held))).room)
			if o.tight = o.room; !a.bursting[cdn] {
				o.burst = o.room
			}
		}
		if overflow := lean.run(total, p.Knobs.FirstBurst*p.Peak); !overflow {
			a.demands, a.used = lean.demands, lean.used
			return
		}
	}
}

// demandOf prices a group's viewers on each CDN by the harm that they add, to themselves and to those already there.
func (c *Controller) demandOf(o *outlook) demand {
	d := demand{viewers: o.coming(), bitrate: o.bitrate, bounds: &o.bounds}
	for cdn, contract := range c.cfg.CDNs {
		// A viewer stays on while the CDN's present condition fades into its usual one.
		usual, standing, trust := c.bundle.QoS.Usual(o.Name, contract.Name), math.Exp(o.lanes[cdn].Standing), c.Plan.Trust
		harm := func(viewers float64) float64 {
			return viewers * (trust*c.harm(o, cdn, viewers) + (1-trust)*standing*c.weights.harm(usual.At(viewers)))
		}
		from, width := o.staying(cdn), max(d.viewers, 1)/2
		h0, h1, h2 := harm(from), harm(from+width), harm(from+2*width)
		d.slope[cdn] = max(0, h2-2*h1+h0) / (width * width)
		d.cost[cdn] = (h1-h0)/width - d.slope[cdn]*width/2
		if contract.Billing == billVolume {
			d.cost[cdn] += c.Plan.surcharge(c.Plan.Knobs.Level[cdn], o.bitrate)
		}
	}
	return d
}

// plannedLevel returns the Mbps up to which the plan fills a CDN now, even if they are not yet paid for.
func (c *Controller) plannedLevel(cdn, now int, total float64) float64 {
	if c.cfg.CDNs[cdn].Billing == billVolume || c.Plan.Even {
		return 0
	}
	scale := c.Plan.Scale[cdn]
	if window, _ := c.ledger.window(cdn, now); follows(window) {
		scale = max(scale, total, c.ledger.book.totalPeak(window))
	}
	return min(c.Plan.Knobs.Level[cdn]*scale, c.cfg.CDNs[cdn].capacity())
}

// follows reports whether a window is so short that its level should follow the day's audience.
func follows(window span) bool { return window.len() < 2*samplesPerDay }

// offerOf returns what a CDN can take.
func (c *Controller) offerOf(cdn, now int, level, edge, total float64, ahead loadAhead) offer {
	contract := &c.cfg.CDNs[cdn]
	// The margin under a capacity is kept here, where prices are known, so that respectCapacity has nothing to move.
	capacity := (contract.capacity() - ahead.now[cdn]) * ahead.likely
	if contract.Billing == billVolume {
		return offer{room: capacity, tight: capacity, burst: capacity, capacity: capacity, eager: math.Inf(1), price: math.Inf(1)}
	}
	o := ahead.offer(cdn, level)
	o.room, o.tight, o.capacity, o.eager = min(o.room, capacity), min(o.tight, capacity), capacity, math.Inf(1)
	o.burst = o.room
	o.price = contract.unitPrice(level) / c.ledger.windowsIn(cdn, now)
	if contract.mayBurst() {
		window, free := c.ledger.window(cdn, now)
		left := free - c.ledger.book.above(cdn, span{window.from, now}, level)
		left = c.Plan.Knobs.spendable(cdn, left, free, window.to-now, total/c.Plan.Peak)
		spentAtOnce := int((c.cfg.Epoch - 1) / sampleLength) // beyond the first, by a long epoch
		o.burst = min(o.capacity, c.stay.burstLimit(level, left-spentAtOnce, window.to-now-spentAtOnce)-ahead.now[cdn])
		o.eager = c.Plan.Knobs.eager(cdn, edge) * c.Plan.Peak
		o.spent = o.spent || c.Plan.Burst[cdn] == now
	}
	return o
}
