package mpc

import (
	"fmt"
	"slices"
	"time"
)

const (
	sampleSeconds = 300
	sampleLength  = sampleSeconds * time.Second
	samplesPerDay = 24 * 3600 / sampleSeconds
	gbPerSample   = sampleSeconds / 8000.0 // of one Mbps
	freeOneIn     = 20                     // p95 drops one sample in 20
)

// periods lists the kinds of period, shortest first.
var periods = []string{"day", "week", "month"}

// sampleOf numbers the five-minute samples from 1970. Every zone in use is a whole number of samples from UTC.
func sampleOf(t time.Time) int { return int(floorDiv(t.Unix(), sampleSeconds)) }

func sampleTime(sample int) time.Time { return time.Unix(int64(sample)*sampleSeconds, 0).UTC() }

func floorDiv(a, b int64) int64 {
	if a%b < 0 {
		return a/b - 1
	}
	return a / b
}

// A span is the samples from, from+1, … to-1.
type span struct{ from, to int }

func (s span) len() int { return s.to - s.from }

// A calendar cuts time into billing periods.
type calendar struct {
	period string
	zone   *time.Location
}

func newCalendar(b Billing) (calendar, error) {
	if !slices.Contains(periods, b.Period) {
		return calendar{}, fmt.Errorf("period: %q is not one of day, week, month", b.Period)
	}
	zone, err := time.LoadLocation(b.Timezone)
	if err != nil || b.Timezone == "Local" {
		return calendar{}, fmt.Errorf("timezone: %q is not a zone name such as UTC or Asia/Shanghai", b.Timezone)
	}
	return calendar{b.Period, zone}, nil
}

// spanOf returns the period that holds a sample.
func (c calendar) spanOf(sample int) span {
	local := sampleTime(sample).In(c.zone)
	year, month, day := local.Date()
	switch c.period {
	case "month":
		return span{c.midnight(year, month, 1), c.midnight(year, month+1, 1)}
	case "week":
		monday := day - (int(local.Weekday())+6)%7
		return span{c.midnight(year, month, monday), c.midnight(year, month, monday+7)}
	}
	return span{c.midnight(year, month, day), c.midnight(year, month, day+1)}
}

// midnight returns the first sample of a local day, also where the clocks skip or repeat 00:00.
func (c calendar) midnight(year int, month time.Month, day int) int {
	noon := time.Date(year, month, day, 12, 0, 0, 0, c.zone)
	sample := sampleOf(time.Date(year, month, day, 0, 0, 0, 0, c.zone))
	onDay := func(sample int) bool { return sampleTime(sample).In(c.zone).Day() == noon.Day() }
	for !onDay(sample) && sample < sampleOf(noon) {
		sample++
	}
	for onDay(sample - 1) {
		sample--
	}
	return sample
}

// days cuts a period into its local days.
func (c calendar) days(period span) []span {
	daily := calendar{"day", c.zone}
	var days []span
	for at := period.from; at < period.to; at = days[len(days)-1].to {
		days = append(days, daily.spanOf(at))
	}
	return days
}

// billed returns the periods of this calendar that are on the bill of the main period which holds a sample: those that
// overlap the same day, week or month by this calendar's clock. If they are longer than that, only the running one is.
func (c calendar) billed(main calendar, sample int) []span {
	if slices.Index(periods, c.period) > slices.Index(periods, main.period) {
		return []span{c.spanOf(sample)}
	}
	year, month, day := sampleTime(main.spanOf(sample).from).In(main.zone).Date()
	whole := calendar{main.period, c.zone}.spanOf(c.midnight(year, month, day))
	var spans []span
	for s := c.spanOf(whole.from); s.from < whole.to; s = c.spanOf(s.to) {
		spans = append(spans, s)
	}
	return spans
}

// Bounds returns when the period that holds t begins and ends.
func (b Billing) Bounds(t time.Time) (from, to time.Time, err error) {
	c, err := newCalendar(b)
	if err != nil {
		return from, to, err
	}
	s := c.spanOf(sampleOf(t))
	return sampleTime(s.from), sampleTime(s.to), nil
}
