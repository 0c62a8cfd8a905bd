package mpc

import (
	"math"
	"time"
)

const (
	// worstCase is how far above the forecast arrivals must be able to come without raising a level, in widths of the
	// 90% interval's upper half. A level is set by the worst of thousands of samples, so 90% is far too little.
	worstCase = 3
	// leastHeadroom, as a share of the level, covers errors in how many viewers stay.
	leastHeadroom = 0.004
)

// budget is the epoch step: it carries out the period plan with the models' view of the next epoch.
func (c *Controller) budget(outlooks []*outlook, next time.Time) (standings [maxCDNs]standing) {
	now := sampleOf(next)
	total := 0.0
	for _, o := range outlooks {
		total += o.viewers() * o.bitrate
		c.Plan.Watched += o.viewers()
	}
	var conditions perCDN
	for _, o := range outlooks {
		for cdn := range o.lanes {
			conditions[cdn] += c.condition(o, cdn) * o.viewers() * o.bitrate / (total + crumb)
		}
	}
	p := &c.Plan
	if p.due(now) || p.shaken(now, total, conditions) {
		c.replan(outlooks, now)
		p.Conditions = conditions
	}
	a := allotment{cdns: len(c.cfg.CDNs), portions: max(4, 64/math.Sqrt(float64(len(outlooks)))), demands: make([]demand, len(outlooks))}
	for i, o := range outlooks {
		a.demands[i] = c.demandOf(o)
	}
	coming, edge := c.loadAhead(outlooks, next), edges(conditions, a.cdns)
	for cdn := range a.cdns {
		standings[cdn].level = c.level(cdn, now, total)
		a.offers[cdn] = c.offerOf(cdn, now, standings[cdn].level, edge[cdn], coming)
	}
	if p.Even {
		return standings
	}
	p.Overtaken = a.run(total, p.Knobs.FirstBurst*p.Peak) || p.Overtaken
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

// level returns the Mbps up to which the plan fills a CDN now.
func (c *Controller) level(cdn, now int, total float64) float64 {
	if c.cfg.CDNs[cdn].Billing == billVolume {
		return 0
	}
	scale := c.Plan.Scale[cdn]
	if window, _ := c.ledger.window(cdn, now); follows(window) {
		scale = max(scale, total, c.ledger.book.totalPeak(window))
	}
	planned := c.Plan.Knobs.Level[cdn] * scale
	if c.Plan.Even {
		planned = 0
	}
	return max(min(planned, c.cfg.CDNs[cdn].capacity()), c.ledger.paid(cdn, now))
}

// follows reports whether a window is so short that its level should follow the day's audience.
func follows(window span) bool { return window.len() < 2*samplesPerDay }

// loadAhead is what the next epoch means for the running sample, and for the one after it.
type loadAhead struct {
	now     perCDN     // Mbps of those who stay into the next epoch
	staying [2]perCDN  // their part of each sample's mean
	joining [2]float64 // the part of each sample's mean that one Mbps of new viewers makes
	safe    float64    // expected arrivals over the worst that must be allowed for
}

func (c *Controller) loadAhead(outlooks []*outlook, next time.Time) loadAhead {
	epoch, start := c.cfg.Epoch, sampleTime(sampleOf(next))
	epochs := int((start.Add(2*sampleLength).Sub(next) + epoch - 1) / epoch)
	var parts [2][]float64 // of each sample, that each epoch covers
	for s := range parts {
		from := start.Add(time.Duration(s) * sampleLength).Sub(next)
		for e := range time.Duration(epochs) {
			parts[s] = append(parts[s], float64(max(0, min((e+1)*epoch, from+sampleLength)-max(e*epoch, from)))/float64(sampleLength))
		}
	}
	var ahead loadAhead
	var audiences [maxCDNs]audience
	expected, together, apart := 0.0, 0.0, 0.0
	for _, o := range outlooks {
		for cdn := range o.lanes {
			for k, viewers := range o.lanes[cdn].Audience {
				audiences[cdn][k] += viewers * o.bitrate
			}
		}
		excess := (o.hi[0] - o.arrivals[0]) * o.bitrate
		expected, together, apart = expected+o.coming()*o.bitrate, together+excess, apart+excess*excess
	}
	// The groups' errors are neither the same nor independent.
	ahead.safe = expected / (expected + worstCase*(together+math.Sqrt(apart))/2)
	survival, left := c.stay.survival(next, epochs), make([]float64, epochs)
	for s := range parts {
		ahead.joining[s] = dot(parts[s], survival)
		for cdn := range c.cfg.CDNs {
			c.stay.remaining(audiences[cdn], left)
			ahead.now[cdn], ahead.staying[s][cdn] = left[0], dot(parts[s], left)
		}
	}
	return ahead
}

func dot(a, b []float64) float64 {
	total := 0.0
	for i, x := range a {
		total += x * b[i]
	}
	return total
}

// offerOf returns what a CDN can take. Bills are on five-minute means, so an early overshoot can still be made up
// for within its sample: headroom is kept on the sample, not on each epoch.
func (c *Controller) offerOf(cdn, now int, level, edge float64, ahead loadAhead) offer {
	contract := &c.cfg.CDNs[cdn]
	o := offer{capacity: contract.capacity() - ahead.now[cdn], eager: math.Inf(1), price: math.Inf(1)}
	if contract.Billing == billVolume {
		o.room, o.tight, o.burst = o.capacity, o.capacity, o.capacity
		return o
	}
	used := c.ledger.book.peak(cdn, span{now, now + 1}) + ahead.staying[0][cdn]
	within := func(level float64) float64 {
		room := (level - used) / ahead.joining[0]
		if ahead.joining[1] > 0 {
			room = min(room, (level-ahead.staying[1][cdn])/ahead.joining[1])
		}
		return room
	}
	aim := level * (1 - leastHeadroom)
	o.tight = min(within(level), level-ahead.now[cdn], o.capacity)
	o.room = min(max(0, within(aim))*ahead.safe, aim-ahead.now[cdn], o.tight)
	o.burst, o.spent = o.room, used > level
	o.price = contract.unitPrice(level) / c.ledger.windowsIn(cdn, now)
	if contract.mayBurst() {
		window, free := c.ledger.window(cdn, now)
		left := free - c.ledger.book.above(cdn, span{window.from, now}, level)
		o.burst = min(o.capacity, c.stay.burstLimit(level, left, window.to-now)-ahead.now[cdn])
		o.eager = c.Plan.Knobs.eager(cdn, edge) * c.Plan.Peak
		if c.Plan.Burst[cdn] == now {
			o.spent, o.eager = true, 0 // a burst that has begun keeps its sample
		}
	}
	return o
}
