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

// loadAhead is what the next epoch means for the running sample, and for the one after it.
type loadAhead struct {
	now     perCDN     // Mbps of those who stay into the next epoch
	staying [2]perCDN  // each sample's mean if nobody joins
	joining [2]float64 // the part of each sample's mean that one Mbps of new viewers makes
	likely  float64    // expected arrivals over the top of their interval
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
	ahead.likely = expected / (expected + together)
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
	for cdn := range c.cfg.CDNs {
		ahead.staying[0][cdn] += c.ledger.book.peak(cdn, span{sampleOf(next), sampleOf(next) + 1})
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

// offer returns what fits under a level. Bills are on five-minute means, so an early overshoot can still be made up
// for within its sample: headroom is kept on the sample, not on each epoch.
func (l *loadAhead) offer(cdn int, level float64) offer {
	within := func(level float64) float64 {
		room := (level - l.staying[0][cdn]) / l.joining[0]
		if l.joining[1] > 0 {
			room = min(room, (level-l.staying[1][cdn])/l.joining[1])
		}
		return room
	}
	aim := level * (1 - leastHeadroom)
	o := offer{tight: min(within(level), level-l.now[cdn]), spent: l.staying[0][cdn] > level}
	o.room = min(max(0, within(aim))*l.safe, aim-l.now[cdn], o.tight)
	return o
}
