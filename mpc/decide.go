package mpc

import (
	"cmp"
	"slices"
	"time"
)

// A standing is one CDN's state towards its contract, for all groups.
type standing struct {
	level    float64 // Mbps
	bursting bool
}

// Decide returns the splits for the epoch after the newest observed.
func (c *Controller) Decide() *Decisions {
	next := c.timeOf(c.Newest + 1)
	out := &Decisions{Epoch: next, Warnings: []string{}}
	if !c.Seen {
		out.Warnings = append(out.Warnings, "nothing has been observed yet, so the split is even")
	}
	outlooks := c.outlooks(c.Groups)
	var standings [maxCDNs]standing
	for _, o := range outlooks {
		o.split = o.bounds.even()
	}
	switch {
	case !c.Seen:
	case c.cfg.Policy == "budget":
		standings = c.budget(outlooks, next)
		out.Warnings = append(out.Warnings, c.planWarnings()...)
	default:
		for cdn := range c.cfg.CDNs {
			standings[cdn].level = c.ledger.paid(cdn, sampleOf(next))
		}
		if c.cfg.Policy != "round_robin" {
			c.topK(outlooks, next)
		}
	}
	out.Warnings = append(out.Warnings, c.respectCapacity(outlooks)...)

	var mbps, joining perCDN
	for _, o := range outlooks {
		o.split = o.bounds.fit(o.split)
		o.Split = o.split
		o.Issued[mod(c.Newest+1, len(o.Issued))] = issued{c.Newest + 1, o.arrivals}
		for cdn := range o.lanes {
			mbps[cdn] += (o.staying(cdn) + o.split[cdn]*o.arrivals[0]) * o.bitrate
			joining[cdn] += o.split[cdn] * o.coming()
		}
	}
	for _, o := range outlooks {
		out.Groups = append(out.Groups, c.explain(o, out, &standings, &mbps))
		out.Forecasts = append(out.Forecasts, c.forecast(o, next))
	}
	out.Default = c.explain(c.unseen(joining), out, &standings, &mbps)
	return out
}

// unseen is the outlook of a group of which nothing is known. It is split as all new viewers are on average.
func (c *Controller) unseen(joining perCDN) *outlook {
	o := &outlook{group: &group{Name: unseenGroup}, arrivals: []float64{0}, lanes: make([]lane, len(c.cfg.CDNs))}
	for _, contract := range c.cfg.CDNs {
		o.curves = append(o.curves, c.bundle.QoS.Usual(unseenGroup, contract.Name))
	}
	o.allowed = c.all
	o.bounds = c.all
	c.drain(o, &o.bounds)
	o.split = o.bounds.fit(joining)
	o.warn("this group has not been observed; it gets the mean split of the others")
	return o
}

func (c *Controller) explain(o *outlook, all *Decisions, standings *[maxCDNs]standing, mbps *perCDN) Decision {
	d := Decision{
		Group: o.Name, Epoch: all.Epoch, Policy: c.cfg.Policy, Split: make(map[string]float64, len(o.lanes)), Pinned: o.pinned,
		Warnings: append(append([]string{}, o.warnings...), all.Warnings...),
	}
	for cdn, contract := range c.cfg.CDNs {
		viewers := o.staying(cdn) + o.split[cdn]*o.arrivals[0]
		r := Reason{
			Name: contract.Name, Share: o.split[cdn], Viewers: viewers, PredictedQoS: 0 - c.harm(o, cdn, viewers),
			Bursting: standings[cdn].bursting, Allowed: o.allowed.hi[cdn] > 0 || o.split[cdn] > 0,
			Failing: o.failing[cdn], Drained: c.Drained[cdn],
		}
		if contract.Billing != billVolume {
			r.LevelMbps, r.HeadroomMbps = new(standings[cdn].level), new(standings[cdn].level-mbps[cdn])
		}
		d.Split[contract.Name], d.CDNs = r.Share, append(d.CDNs, r)
	}
	ranked := slices.Clone(d.CDNs)
	slices.SortStableFunc(ranked, func(a, b Reason) int {
		return cmp.Or(cmp.Compare(a.trouble(), b.trouble()), cmp.Compare(b.PredictedQoS, a.PredictedQoS))
	})
	for _, r := range ranked {
		if r.Allowed {
			d.Order = append(d.Order, r.Name)
		}
	}
	return d
}

func (r Reason) trouble() int {
	switch {
	case r.Drained:
		return 2
	case r.Failing:
		return 1
	}
	return 0
}

func (c *Controller) forecast(o *outlook, next time.Time) Forecast {
	f := Forecast{Group: o.Name, Steps: make([]ForecastStep, len(o.arrivals))}
	for cdn, l := range o.lanes {
		for h := range f.Steps {
			step := &f.Steps[h]
			step.Epoch = next.Add(time.Duration(h) * c.cfg.Epoch)
			c.stay.join(&l.Audience, step.Epoch, o.split[cdn]*max(o.arrivals[h], tolerance))
			viewers := l.Audience.total()
			step.Viewers += viewers
			step.QoS -= viewers * c.harm(o, cdn, viewers)
			c.stay.age(&l.Audience)
		}
	}
	for h := range f.Steps {
		step := &f.Steps[h]
		step.Arrivals, step.ArrivalsLo, step.ArrivalsHi = o.arrivals[h], o.lo[h], o.hi[h]
		step.QoS /= step.Viewers
	}
	return f
}
