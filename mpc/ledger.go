package mpc

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

// A Ledger adds up traffic and QoS in five-minute samples, and prices them by the contracts.
// It remembers the 40 days before its newest row.
type Ledger struct {
	cfg       Config
	cdns      map[string]int
	main      calendar
	calendars []calendar
	book      book
}

// NewLedger returns an empty ledger.
func NewLedger(cfg Config) (*Ledger, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	l := &Ledger{cfg: cfg, cdns: map[string]int{}}
	l.main, _ = newCalendar(cfg.Billing) // validated above
	for c, cdn := range cfg.CDNs {
		own, _ := newCalendar(cdn.billing(cfg.Billing))
		l.cdns[cdn.Name], l.calendars = c, append(l.calendars, own)
	}
	return l, nil
}

// Add books rows, in any order. Rows of a CDN that has no contract are ignored.
func (l *Ledger) Add(rows []datasets.Delivery) {
	for i := range rows {
		if c, ok := l.cdns[rows[i].CDN]; ok {
			l.post(&rows[i], c, 1)
		}
	}
}

// post books one row of CDN c, or with sign -1 takes it back.
func (l *Ledger) post(row *datasets.Delivery, c int, sign float64) {
	mbps, epoch := l.cfg.mbpsOf(row), int64(l.cfg.Epoch/time.Second)
	from := floorDiv(row.Time.Unix(), epoch) * epoch
	for at, end := from, from+epoch; at < end; {
		sample := floorDiv(at, sampleSeconds)
		next := min(end, (sample+1)*sampleSeconds)
		seconds := sign * float64(next-at)
		at = next
		e := l.book.open(int(sample))
		if e == nil {
			continue
		}
		if usable(mbps) {
			e.Mbps[c] = max(0, e.Mbps[c]+mbps*seconds/sampleSeconds)
		}
		if usable(row.Viewers) {
			e.Viewed += row.Viewers * seconds
		}
		for m, value := range row.Metrics {
			if usable(value) && usable(row.Viewers) {
				e.Metric[m] += value * row.Viewers * seconds
				e.Weight[m] += row.Viewers * seconds
			}
		}
	}
}

// usable reports whether a number from telemetry is known, and small enough for sums of it to stay finite.
func usable(x float64) bool { return x >= 0 && x <= 1e15 }

func (c *Config) mbpsOf(row *datasets.Delivery) float64 {
	if math.IsNaN(row.Mbps) {
		return row.Viewers * c.MbpsPerViewer
	}
	return row.Mbps
}

// amount returns what CDN c's contract measures in one of its periods, if no more traffic comes.
func (l *Ledger) amount(c int, period span) float64 {
	switch l.cfg.CDNs[c].Billing {
	case billPeak:
		return l.book.peak(c, period)
	case billVolume:
		return l.book.gigabytes(c, period)
	case billDailyPeak:
		days, total := l.calendars[c].days(period), 0.0
		for _, day := range days {
			total += l.book.peak(c, day)
		}
		return total / float64(len(days))
	}
	return nthHighest(l.book.samples(c, period), period.len()/freeOneIn)
}

// nthHighest counts from 0 in samples that are sorted highest first, and padded with zeros.
func nthHighest(samples []float64, n int) float64 {
	if n >= len(samples) {
		return 0
	}
	return samples[n]
}

// Bill returns what the period that holds t costs if no more traffic comes.
func (l *Ledger) Bill(t time.Time) Bill {
	now := sampleOf(t)
	period := l.main.spanOf(now)
	bill := Bill{From: sampleTime(period.from), To: sampleTime(period.to), Warnings: []string{}}
	for c := range l.cfg.CDNs {
		part := l.billOf(c, now)
		bill.CDNs, bill.Total = append(bill.CDNs, part), bill.Total+part.Cost
	}
	bill.Projected = bill.Total
	if means, weight := l.book.metrics(period); weight > 0 {
		bill.QoS.Mean = new(l.cfg.QoS.Weights.Score(means))
	}
	if l.cfg.QoS.Target != nil {
		bill.QoS.aimAt(*l.cfg.QoS.Target)
	}
	return bill
}

func (q *PeriodQoS) aimAt(target float64) {
	q.Target, q.Met = target, q.Mean == nil || *q.Mean >= target
}

func (l *Ledger) billOf(c, now int) CDNBill {
	contract, running := &l.cfg.CDNs[c], l.calendars[c].spanOf(now)
	amount := l.amount(c, running)
	part := CDNBill{
		Name: contract.Name, Billing: contract.Billing, From: sampleTime(running.from), To: sampleTime(running.to),
		Unit: "GB", Billed: amount * contract.overhead(),
	}
	part.UnusedCommit = max(0, contract.Commit-part.Billed)
	for _, period := range l.calendars[c].billed(l.main, now) {
		part.Cost += contract.cost(l.amount(c, period))
	}
	part.Projected = part.Cost
	if contract.Billing != billVolume {
		part.Unit = "Mbps"
		l.setLevel(&part, c, now, l.paid(c, now))
	}
	return part
}

// window returns the samples around now of which CDN c's contract bills one amount, and how many of them are free.
func (l *Ledger) window(c, now int) (window span, free int) {
	switch window = l.calendars[c].spanOf(now); l.cfg.CDNs[c].Billing {
	case billDailyPeak:
		return calendar{"day", l.calendars[c].zone}.spanOf(now), 0
	case billP95:
		return window, window.len() / freeOneIn
	}
	return window, 0
}

// windowsIn returns over how many windows CDN c's running period is averaged.
func (l *Ledger) windowsIn(c, now int) float64 {
	if l.cfg.CDNs[c].Billing != billDailyPeak {
		return 1
	}
	return math.Round(float64(l.calendars[c].spanOf(now).len()) / samplesPerDay)
}

// paidUnder returns the Mbps that CDN c's traffic has already set for the window around now.
func (l *Ledger) paidUnder(c, now int) float64 {
	window, free := l.window(c, now)
	if free == 0 {
		return l.book.peak(c, window)
	}
	return nthHighest(l.book.samples(c, window), free)
}

// paid returns the Mbps up to which traffic on CDN c adds nothing to the bill now.
func (l *Ledger) paid(c, now int) float64 {
	contract := &l.cfg.CDNs[c]
	if contract.Billing == billVolume {
		return 0
	}
	paid := l.paidUnder(c, now)
	if contract.Billing == billDailyPeak && l.calendars[c].period != "day" {
		return paid // a commit is on the mean of the days, so no one day is covered by it
	}
	return max(paid, contract.Commit/contract.overhead())
}

// setLevel states a contract's level, and the free samples that are left above it.
func (l *Ledger) setLevel(part *CDNBill, c, now int, level float64) {
	part.LevelMbps = &level
	if l.cfg.CDNs[c].Billing == billP95 {
		running := l.calendars[c].spanOf(now)
		part.FreeSamples = running.len() / freeOneIn
		part.FreeSamplesLeft = max(0, part.FreeSamples-l.book.above(c, running, level))
	}
}
