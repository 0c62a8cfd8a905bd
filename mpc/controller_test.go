package mpc

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
)

func TestARestoredControllerGoesOnExactly(t *testing.T) {
	for _, policy := range []string{"budget", "topk"} {
		straight, broken := newLoop(t, testConfig(policy), 23), newLoop(t, testConfig(policy), 23)
		for _, l := range []*loop{straight, broken} {
			l.SetOverrides(Overrides{Drained: []string{"beta"}})
		}
		for range 10 { // into the next period
			straight.run(7)
			broken.Controller = mustRestore(t, broken.run(7).Controller, broken.cfg, broken.view.Bundle)
		}
		if !reflect.DeepEqual(straight.decisions, broken.decisions) || !reflect.DeepEqual(straight.Bill(), broken.Bill()) {
			t.Errorf("%s:\n%+v\n%+v", policy, straight.decisions, broken.decisions)
		}
	}
}

func TestNewPricesKeepTheTraffic(t *testing.T) {
	l := newLoop(t, testConfig("round_robin"), 20).run(10)
	cfg := testConfig("topk")
	cfg.CDNs[2].Tiers = flat(0.8)
	if got, want := mustRestore(t, l.Controller, cfg, l.view.Bundle).Bill().CDNs[2].Cost, 2*l.Bill().CDNs[2].Cost; !near(got, want) || want == 0 {
		t.Errorf("got %v, want %v", got, want)
	}
	state, _ := l.MarshalBinary()
	if _, err := Restore(cfg, l.view.Bundle, state[:len(state)/2]); err == nil {
		t.Error("half a state was accepted")
	}
	cfg.CDNs = cfg.CDNs[:2]
	if _, err := Restore(cfg, l.view.Bundle, state); err == nil {
		t.Error("a state of other CDNs was accepted")
	}
}

func TestABundleMustFitTheConfiguration(t *testing.T) {
	cfg := testConfig("topk")
	cfg.CDNs[0].Name, cfg.CDNs[1].Name, cfg.CDNs[2].Name = "psi", "omega", "chi"
	if _, err := New(cfg, testbundle.Bundle(t)); err == nil || !strings.Contains(err.Error(), `"omega"`) {
		t.Errorf("got %v", err)
	}
	cfg.Epoch = time.Hour
	if _, err := New(cfg, testbundle.Bundle(t)); err == nil || !strings.Contains(err.Error(), "epoch 1m") {
		t.Errorf("got %v", err)
	}
}

func TestLateAndReplacedRowsGiveTheSameBill(t *testing.T) {
	rows := testbundle.Trace()
	rows = rows[len(rows)-3000:]
	prompt, late := newLoop(t, testConfig("round_robin"), 0), newLoop(t, testConfig("round_robin"), 0)
	prompt.Observe(rows)
	wrong := slices.Clone(rows[:900])
	for i := range wrong {
		wrong[i].Viewers, wrong[i].Mbps = 3*wrong[i].Viewers, 3*wrong[i].Mbps
	}
	late.Observe(rows[900:])
	late.Observe(wrong)
	late.Retract(wrong)
	late.Observe(rows[:900])
	if a, b := prompt.Bill(), late.Bill(); !near(a.Total, b.Total) || !near(*a.QoS.Mean, *b.QoS.Mean) || a.CDNs[0].FreeSamplesLeft != b.CDNs[0].FreeSamplesLeft {
		t.Errorf("%+v\n%+v", a, b)
	}
}

func TestOverrides(t *testing.T) {
	l := newLoop(t, testConfig("round_robin"), 20).run(2)
	l.SetOverrides(Overrides{Drained: []string{"alpha"}, Pinned: map[string]map[string]float64{"europe": {"alpha": 0.5, "gamma": 0.5}}})
	l.run(1)
	if d := l.decision("europe"); d.Split["gamma"] != 1 || !d.Pinned {
		t.Errorf("pinned: %+v", d)
	}
	if d := l.decision("americas"); d.Split["alpha"] != 0 || !near(d.Split["beta"], 0.5) || d.Order[2] != "alpha" || l.decisions.Default.Split["alpha"] != 0 {
		t.Errorf("drained: %+v", d)
	}
	l.SetOverrides(Overrides{Drained: l.cfg.CDNNames()})
	if d := l.run(1).decision("europe"); !near(d.Split["alpha"], 1.0/3) || !warns(d.Warnings, "the drain is ignored") {
		t.Errorf("all drained: %+v", d)
	}
}

func TestPoorTelemetryIsNamed(t *testing.T) {
	l := newLoop(t, testConfig("budget"), 23).run(3)
	row := func(group, cdn string, viewers float64) datasets.Delivery {
		return datasets.Delivery{Time: l.at, Group: group, CDN: cdn, Viewers: viewers, NewViewers: viewers, Mbps: math.NaN(), Metrics: unknownMetrics()}
	}
	l.Observe([]datasets.Delivery{row("europe", "alpha", 50), row("europe", "beta", 50), row("americas", "alpha", 0), row("mars", "beta", 7)})
	l.decisions = l.Decide()
	for group, want := range map[string]string{"europe": "gamma is silent", "americas": "no viewers", "mars": "not trained on this group"} {
		if d := l.decision(group); !warns(d.Warnings, want) {
			t.Errorf("%s: got %q, want %q", group, d.Warnings, want)
		}
	}
}

func randomConfig(rng *rand.Rand, policy string) Config {
	for {
		cfg := testConfig(policy)
		for i := range cfg.CDNs {
			c := &cfg.CDNs[i]
			c.Billing = []string{accounts.Peak, accounts.P95, accounts.DailyPeak, accounts.Volume}[rng.IntN(4)]
			c.Period, c.Timezone = []string{"", "", "day", "week"}[rng.IntN(4)], []string{"", "Asia/Shanghai"}[rng.IntN(2)]
			c.MinShare, c.MaxShare = 0.4*rng.Float64()*float64(rng.IntN(2)), new(min(1, 0.2+1.5*rng.Float64()))
			c.CapacityMbps, c.Commit = 5000*float64(rng.IntN(2)), 1000*float64(rng.IntN(2))
			c.Tiers = flat(float64(rng.IntN(3)))
		}
		cfg.Groups = []GroupLimit{{Name: "americas", CDNs: []string{"alpha", "gamma"}}}
		if cfg.Validate() == nil {
			return cfg
		}
	}
}

func TestAnyObservationsGiveSplitsWithinTheLimits(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	number := func() float64 {
		return []float64{0, 1, 1e-300, 1e12, 1e300, -5, math.NaN(), math.Inf(1), 300, 1000 * rng.Float64(), 1000 * rng.Float64()}[rng.IntN(11)]
	}
	policies := Policies()
	if os.Getenv("LIVESTEER_SLOW") != "" { // each round under budget plans for seconds
		policies = slices.Concat(policies, policies, []string{"budget", "budget"})
	}
	for _, policy := range policies {
		l := newLoop(t, randomConfig(rng, policy), 23)
		for epoch := range 30 {
			var rows []datasets.Delivery
			for range rng.IntN(9) {
				rows = append(rows, datasets.Delivery{
					Time: l.at.Add(-time.Duration(rng.IntN(2)*rng.IntN(90)) * time.Minute), Group: []string{"europe", "americas", "new"}[rng.IntN(3)],
					CDN: l.cfg.CDNs[rng.IntN(3)].Name, Viewers: number(), NewViewers: number(), Mbps: number(), Metrics: datasets.Metrics{number(), number(), number()},
				})
			}
			if l.at = l.at.Add(time.Minute); epoch == 26 {
				l.at = l.at.AddDate(0, 0, 100*rng.IntN(2))
			}
			l.Observe(rows)
			decisions := l.Decide()
			if _, err := json.Marshal([]any{decisions, l.Bill()}); err != nil {
				t.Fatalf("%s, epoch %d: %v\n%+v\n%+v", policy, epoch, err, decisions, l.Bill())
			}
			for _, d := range append(decisions.Groups, decisions.Default) {
				b, total := l.view.BoundsOf(d.Group), 0.0
				for cdn, r := range d.CDNs {
					if total += r.Share; r.Share < b.Lo[cdn]-1e-12 || r.Share > b.Hi[cdn]+1e-12 {
						t.Fatalf("%s: %v is outside %v", policy, d.Split, b)
					}
				}
				if !near(total, 1) {
					t.Fatalf("%s: %v adds up to %v", policy, d.Split, total)
				}
			}
		}
	}
}

func TestAMetricThatIsNeverReportedIsNotZero(t *testing.T) {
	l := newLoop(t, testConfig("round_robin"), 20)
	l.Observe([]datasets.Delivery{{Time: l.at, CDN: "alpha", Viewers: 9, Metrics: datasets.Metrics{2, math.NaN(), 0.3}}})
	bill, want := l.Bill(), -(5*2 + l.view.Bundle.RoundRobin[datasets.StallFreq] + 0.3)
	if !near(*bill.QoS.Mean, want) || !warns(bill.Warnings, "stall_freq has not been reported") {
		t.Errorf("got %v and %q, want %v", *bill.QoS.Mean, bill.Warnings, want)
	}
}

func TestEveryPolicyKeepsToCapacity(t *testing.T) {
	for _, policy := range Policies() {
		cfg := testConfig(policy)
		cfg.CDNs[2].CapacityMbps = 1500
		l := newLoop(t, cfg, 23)
		l.SetOverrides(Overrides{Drained: []string{"gamma"}}) // until the arrivals are known
		l.decisions = l.Decide()
		l.run(15).SetOverrides(Overrides{})
		for range 25 {
			// An epoch's arrivals may be above their interval, one time in twenty.
			if mbps := l.run(1).mbps("gamma"); mbps > 1500*1.05 {
				t.Fatalf("%s: gamma carries %.0f Mbps", policy, mbps)
			}
		}
	}
}
