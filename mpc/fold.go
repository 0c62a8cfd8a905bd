package mpc

import (
	"math"
	"time"
)

// bitrateMemory and standingMemory are the times over which a group's Mbps per viewer, and a CDN's lasting departure
// from the training trace, are averaged.
const (
	bitrateMemory  = 10 * time.Minute
	standingMemory = 7 * 24 * time.Hour
)

// fold prepares a group for its next epoch: the oldest that could still change is final, and the newest tests the forecasts.
func (c *Controller) fold(g *group) {
	g.Bitrate = c.bitrate(g, g.Open-lateEpochs)
	for cdn := range g.Lanes {
		c.apply(g, &g.Lanes[cdn], cdn, g.Open-lateEpochs)
	}
	if actual := g.slot(g.Open).arrivals(); !math.IsNaN(actual) {
		for _, forecast := range g.Issued {
			if h := g.Open - forecast.First; h >= 0 && h < len(forecast.Values) {
				g.Intervals.Update(h, forecast.Values[h], actual)
			}
		}
	}
}

// laneNow returns a lane as it stands with all rows so far.
func (c *Controller) laneNow(g *group, cdn int) lane {
	l := g.Lanes[cdn]
	for epoch := g.Open - lateEpochs; epoch <= g.Open; epoch++ {
		c.apply(g, &l, cdn, epoch)
	}
	return l
}

// apply moves a lane on by one epoch.
func (c *Controller) apply(g *group, l *lane, cdn, epoch int) {
	s, at := g.slot(epoch), c.timeOf(epoch)
	t := &s.Tallies[cdn]
	joined := t.NewViewers.value()
	if math.IsNaN(joined) {
		joined = 0
		if s.Split[cdn] > 0 {
			joined = s.Split[cdn] * s.arrivalsOrForecast()
		}
	}
	c.stay.age(&l.Audience)
	if viewers := t.Viewers.value(); !math.IsNaN(viewers) {
		joined = min(joined, viewers)
		c.stay.anchor(&l.Audience, at, viewers-joined)
	}
	c.stay.join(&l.Audience, at, joined)

	ratio := c.harmRatio(g.Name, cdn, t)
	l.Health.update(ratio/math.Exp(l.Standing), t.Viewers.Sum, c.cfg.QoS.CollapseFactor)
	if positive(ratio) && !l.Health.Failing {
		// Few viewers give noisy metrics, and say less.
		rate := float64(c.cfg.Epoch) / float64(standingMemory) * t.Viewers.Sum / (t.Viewers.Sum + 10)
		l.Standing += rate * (min(ratio/math.Exp(l.Standing), c.cfg.QoS.CollapseFactor) - 1)
	}
}

func (s *slot) arrivalsOrForecast() float64 {
	if actual := s.arrivals(); !math.IsNaN(actual) {
		return actual
	}
	return s.Expected
}

// harmRatio sets the harm that a tally reports against what is usual at its load. It is NaN if it reports none.
func (c *Controller) harmRatio(group string, cdn int, t *tally) float64 {
	if t.Weights == [3]float64{} {
		return math.NaN()
	}
	reported, usual := t.metrics(), c.bundle.QoS.Usual(group, c.cfg.CDNs[cdn].Name).At(t.Viewers.Sum)
	for m := range usual {
		if math.IsNaN(reported[m]) {
			usual[m] = math.NaN()
		}
	}
	return c.weights.harm(reported) / c.weights.harm(usual)
}

// bitrate returns the group's Mbps per viewer, with one epoch that is not yet folded.
func (c *Controller) bitrate(g *group, epoch int) float64 {
	viewers, mbps := 0.0, 0.0
	for _, t := range g.slot(epoch).Tallies {
		if t.Viewers.Terms > 0 && t.Mbps.Terms > 0 {
			viewers, mbps = viewers+t.Viewers.Sum, mbps+t.Mbps.Sum
		}
	}
	switch {
	case viewers < 1 || mbps == 0:
		return g.Bitrate
	case g.Bitrate == 0:
		return mbps / viewers
	}
	return g.Bitrate + min(1, float64(c.cfg.Epoch)/float64(bitrateMemory))*(mbps/viewers-g.Bitrate)
}
