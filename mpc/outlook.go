package mpc

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
)

const (
	// The trickle aims at enough viewers on every CDN for its metrics to mean something, within these shares.
	trickleViewers         = 40
	minTrickle, maxTrickle = 0.001, 0.02
	silentEpochs           = 10   // without a row, after which a CDN that was given viewers counts as silent
	leastArrivals          = 0.01 // planned for in an empty epoch, so that a viewer who does come has a split
	unseenGroup            = ""
)

// An outlook is what the models expect of one group from the next epoch on, and what it may be given.
type outlook struct {
	*group
	arrivals, lo, hi []float64
	bitrate          float64
	lanes            []lane // with the audience that stays into the next epoch
	curves           []models.Curve
	failing          [maxCDNs]bool
	allowed          bounds // by the configuration
	bounds           bounds // now
	pinned           bool
	split            perCDN
	warnings         []string
}

func (o *outlook) warn(format string, args ...any) {
	o.warnings = append(o.warnings, fmt.Sprintf(format, args...))
}

// coming is the next epoch's new viewers.
func (o *outlook) coming() float64 { return max(o.arrivals[0], leastArrivals) }

func (o *outlook) staying(cdn int) float64 { return o.lanes[cdn].Audience.total() }

// viewers is the group's audience in the next epoch.
func (o *outlook) viewers() float64 {
	viewers := o.arrivals[0]
	for cdn := range o.lanes {
		viewers += o.staying(cdn)
	}
	return viewers
}

// outlooks runs the models for the groups.
func (c *Controller) outlooks(groups []*group) []*outlook {
	cdns, window := len(c.cfg.CDNs), c.bundle.QoS.Window()
	histories := make([]features.Regular, len(groups))
	queries := make([]models.QoSQuery, 0, len(groups)*cdns)
	cells := make([]features.Cell, 0, len(groups)*cdns*window)
	for i, g := range groups {
		c.advance(g, c.Newest)
		histories[i] = features.Regular{ID: g.Name, Start: c.timeOf(g.Arrivals.First), Step: c.cfg.Epoch, Values: g.Arrivals.Recent}
		for cdn, contract := range c.cfg.CDNs {
			for e := g.Open - window + 1; e <= g.Open; e++ {
				cells = append(cells, g.slot(e).Tallies[cdn].cell())
			}
			queries = append(queries, models.QoSQuery{Group: g.Name, CDN: contract.Name, Recent: cells[len(cells)-window:]})
		}
	}
	forecasts, curves := c.bundle.Arrivals.Predict(histories), c.bundle.QoS.Predict(queries)
	outlooks := make([]*outlook, len(groups))
	for i, g := range groups {
		o := &outlook{group: g, arrivals: forecasts[i], curves: curves[i*cdns : (i+1)*cdns], bitrate: cmp.Or(c.bitrate(g, g.Open), c.cfg.MbpsPerViewer)}
		for cdn := range cdns {
			o.lanes = append(o.lanes, c.laneNow(g, cdn))
			c.stay.age(&o.lanes[cdn].Audience)
		}
		c.checkModels(o)
		c.bound(o)
		c.checkTelemetry(o)
		outlooks[i] = o
	}
	return outlooks
}

// checkModels replaces outputs that are no numbers, and sets the intervals.
func (c *Controller) checkModels(o *outlook) {
	if slices.ContainsFunc(o.arrivals, func(x float64) bool { return math.IsNaN(x) || math.Abs(x) > 1e15 }) {
		o.warn("the arrival model gave no usable forecast; the last value is used")
		o.arrivals = slices.Repeat([]float64{o.slot(o.Open).arrivalsOrForecast()}, len(o.arrivals))
	}
	o.lo, o.hi = make([]float64, len(o.arrivals)), make([]float64, len(o.arrivals))
	for h := range o.arrivals {
		o.arrivals[h] = max(0, o.arrivals[h])
		lo, hi := o.Intervals.Interval(h, o.arrivals[h])
		if o.lo[h], o.hi[h] = o.arrivals[h], o.arrivals[h]; usable(hi) {
			o.lo[h], o.hi[h] = min(max(0, lo), o.arrivals[h]), max(hi, o.arrivals[h])
		}
	}
	for cdn, contract := range c.cfg.CDNs {
		if !usable(c.harm(o, cdn, o.staying(cdn)+o.hi[0])) {
			o.warn("the QoS model gave no usable curve for %s; its usual one is used", contract.Name)
			o.curves[cdn] = c.bundle.QoS.Usual(o.Name, contract.Name)
		}
	}
}

// harm is what each of that many viewers of the group is predicted to meet on a CDN.
func (c *Controller) harm(o *outlook, cdn int, viewers float64) float64 {
	return c.weights.harm(o.curves[cdn].At(viewers))
}

// bound sets the shares that the group may be given now.
func (c *Controller) bound(o *outlook) {
	o.allowed = c.limitsOf(o.Name)
	b := o.allowed
	at, pinned := slices.BinarySearchFunc(c.Pins, o.Name, func(p pin, name string) int { return strings.Compare(p.Group, name) })
	if pinned {
		b = bounds{}
		for cdn := range o.lanes {
			b.hi[cdn] = 1
		}
	}
	c.drain(o, &b)
	switch {
	case pinned:
		o.pinned = true
		b.lo = b.fit(c.Pins[at].Split)
		b.hi = b.lo
	case c.cfg.Policy != "round_robin" && c.cfg.Policy != "cost_only":
		c.guard(o, &b)
	}
	o.bounds = b
}

// drain closes the drained CDNs. The others' greatest shares give way if they must.
func (c *Controller) drain(o *outlook, b *bounds) {
	open := *b
	for cdn := range o.lanes {
		if c.Drained[cdn] {
			open.lo[cdn], open.hi[cdn] = 0, 0
		}
	}
	total := sum(open.hi[:])
	if total == 0 {
		o.warn("every CDN that this group may use is drained, so the drain is ignored")
		return
	}
	if total < 1-tolerance {
		o.warn("max_share is exceeded, because the other CDNs are drained")
		for cdn := range open.hi {
			open.hi[cdn] /= total
		}
	}
	*b = open
}

// guard keeps new viewers off CDNs that have collapsed, and a trickle on every CDN.
func (c *Controller) guard(o *outlook, b *bounds) {
	sound := false
	for cdn, l := range o.lanes {
		sound = sound || b.hi[cdn] > 0 && !l.Health.Failing
	}
	trickle := min(max(trickleViewers/o.viewers(), minTrickle), maxTrickle)
	var floor perCDN
	for cdn, l := range o.lanes {
		floor[cdn] = trickle
		// If every CDN looks bad, the fault is not theirs.
		if o.failing[cdn] = l.Health.Failing && sound && b.hi[cdn] > 0; o.failing[cdn] {
			o.warn("%s is failing: its metrics are %.3g times the usual or worse, so new viewers avoid it", c.cfg.CDNs[cdn].Name, c.cfg.QoS.CollapseFactor)
			b.limit(cdn, trickle)
		}
	}
	for cdn, l := range o.lanes {
		if !l.Health.Failing {
			b.limit(cdn, max(trickle, l.Health.allowance()))
		}
	}
	b.raise(floor)
}

func (c *Controller) checkTelemetry(o *outlook) {
	if !slices.Contains(c.bundle.Groups, o.Name) {
		o.warn("the model was not trained on this group; it is steered by what the other groups showed")
	}
	if !c.Seen {
		return
	}
	viewers, reports := 0.0, 0
	for _, t := range o.slot(o.Open).Tallies {
		viewers, reports = viewers+t.Viewers.Sum, reports+t.Viewers.Terms
	}
	switch {
	case reports == 0:
		o.warn("the newest epoch has no rows of this group; its viewers are projected")
		return
	case viewers == 0:
		o.warn("the newest epoch has no viewers in this group")
	}
	for cdn, l := range o.lanes {
		name := c.cfg.CDNs[cdn].Name
		switch quiet := o.Open - l.Reported; {
		case o.bounds.hi[cdn] == 0:
		case quiet > 0:
			o.warn("%s is silent: no row for %v; its viewers are projected, and missing from the bill", name, time.Duration(quiet)*c.cfg.Epoch)
		case l.Health.Quiet >= silentEpochs && o.staying(cdn) >= leastWitness && c.weights != Weights{}:
			o.warn("%s is silent: no metrics for %v; its usual QoS is assumed", name, time.Duration(l.Health.Quiet)*c.cfg.Epoch)
		}
	}
}
