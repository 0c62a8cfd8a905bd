package mpc

import "slices"

const beyondAnyPeak = 3 // as a level

// knobs are what a plan sets.
type knobs struct {
	// Level is a CDN's level as a share of its window's scale or, under volume billing, how unwelcome the CDN is.
	Level perCDN
	// Later is the same for the windows after the running one, such as the coming days under daily peak billing.
	Later perCDN
	// Eager is the share of the expected peak above which a p95 CDN bursts, needed or not. Forced bursts go in its order.
	Eager perCDN
	// FirstBurst is the share of the expected peak above which one CDN bursts, needed or not.
	FirstBurst float64
	// Keenness is how much sooner a CDN bursts while its condition is better than the others'.
	Keenness float64
	// Reserve is the share of each CDN's free samples that is kept for a crowd: an audience of at least half its Eager.
	Reserve float64
}

// eager returns the share of the peak above which a CDN bursts, given its edge over the others.
func (k *knobs) eager(cdn int, edge float64) float64 {
	if edge > 0 {
		return k.Eager[cdn] / (1 + k.Keenness*keenest*edge)
	}
	return k.Eager[cdn] * (1 - k.Keenness*keenest*edge)
}

// spendable returns how many of a CDN's free samples left may be used at a total that is that share of the peak.
func (k *knobs) spendable(cdn, left, free, toEnd int, total float64) int {
	if total > k.Eager[cdn]/2 || toEnd < left {
		return left
	}
	return left - int(k.Reserve*float64(free))
}

const keenest = 8

// edges turns the CDNs' conditions into how much better each is than the others are on average.
func edges(conditions perCDN, cdns int) (edges perCDN) {
	const widest = 1
	total := sum(conditions[:cdns])
	for c, own := range conditions[:cdns] {
		edges[c] = min(max((total-own)/float64(cdns-1)-own, -widest), widest)
	}
	return edges
}

// A dial is one knob that the optimiser may turn.
type dial struct {
	get    func(*knobs) *float64
	lo, hi float64
	daily  bool    // a level that follows the day's audience
	mbps   float64 // that a level of 1 stands for; 0 if it is no level
}

// dials lists the knobs that matter under these contracts, levels first.
func (c *Controller) dials(sim *simulation, now int) []dial {
	var levels, later, bursts []dial
	for cdn := range c.cfg.CDNs {
		contract := &c.cfg.CDNs[cdn]
		d := dial{get: func(k *knobs) *float64 { return &k.Level[cdn] }, hi: beyondAnyPeak, mbps: c.Plan.Scale[cdn]}
		if contract.Billing == billVolume {
			d.lo, d.mbps = -1, 0 // a commit or a cheaper tier may make traffic welcome
		} else {
			d.daily = follows(sim.windows[cdn][0].span)
			d.lo = c.ledger.paid(cdn, now) / d.mbps
			d.hi = max(d.lo, min(d.hi, contract.capacity()/d.mbps))
		}
		levels = append(levels, d)
		if len(sim.windows[cdn]) > 1 && contract.Billing != billVolume {
			later = append(later, dial{get: func(k *knobs) *float64 { return &k.Later[cdn] }, hi: beyondAnyPeak, daily: d.daily, mbps: c.Plan.Scale[cdn]})
		}
		if contract.mayBurst() {
			bursts = append(bursts, dial{get: func(k *knobs) *float64 { return &k.Eager[cdn] }, hi: 1.5})
		}
	}
	if len(bursts) > 0 {
		bursts = append(bursts, dial{get: func(k *knobs) *float64 { return &k.FirstBurst }, hi: 1.5},
			dial{get: func(k *knobs) *float64 { return &k.Keenness }, hi: 1},
			dial{get: func(k *knobs) *float64 { return &k.Reserve }, hi: 1})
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
