package mpc

import (
	"cmp"
	"slices"
	"time"
)

// topK is Algorithm 1 of Livesmart and its variants. Groups share one bill, so they are decided in turn, largest first,
// each seeing the others at their latest split.
func (c *Controller) topK(outlooks []*outlook, next time.Time) {
	settings := c.cfg.TopK
	switch c.cfg.Policy {
	case "greedy":
		settings.Horizon = 1
	case "qos_only":
		settings.Keep = 0
	case "cost_only":
		settings.Keep = 1
	}
	cdns, horizon := len(c.cfg.CDNs), min(settings.Horizon, c.bundle.Arrivals.Horizon())
	survival := c.stay.survival(next, horizon)
	costs := make([]func([]float64) float64, cdns)
	total := make([][]float64, cdns) // Mbps of all groups, by CDN and step
	for cdn := range cdns {
		costs[cdn], total[cdn] = c.horizonCost(cdn, next, horizon), make([]float64, horizon)
	}
	viewers, mbps, shares := make([]float64, horizon), make([]float64, horizon), make([]float64, horizon)
	project := func(o *outlook, staying, shares []float64) {
		for h := range viewers {
			viewers[h] = staying[h]
			for earlier := range h + 1 {
				viewers[h] += shares[earlier] * max(o.arrivals[earlier], leastArrivals) * survival[h-earlier]
			}
		}
	}
	staying := make([][]float64, cdns)
	// count adds a group's traffic under its split to the totals, or with sign -1 removes it.
	count := func(o *outlook, sign float64) {
		for cdn := range cdns {
			staying[cdn] = slices.Grow(staying[cdn][:0], horizon)[:horizon]
			c.stay.remaining(o.lanes[cdn].Audience, staying[cdn])
			for h := range shares {
				shares[h] = o.split[cdn]
			}
			project(o, staying[cdn], shares)
			for h := range viewers {
				total[cdn][h] += sign * viewers[h] * o.bitrate
			}
		}
	}
	for _, o := range outlooks {
		o.split = o.bounds.fit(o.Split)
		count(o, 1)
	}
	ordered := slices.Clone(outlooks)
	slices.SortStableFunc(ordered, func(a, b *outlook) int { return cmp.Compare(b.arrivals[0], a.arrivals[0]) })
	var s search
	for _, o := range ordered {
		count(o, -1)
		s.prepare(o.bounds, cdns, horizon, settings)
		o.split = s.best(func(cdn int, shares []float64) (harm, cost float64) {
			project(o, staying[cdn], shares)
			for h, v := range viewers {
				harm += v * c.harm(o, cdn, v)
				mbps[h] = total[cdn][h] + v*o.bitrate
			}
			return harm, costs[cdn](mbps)
		})
		count(o, 1)
	}
}

// horizonCost returns a function that prices a CDN's period, given its Mbps in the coming epochs (Eq. 1 and 3).
// The paper knows only peak and volume billing. A p95 level is taken to be set by any traffic above the 95th percentile
// so far, and a day's peak counts for one day of the period.
func (c *Controller) horizonCost(cdn int, next time.Time, horizon int) func(mbps []float64) float64 {
	l, contract, now := c.ledger, &c.cfg.CDNs[cdn], sampleOf(next)
	period := l.calendars[cdn].spanOf(now)
	amount := l.amount(cdn, period)
	switch contract.Billing {
	case billVolume:
		// Viewers who are there at the horizon go on watching, and are paid for.
		stay := c.stay.settled(next)
		weight := c.cfg.Epoch.Seconds() / sampleSeconds * gbPerSample * max(1, stay.total()/float64(horizon))
		return func(mbps []float64) float64 { return contract.cost(amount + weight*sum(mbps)) }
	case billDailyPeak:
		today, days := l.paidUnder(cdn, now), l.windowsIn(cdn, now)
		return func(mbps []float64) float64 { return contract.cost(amount + max(0, slices.Max(mbps)-today)/days) }
	case billP95:
		seen := span{max(period.from, l.book.firstTraffic()), now}
		amount = max(amount, nthHighest(l.book.samples(cdn, seen), max(0, seen.len())/freeOneIn))
	}
	return func(mbps []float64) float64 { return contract.cost(max(amount, slices.Max(mbps))) }
}
