package mpc

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// A loop plays the test trace's last day again under a controller, with CDNs that behave as the bundle expects.
type loop struct {
	t *testing.T
	*Controller
	at        time.Time
	audiences map[string]*[shares.MaxCDNs]present.Audience
	slowness  shares.PerCDN
	ahead     time.Duration // of another collector
	decisions *Decisions
	rows      []datasets.Delivery // of the latest epoch

	lag, batch   int     // rows come that many epochs late, and that many at a time
	deaf, moving float64 // the shares of viewers that go to the first CDN whatever the split, and that obey a release
	waiting      [][]datasets.Delivery
	roughness    float64 // arrivals depart from the trace's by up to this share, differently in each sample
}

func testConfig(policy string) Config {
	cfg := DefaultConfig()
	cfg.Policy, cfg.Billing.Period = policy, "day"
	cfg.CDNs = []Contract{
		{Name: "alpha", Billing: accounts.P95, Tiers: flat(1.5)},
		{Name: "beta", Billing: accounts.Peak, Tiers: flat(0.8)},
		{Name: "gamma", Billing: accounts.Peak, Tiers: flat(0.4)},
	}
	return cfg
}

// newLoop starts that many hours into the day after the trace.
func newLoop(t *testing.T, cfg Config, hours time.Duration) *loop {
	t.Helper()
	return newLoopOn(t, cfg, testbundle.Bundle(t), hours)
}

func newLoopOn(t *testing.T, cfg Config, bundle *models.Bundle, hours time.Duration) *loop {
	t.Helper()
	c, err := New(cfg, bundle)
	if err != nil {
		t.Fatal(err)
	}
	l := &loop{t: t, Controller: c, at: c.view.TimeOf(c.view.Newest + 1).Add(hours * time.Hour), audiences: map[string]*[shares.MaxCDNs]present.Audience{}}
	for _, name := range c.view.Bundle.Groups {
		l.audiences[name] = new([shares.MaxCDNs]present.Audience)
	}
	l.slowness, l.batch, l.moving, l.decisions = shares.PerCDN{1, 1, 1}, 1, 1, c.Decide()
	return l
}

func (l *loop) run(epochs int) *loop {
	for range epochs {
		l.rows = nil
		for g, name := range l.view.Bundle.Groups {
			past := l.view.Bundle.History.Arrivals[g]
			arrivals := float64(past[len(past)-1440+clock.Mod(l.view.EpochOf(l.at), 1440)])
			arrivals *= 1 + l.roughness*(2*rand.New(rand.NewPCG(uint64(clock.SampleOf(l.at)), 1)).Float64()-1)
			l.move(name)
			for cdn, contract := range l.cfg.CDNs {
				a, joined := &l.audiences[name][cdn], arrivals*(1-l.deaf)*l.decision(name).Split[contract.Name]
				if cdn == 0 {
					joined += arrivals * l.deaf
				}
				l.view.Stay.Age(a)
				l.view.Stay.Join(a, l.at, joined)
				metrics := l.view.Bundle.QoS.Usual(name, contract.Name).At(a.Total())
				for m := range metrics {
					metrics[m] *= l.slowness[cdn]
				}
				l.rows = append(l.rows, datasets.Delivery{Time: l.at, Group: name, CDN: contract.Name, Viewers: a.Total(), NewViewers: joined, Mbps: math.NaN(), Metrics: metrics})
			}
		}
		l.waiting = append(l.waiting, l.rows)
		if len(l.waiting) < l.lag+l.batch {
			l.at = l.at.Add(time.Minute)
			continue
		}
		l.Observe(slices.Concat(l.waiting[:l.batch]...))
		l.waiting = l.waiting[l.batch:]
		if l.ahead > 0 {
			l.Observe([]datasets.Delivery{{Time: l.at.Add(l.ahead), Group: "prompt", CDN: "alpha", Metrics: unknownMetrics()}})
		}
		l.at, l.decisions = l.at.Add(time.Minute), l.Decide()
	}
	return l
}

// move carries out a group's release.
func (l *loop) move(group string) {
	var pool present.Audience
	d, audiences := l.decision(group), l.audiences[group]
	for k := range pool {
		for cdn, contract := range l.cfg.CDNs {
			moved := l.moving * d.Release[contract.Name] * audiences[cdn][k]
			pool[k], audiences[cdn][k] = pool[k]+moved, audiences[cdn][k]-moved
		}
		for cdn, contract := range l.cfg.CDNs {
			audiences[cdn][k] += d.Split[contract.Name] * pool[k]
		}
	}
}

func (l *loop) decision(group string) Decision {
	i, ok := l.decisions.Find(group)
	if !ok {
		l.t.Fatalf("no decision for %q", group)
	}
	return l.decisions.Groups[i]
}

func (l *loop) mbps(cdn string) float64 {
	total := 0.0
	for _, row := range l.rows {
		if row.CDN == cdn {
			total += row.Viewers * l.cfg.MbpsPerViewer
		}
	}
	return total
}

func warns(warnings []string, part string) bool {
	return slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, part) })
}

func mustRestore(t *testing.T, c *Controller, cfg Config, bundle *models.Bundle) *Controller {
	t.Helper()
	state, err := c.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	restored, err := Restore(cfg, bundle, state)
	if err != nil {
		t.Fatal(err)
	}
	return restored
}
