package mpc

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/conformal"
)

const (
	minWindow = 10 // epochs in which a late row still informs the models

	// bitrateMemory and standingMemory are the times over which a group's Mbps per viewer, and a CDN's lasting
	// departure from the training trace, are averaged.
	bitrateMemory  = 10 * time.Minute
	standingMemory = 7 * 24 * time.Hour
)

// A group is what the controller knows of one group of viewers. An epoch is open while it is the group's newest; when a
// later one comes it is folded into Lanes.
type group struct {
	Name      string
	Open      int     // the open epoch
	Window    []slot  // the epochs up to Open, at index epoch mod len
	Lanes     []lane  // by CDN
	Bitrate   float64 // Mbps per viewer; 0 until it is observed
	Arrivals  arrivals
	Intervals *conformal.Tracker
	Issued    []issued // forecasts that await their outcome, at index first epoch mod len
	Split     perCDN   // the latest decided
}

// A lane is one group on one CDN.
type lane struct {
	Audience audience // in the epoch before the open one
	Health   health
	Standing float64 // log of the harm lately met over that of the training trace
	Reported int     // the newest epoch with a row
}

type slot struct {
	Tallies []tally // by CDN
	Split   perCDN  // under which this epoch's viewers came
}

// A tally adds up the rows of one lane and epoch. Sums, so that a row can be taken back.
type tally struct {
	Viewers, NewViewers, Mbps known
	Metrics                   [3]known
	Weights                   [3]float64
}

// known is a sum, and the number of its terms: none means unknown.
type known struct {
	Sum   float64
	Terms int
}

func (k *known) add(x, sign float64) {
	if usable(x) {
		k.Sum, k.Terms = max(0, k.Sum+sign*x), k.Terms+int(sign)
		if k.Terms <= 0 {
			*k = known{}
		}
	}
}

func (k known) value() float64 {
	if k.Terms == 0 {
		return math.NaN()
	}
	return k.Sum
}

type issued struct {
	First  int // the epoch of Values[0]
	Values []float64
}

func (t *tally) add(row *datasets.Delivery, mbps, sign float64) {
	t.Viewers.add(row.Viewers, sign)
	t.NewViewers.add(row.NewViewers, sign)
	t.Mbps.add(mbps, sign)
	weight := 1e-3 // a metric with no viewers behind it counts only where there is no other
	if usable(row.Viewers) {
		weight = max(weight, row.Viewers)
	}
	for m, value := range row.Metrics {
		if usable(value) && usable(value*weight) {
			t.Metrics[m].add(value*weight, sign)
			if t.Weights[m] += sign * weight; t.Metrics[m].Terms == 0 {
				t.Weights[m] = 0
			}
		}
	}
}

func (t *tally) metrics() datasets.Metrics {
	var means datasets.Metrics
	for m := range means {
		means[m] = t.Metrics[m].value() / max(t.Weights[m], 1e-3)
	}
	return means
}

func (t *tally) cell() features.Cell {
	m := t.metrics()
	return features.Cell{
		Viewers: float32(t.Viewers.value()), NewViewers: float32(t.NewViewers.value()), Mbps: float32(t.Mbps.value()),
		Metrics: [3]float32{float32(m[0]), float32(m[1]), float32(m[2])},
	}
}

func (g *group) started() bool { return len(g.Window) > 0 }

func (g *group) slot(epoch int) *slot { return &g.Window[mod(epoch, len(g.Window))] }

func mod(a, n int) int { return (a%n + n) % n }

// whole reports whether a restored group can be used.
func (g *group) whole(cdns int) bool {
	if g == nil || !g.started() {
		return g != nil
	}
	for _, s := range g.Window {
		if len(s.Tallies) != cdns {
			return false
		}
	}
	return len(g.Lanes) == cdns && g.Intervals != nil && len(g.Issued) > 0 &&
		len(g.Issued) == len(g.Intervals.Horizons) && len(g.Arrivals.Live) == len(g.Arrivals.Recent)
}

// start opens a group's first epoch.
func (c *Controller) start(g *group, epoch int) {
	g.Open, g.Lanes, g.Split = epoch, make([]lane, len(c.cfg.CDNs)), c.limitsOf(g.Name).even()
	for cdn := range g.Lanes {
		g.Lanes[cdn].Reported = epoch
	}
	c.refit(g)
	g.Arrivals = c.seedArrivals(g.Name, epoch)
}

// refit shapes a group's state to the bundle, keeping what was observed.
func (c *Controller) refit(g *group) {
	window := make([]slot, max(minWindow, c.bundle.QoS.Window()))
	for age := range window {
		s := &window[mod(g.Open-age, len(window))]
		if s.Tallies = make([]tally, len(g.Lanes)); age < len(g.Window) {
			*s = *g.slot(g.Open - age)
		}
	}
	g.Window = window
	if horizon := c.bundle.Arrivals.Horizon(); len(g.Issued) != horizon {
		g.Intervals, g.Issued = conformal.New(horizon), make([]issued, horizon)
	}
	for cdn := range g.Lanes {
		l := &g.Lanes[cdn]
		viewers := l.Audience.total()
		l.Audience, l.Standing = audience{}, 0
		c.stay.anchor(&l.Audience, c.timeOf(g.Open), viewers)
	}
}

func (c *Controller) limitsOf(group string) bounds {
	if b, ok := c.limits[group]; ok {
		return b
	}
	return c.all
}

// record adds a row to its group, or with sign -1 takes it back.
func (c *Controller) record(g *group, epoch, cdn int, row *datasets.Delivery, sign float64) {
	c.advance(g, epoch)
	if epoch <= g.Open-len(g.Window) {
		g.Arrivals.add(epoch, sign, row.NewViewers)
		return
	}
	s := g.slot(epoch)
	s.Tallies[cdn].add(row, c.cfg.mbpsOf(row), sign)
	g.Lanes[cdn].Reported = max(g.Lanes[cdn].Reported, epoch)
	g.Arrivals.set(epoch, s.arrivals())
}

// arrivals returns the epoch's new viewers. A CDN that has not reported is taken to have got its share of them.
func (s *slot) arrivals() float64 {
	total, share, missing := 0.0, 0.0, 0.0
	reports := 0
	for cdn := range s.Tallies {
		if t := &s.Tallies[cdn]; t.NewViewers.Terms > 0 {
			total, share, reports = total+t.NewViewers.Sum, share+s.Split[cdn], reports+1
		} else {
			missing += s.Split[cdn]
		}
	}
	const leastShare = 0.2 // below this, the reports say too little of the whole
	switch {
	case reports > 0 && missing == 0:
		return total
	case share < leastShare:
		return math.NaN()
	}
	return total * (share + missing) / share
}

// advance makes epoch the open one, unless a later one is.
func (c *Controller) advance(g *group, epoch int) {
	if !g.started() {
		c.start(g, epoch)
	}
	if epoch <= g.Open {
		return
	}
	// After a day of silence nothing of an audience is known, and stepping through it would only take time.
	if day := int(24 * time.Hour / c.cfg.Epoch); epoch-g.Open > day+len(g.Window) {
		c.fold(g)
		for cdn := range g.Lanes {
			g.Lanes[cdn].Audience = audience{}
		}
		g.Open = epoch - len(g.Window)
		clear(g.slot(g.Open).Tallies)
	}
	g.Arrivals.extend(epoch, c.keptEpochs(), c.cfg.Epoch)
	for g.Open < epoch {
		c.fold(g)
		g.Open++
		s := g.slot(g.Open)
		clear(s.Tallies)
		s.Split = perCDN{}
		if g.Issued[mod(g.Open, len(g.Issued))].First == g.Open {
			s.Split = g.Split
		}
	}
}

// fold closes the open epoch.
func (c *Controller) fold(g *group) {
	g.Bitrate = c.bitrate(g)
	for cdn := range g.Lanes {
		g.Lanes[cdn] = c.laneNow(g, cdn)
	}
	if actual := g.slot(g.Open).arrivals(); !math.IsNaN(actual) {
		for _, forecast := range g.Issued {
			if h := g.Open - forecast.First; h >= 0 && h < len(forecast.Values) {
				g.Intervals.Update(h, forecast.Values[h], actual)
			}
		}
	}
}

// laneNow returns a lane as it stands with the open epoch's rows.
func (c *Controller) laneNow(g *group, cdn int) lane {
	l, s, at := g.Lanes[cdn], g.slot(g.Open), c.timeOf(g.Open)
	t := &s.Tallies[cdn]
	joined := t.NewViewers.value()
	if math.IsNaN(joined) {
		joined = 0
		if s.Split[cdn] > 0 {
			joined = s.Split[cdn] * g.arrivalsOrForecast()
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
	return l
}

func (g *group) arrivalsOrForecast() float64 {
	if actual := g.slot(g.Open).arrivals(); !math.IsNaN(actual) {
		return actual
	}
	if forecast := g.Issued[mod(g.Open, len(g.Issued))]; forecast.First == g.Open && len(forecast.Values) > 0 {
		return forecast.Values[0]
	}
	return 0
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

// bitrate returns the group's Mbps per viewer, the open epoch included.
func (c *Controller) bitrate(g *group) float64 {
	viewers, mbps := 0.0, 0.0
	for _, t := range g.slot(g.Open).Tallies {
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
