package mpc

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

// Bill returns the account of the newest observation's period.
func (c *Controller) Bill() Bill { return c.BillAt(c.timeOf(c.Newest)) }

// BillAt returns the account of the period that holds t. Traffic is remembered for 40 days.
func (c *Controller) BillAt(t time.Time) Bill {
	now := c.timeOf(c.Newest)
	if c.ledger.main.spanOf(sampleOf(t)) == c.ledger.main.spanOf(sampleOf(now)) {
		t = now
	}
	bill := c.ledger.Bill(t)
	if harm, seconds, missing := c.periodHarm(c.ledger.main.spanOf(sampleOf(t))); seconds > 0 {
		bill.QoS.Mean = new(0 - harm)
		for _, name := range missing {
			bill.Warnings = append(bill.Warnings, name+" has not been reported in this period; the QoS counts it at its mean in the training trace")
		}
	}
	bill.QoS.aimAt(0 - c.target)
	if !t.Equal(now) {
		return bill
	}
	if c.Plan.Until > 0 && c.Plan.Period == c.ledger.main.spanOf(sampleOf(now)).from {
		c.addPlan(&bill, sampleOf(now))
	} else if c.Seen {
		c.extrapolate(&bill, sampleOf(now))
	}
	bill.Projected = 0
	for _, part := range bill.CDNs {
		bill.Projected += part.Projected
	}
	return bill
}

// periodHarm returns the mean harm in a span, and the viewer-seconds behind it. It is on the target's scale: a metric that
// the models lack is left out, and one that they have but nobody reported is named, and counted as usual rather than as 0.
func (c *Controller) periodHarm(s span) (harm, viewerSeconds float64, missing []string) {
	means, viewerSeconds := c.ledger.book.metrics(s)
	for m, name := range datasets.MetricNames() {
		var alone datasets.Metrics
		if alone[m] = 1; math.IsNaN(means[m]) && c.weights.harm(alone) > 0 {
			means[m], missing = c.bundle.RoundRobin[m], append(missing, name)
		}
	}
	return c.weights.harm(means), viewerSeconds, missing
}

// extrapolate projects a bill where no plan does: the rest of the period is taken to be like what was seen of it.
func (c *Controller) extrapolate(bill *Bill, now int) {
	l := c.ledger
	for cdn := range bill.CDNs {
		contract, part := &c.cfg.CDNs[cdn], &bill.CDNs[cdn]
		running := l.calendars[cdn].spanOf(now)
		seen := span{max(running.from, l.book.firstTraffic()), now + 1}
		if seen.len() <= 0 {
			continue
		}
		stretch := float64(running.to-seen.from) / float64(seen.len())
		amount := l.amount(cdn, running)
		expected := amount
		switch contract.Billing {
		case billVolume:
			expected *= stretch
		case billDailyPeak:
			expected *= math.Ceil(float64(running.to-seen.from)/samplesPerDay) / math.Ceil(float64(seen.len())/samplesPerDay)
		case billP95:
			expected = nthHighest(l.book.samples(cdn, seen), int(float64(running.len()/freeOneIn)/stretch))
		}
		for _, period := range l.calendars[cdn].billed(l.main, now) {
			if period == running {
				part.Projected += contract.cost(expected) - contract.cost(amount)
			} else if period.from > now {
				part.Projected += contract.cost(expected) - contract.cost(0)
			}
		}
	}
}
