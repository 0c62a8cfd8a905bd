package mpc

import "math"

// A demand is one group's new viewers, on their way to the CDNs.
type demand struct {
	viewers, bitrate float64
	bounds           *bounds
	// One more viewer on a CDN adds cost + slope × given to the harm of all who watch there.
	cost, slope perCDN
	given       perCDN

	left, regret float64
	best         int
}

// An offer is what one CDN can take, in Mbps beyond the viewers who stay.
type offer struct {
	room     float64 // within its level, with headroom
	tight    float64 // within its level, if the forecast is exact
	burst    float64 // on free samples; at most room if it cannot burst
	capacity float64
	price    float64 // of one more Mbps of level
	eager    float64 // the total Mbps above which it bursts even if the others have room
	spent    bool    // the running sample is over the level already
}

// An allotment places the new viewers of all groups for one step. The controller and the plan's simulation share it,
// so that a plan is judged by the rule that will carry it out.
type allotment struct {
	cdns     int
	portions float64 // a group is placed in at most about this many parts
	demands  []demand
	offers   [maxCDNs]offer

	room, used perCDN
	bursting   [maxCDNs]bool
}

// run sends viewers where they add the least harm within the levels. What does not fit goes into one burst at a time,
// then into the headroom, and last where a higher level costs least; it reports whether it came to that.
// Above firstBurst Mbps in total, one CDN bursts even if all would fit.
func (a *allotment) run(total, firstBurst float64) (overflow bool) {
	a.used, a.bursting = perCDN{}, [maxCDNs]bool{}
	for i := range a.demands {
		d := &a.demands[i]
		d.left = d.viewers
		for c := range a.cdns {
			d.given[c] = d.bounds.lo[c] * d.viewers
			d.left -= d.given[c]
			a.used[c] += d.given[c] * d.bitrate
		}
	}
	burst := false
	for c := range a.cdns {
		o := &a.offers[c]
		if a.room[c] = o.room; o.burst > o.room && total > o.eager {
			a.room[c], a.bursting[c], burst = o.burst, true, true
		}
	}
	if !burst && total > firstBurst {
		a.openBurst()
	}
	if a.fill() {
		return false
	}
	for a.openBurst() {
		if a.fill() {
			return false
		}
	}
	return a.squeeze()
}

// openBurst lets one more CDN burst: one whose sample is spent anyway, else the most eager.
func (a *allotment) openBurst() bool {
	best := -1
	for c := range a.cdns {
		o := &a.offers[c]
		if a.bursting[c] || o.burst <= max(o.room, a.used[c]) {
			continue
		}
		if best < 0 || o.spent && !a.offers[best].spent || o.spent == a.offers[best].spent && o.eager < a.offers[best].eager {
			best = c
		}
	}
	if best >= 0 {
		a.room[best], a.bursting[best] = a.offers[best].burst, true
	}
	return best >= 0
}

// squeeze places the viewers for whom there is no safe room.
func (a *allotment) squeeze() (overflow bool) {
	// All CDNs give up their headroom together, so that no one of them bears the whole forecast error.
	const parts = 4
	for part := 1.0; part <= parts; part++ {
		grew := false
		for c := range a.cdns {
			o := &a.offers[c]
			if room := max(o.room, 0) + (o.tight-max(o.room, 0))*part/parts; o.tight > o.room && room > a.room[c] {
				a.room[c], grew = room, true
			}
		}
		if grew && a.fill() {
			return false
		}
	}
	var raised [maxCDNs]bool
	for range a.cdns {
		cheapest := -1
		for c := range a.cdns {
			if !raised[c] && (cheapest < 0 || a.offers[c].price < a.offers[cheapest].price) {
				cheapest = c
			}
		}
		raised[cheapest], a.room[cheapest] = true, a.offers[cheapest].capacity
		if a.fill() {
			return true
		}
	}
	for c := range a.cdns {
		a.room[c] = math.Inf(1)
	}
	a.fill()
	return true
}

const crumb = 1e-9 // viewers or Mbps that rounding leaves

// fill places what the rooms allow, and reports whether that was everybody. The group that would lose most by its second
// choice goes first (Vogel's rule), so scarce room goes to those whom it helps most.
func (a *allotment) fill() bool {
	for i := range a.demands {
		a.choose(&a.demands[i])
	}
	for {
		var d *demand
		for i := range a.demands {
			if other := &a.demands[i]; other.best >= 0 && (d == nil || other.regret > d.regret) {
				d = other
			}
		}
		if d == nil {
			break
		}
		c := d.best
		// Half of what would make the first choice as bad as the second can go at once.
		amount := d.left
		if d.regret < 2*d.slope[c]*amount {
			amount = lesser(amount, greater(d.viewers/a.portions, d.regret/(2*d.slope[c])))
		}
		amount = lesser(amount, lesser(d.bounds.hi[c]*d.viewers-d.given[c], (a.room[c]-a.used[c])/d.bitrate))
		d.given[c] += amount
		d.left -= amount
		if a.used[c] += amount * d.bitrate; a.open(c) {
			a.choose(d)
			continue
		}
		for i := range a.demands {
			a.choose(&a.demands[i])
		}
	}
	for i := range a.demands {
		if d := &a.demands[i]; d.left > crumb*d.viewers {
			return false
		}
	}
	return true
}

func (a *allotment) open(c int) bool { return a.room[c]-a.used[c] > crumb*(1+a.used[c]) }

// choose finds the CDN on which a group's next viewer adds least, and by how much it beats the second.
func (a *allotment) choose(d *demand) {
	d.best = -1
	if !(d.left > crumb*d.viewers) {
		return
	}
	first, second := math.MaxFloat64, math.MaxFloat64
	for c := range a.cdns {
		if !a.open(c) || d.given[c] >= (d.bounds.hi[c]-crumb)*d.viewers {
			continue
		}
		if cost := d.cost[c] + d.slope[c]*d.given[c]; cost < first {
			d.best, first, second = c, cost, first
		} else if cost < second {
			second = cost
		}
	}
	d.regret = second - first
}

// lesser and greater are min and max without their care for NaN, which costs a fifth of a simulation.
func lesser(a, b float64) float64 {
	if b < a {
		return b
	}
	return a
}

func greater(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}
