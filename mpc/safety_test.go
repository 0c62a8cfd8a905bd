package mpc

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// alter has a function change each row before it is posted.
func (w *town) alter(change func(row *datasets.Delivery)) *town {
	w.post = func(rows []datasets.Delivery) []datasets.Delivery {
		for i := range rows {
			change(&rows[i])
		}
		return rows
	}
	return w
}

func TestStallsAreJudgedByWhatWasSeenFarBeyondTheTrace(t *testing.T) {
	w := newTown(t, fixedName)
	top, stalls := w.view.Bundle.QoS.HighestLoad(townName, "alpha"), 1.0
	w.arrivals = func(int) float64 { return 30 * top }
	w.alter(func(row *datasets.Delivery) {
		row.Metrics = w.view.Bundle.QoS.Usual(townName, row.CDN).At(top / 2)
		if row.CDN == "alpha" {
			row.Metrics[datasets.StallFreq] *= stalls
			row.Metrics[datasets.StallRate] *= stalls
		}
	})
	sound := func(int, Decision) { w.mustSeeNoOutage() }
	for range 4 {
		stalls = 1
		w.run(9, sound)
		stalls = 12
		w.run(1, sound)
	}
	stalls = 1
	if d := w.run(3, sound).decision(); !d.BeyondTraining || !warns(d.Warnings, "times the highest") {
		t.Errorf("the audience draws no warning: %q", d.Warnings)
	}

	stalls = 5
	w.run(8, func(epoch int, d Decision) {
		if epoch >= 3 && !d.CDNs[0].Failing {
			t.Fatalf("epoch %d of the incident is not flagged: %q", epoch, d.Warnings)
		}
	})
}

func TestAnOldModelIsNamed(t *testing.T) {
	for days, want := range map[int]bool{20: false, 90: true} {
		w := newTown(t, fixedName)
		w.start = w.view.Bundle.Record.To.AddDate(0, 0, days)
		if got := w.run(1, nil).decision().Warnings; warns(got, "the model is old") != want {
			t.Errorf("after %d days: %q", days, got)
		}
	}
}

func TestTheFallbackKeepsToHealthAndCapacity(t *testing.T) {
	w := newTown(t, fixedName, func(c *Config) { c.CDNs[1].CapacityMbps = 1500 }).run(20, nil)
	w.lost[0] = 1
	w.run(6, nil)

	i, _ := w.decisions.Find(townName)
	w.decisions = w.cfg.Fallback(w.decisions, nil)
	if split := w.decisions.Groups[i].Split; split["alpha"] > 0.02 || split["beta"] == 0 {
		t.Errorf("got %v", split)
	}
	for range 200 {
		if mbps := w.play()[1].Viewers * w.cfg.MbpsPerViewer; mbps > 1500*1.05 {
			t.Fatalf("beta carries %.0f Mbps", mbps)
		}
	}
}

func TestADeadCDNIsAvoidedThoughTheOthersAreOverloaded(t *testing.T) {
	w := newTown(t, fixedName).run(20, nil)
	w.lost[0] = 1
	w.run(6, nil).alter(func(row *datasets.Delivery) { row.Metrics[datasets.Startup] *= 10 })
	w.run(8, func(epoch int, d Decision) {
		if !d.CDNs[0].Failing || d.Split["alpha"] > 0.05 {
			t.Fatalf("in epoch %d the split is %v: %q", epoch, d.Split, d.Warnings)
		}
	})
	if d := w.decision(); !d.NoSoundCDN || d.CDNs[1].Failing || d.CDNs[2].Failing {
		t.Errorf("got %v and %q", d.Split, d.Warnings)
	}
}

func withDelta(c *Config) {
	c.CDNs = append(c.CDNs, Contract{Name: "delta", Billing: "volume", Tiers: flat(1e-6)})
}

func TestANewCDNEarnsItsShare(t *testing.T) {
	for policy, epochs := range map[string]int{"budget": 3, "greedy": 270} {
		w := newTown(t, policy, withDelta, func(c *Config) { c.TopK.Keep, c.TopK.Step = 1, 0.25; c.TopK.MinShare = 0 })
		w.run(epochs, func(epoch int, d Decision) {
			fallback := w.cfg.Fallback(w.decisions, nil)
			i, _ := fallback.Find(townName)
			if most := max(d.Split["delta"], fallback.Groups[i].Split["delta"]); epoch <= 60 && most > 0.101 {
				t.Fatalf("%s: in epoch %d it gets %v", policy, epoch, most)
			}
		})
		if d := w.decision(); epochs > 260 && (d.Split["delta"] < 0.2 || warns(d.Warnings, "is new")) {
			t.Errorf("%s: after hours it gets %v: %q", policy, d.Split, d.Warnings)
		}
	}
}

func TestARenamedCDNKeepsItsBillAndItsModel(t *testing.T) {
	old := newLoop(t, testConfig("greedy"), 20).run(10)
	cfg := testConfig("greedy")
	cfg.CDNs[0].Name, cfg.CDNs[0].Aliases = "omega", []string{"alpha"}
	renamed := mustRestore(t, old.Controller, cfg, old.view.Bundle)

	renamed.Observe(old.run(1).rows)
	got, want := renamed.Decide().Groups[0].CDNs[0], old.decisions.Groups[0].CDNs[0]
	if got.Name = want.Name; !reflect.DeepEqual(got, want) || renamed.Bill().Total != old.Bill().Total {
		t.Errorf("got %+v, want %+v", got, want)
	}

	cfg.CDNs[1].Aliases = []string{"alpha"}
	if err := cfg.Validate(); err == nil {
		t.Error("two CDNs share an alias")
	}
}

func TestValuesThatCannotBeTrueAreNeitherBilledNorPlannedBy(t *testing.T) {
	play := func(spoil func(*datasets.Delivery)) *town {
		w := newTown(t, fixedName)
		return w.alter(func(row *datasets.Delivery) {
			if row.Mbps = 2.5 * row.Viewers; row.CDN == "beta" && w.epoch >= 10 {
				spoil(row)
			}
		}).run(13, nil)
	}
	clean := play(func(*datasets.Delivery) {})
	for name, spoil := range map[string]func(*datasets.Delivery){
		"kbit/s":           func(row *datasets.Delivery) { row.Mbps *= 1000 },
		"milliseconds":     func(row *datasets.Delivery) { row.Metrics[datasets.Startup] *= 1000 },
		"a counter's wrap": func(row *datasets.Delivery) { row.Viewers *= 1e4; row.NewViewers *= 1e4 },
	} {
		w := play(spoil)
		got, want := w.decision().CDNs[1], clean.decision().CDNs[1]
		if !near(w.Bill().Total, clean.Bill().Total) || math.Abs(*w.Bill().QoS.Mean / *clean.Bill().QoS.Mean - 1) > 0.02 ||
			math.Abs(got.Mbps/want.Mbps-1) > 0.02 || math.Abs(got.PredictedQoS/want.PredictedQoS-1) > 0.1 {
			t.Errorf("%s: the bill is %v for %v, and the decision %+v for %+v",
				name, w.Bill().Total, clean.Bill().Total, got, want)
		}
	}

	stalls := func(w *town) float64 { return w.decision().CDNs[1].PredictedMetrics.StallFreq }
	slow := play(func(row *datasets.Delivery) { row.Metrics[datasets.Startup] *= 40 })
	if slow.decision().CDNs[1].PredictedMetrics.Startup < 10 || stalls(slow) > 1.5*stalls(clean) {
		t.Errorf("start-up alone was slow, and %+v is predicted", slow.decision().CDNs[1].PredictedMetrics)
	}

	crowd := play(func(row *datasets.Delivery) { row.Viewers *= 30; row.NewViewers *= 30; row.Mbps *= 30 })
	if got, usual := crowd.Bill().CDNs[1].Cost, clean.Bill().CDNs[1].Cost; got < 15*usual {
		t.Errorf("a crowd costs %v, and the usual audience %v", got, usual)
	}
}

func TestALedgerTakesAliasesAndDoubtsToo(t *testing.T) {
	cfg := testConfig(fixedName)
	cfg.CDNs[1].Aliases = []string{"old"}
	l, err := NewLedger(cfg)
	if err != nil {
		t.Fatal(err)
	}
	l.Add([]datasets.Delivery{{Time: steadyStart, CDN: "old", Viewers: 100, Mbps: 250_000}})
	if got := l.Bill(steadyStart).Total; !near(got, 0.8*250/5) {
		t.Errorf("got %v", got)
	}
}

func TestGapsAreNotPlannedAsEmpty(t *testing.T) {
	for _, every := range []int{5, 15} {
		c, err := New(testConfig(fixedName), testbundle.Bundle(t))
		if err != nil {
			t.Fatal(err)
		}
		for e := 0; e <= 120; e += every {
			c.Observe(seen("", e, 400, 40))
		}
		d := c.Decide()
		i := slices.IndexFunc(d.Groups, func(d Decision) bool { return d.Group == datasets.DefaultGroup })
		for _, r := range d.Groups[i].CDNs { // alpha's p95 needs more than the day's 14 free samples
			if !near(*r.LevelMbps, 1000) {
				t.Errorf("with a row every %d minutes, %s's level is %v", every, r.Name, *r.LevelMbps)
			}
		}
		if billed := c.ledger.books.Accounts[1].Paid(clock.SampleOf(steadyStart.Add(time.Hour))); !near(billed, 200) {
			t.Errorf("the bill is on %v Mbps", billed)
		}
	}
}

func TestProbesMarkACDNAndExcuseItsSilence(t *testing.T) {
	w := newTown(t, "").run(20, nil)
	w.SetProbes(map[string]bool{"alpha": true, "beta": false})
	w.post = func(rows []datasets.Delivery) []datasets.Delivery { return rows[1:] }
	if d := w.run(10, nil).decision(); d.CDNs[0].Failing || !d.CDNs[1].Failing || d.Split["beta"] > 0.02 {
		t.Errorf("got %v and %q", d.Split, d.Warnings)
	}

	w.SetProbes(map[string]bool{"alpha": true, "beta": true})
	early, late := w.run(3, nil).decision().Split["beta"], w.run(15, nil).decision().Split["beta"]
	if early > 0.1 || !near(late, 1.0/3) {
		t.Errorf("it returns with %v and then %v", early, late)
	}
}

func TestWhichMbpsAreBelieved(t *testing.T) {
	nan := math.NaN()
	none, met := datasets.Metrics{nan, nan, nan}, datasets.Metrics{1.2, 0, 0}
	for name, c := range map[string]struct {
		row    datasets.Delivery
		limits Telemetry
		want   float64
	}{
		"a log behind a proxy":  {datasets.Delivery{Source: "log:a", Viewers: 12, Mbps: 25e3}, Telemetry{}, 25e3},
		"a log above the limit": {datasets.Delivery{Source: "log:a", Viewers: 100, Mbps: 25e4}, Telemetry{MaxMbps: 1e4}, 250},
		"one viewer's kbit/s":   {datasets.Delivery{Viewers: 1, Mbps: 2500, Metrics: met}, Telemetry{}, 2.5},
		"half a viewer's":       {datasets.Delivery{Viewers: 0.5, Mbps: 1250, Metrics: met}, Telemetry{}, 1.25},
		"a token viewer":        {datasets.Delivery{Viewers: 1, Mbps: 2500, Metrics: none}, Telemetry{}, 2500},
		"bytes alone":           {datasets.Delivery{Mbps: 2500}, Telemetry{MaxMbps: 1e4}, 2500},
		"bytes alone in kbit/s": {datasets.Delivery{Mbps: 2500e3}, Telemetry{MaxMbps: 1e4}, 0},
		"a sample of viewers":   {datasets.Delivery{Viewers: 100, Mbps: 25e3}, Telemetry{MaxMbpsPerViewer: 5000}, 25e3},
		"a sample, and kbit/s":  {datasets.Delivery{Viewers: 100, Mbps: 25e6}, Telemetry{MaxMbpsPerViewer: 5000}, 250},
		"a lower limit":         {datasets.Delivery{Viewers: 100, Mbps: 2000}, Telemetry{MaxMbpsPerViewer: 10}, 250},
	} {
		cfg := testConfig(fixedName)
		cfg.Telemetry, c.row.Time, c.row.CDN = c.limits, steadyStart, "beta"
		statements, err := Statements(cfg, []datasets.Delivery{c.row})
		if err != nil {
			t.Fatal(err)
		}
		if got := 5 * statements[0].Bill().CDNs[1].Billed; !near(got, c.want) {
			t.Errorf("%s: %v Mbps are billed, want %v", name, got, c.want)
		}
	}

	for _, limits := range []Telemetry{{MaxMbpsPerViewer: 1}, {MaxMbpsPerViewer: math.Inf(1)}, {MaxMbps: -1}} {
		cfg := testConfig(fixedName)
		if cfg.Telemetry = limits; !warns([]string{fmt.Sprint(cfg.Validate())}, "telemetry.max_mbps") {
			t.Errorf("%+v: got %v", limits, cfg.Validate())
		}
	}
}

func TestAnAudienceFarBelowTheTraceIsNamed(t *testing.T) {
	for scale, want := range map[float64]bool{1: false, 0.5: false, 1.0 / 30: true} {
		c, err := New(testConfig(fixedName), testbundle.Bundle(t))
		if err != nil {
			t.Fatal(err)
		}
		warned, asked := 0, 0
		for rows := range slices.Chunk(slices.Clone(testbundle.Trace()), 6*60) { // an hour
			for i := range rows {
				r := &rows[i]
				r.Time, r.Viewers, r.NewViewers = r.Time.AddDate(0, 0, 14), scale*r.Viewers, scale*r.NewViewers
				r.Mbps *= scale
			}
			c.Observe(rows)
			d := c.Decide().Groups[0]
			if asked++; d.BeyondTraining && warns(d.Warnings, "far below") {
				warned++
			}
		}
		if want && warned < asked*3/4 || !want && warned > 0 {
			t.Errorf("at %.2f times the trace's audience, %d of %d hours have the warning", scale, warned, asked)
		}
	}
}

// offAir returns a trace whose arrivals have another value while the programme is not on the air.
func offAir(trace *models.History, onAir func(epoch int) bool, value float32) *models.History {
	h := *trace
	h.Arrivals = slices.Clone(h.Arrivals)
	for g := range h.Arrivals {
		h.Arrivals[g] = slices.Clone(h.Arrivals[g])
		for e := range h.Arrivals[g] {
			if !onAir(e) {
				h.Arrivals[g][e] = value
			}
		}
	}
	return &h
}

func TestOffAirHoursInTheTraceAreNotExpectedToHaveViewers(t *testing.T) {
	projected := func(atNight float32) float64 {
		bundle := *testbundle.Bundle(t)
		bundle.History = offAir(bundle.History, func(e int) bool { return e%1440 < 600 }, atNight)
		cfg := testConfig("budget")
		for i := range cfg.CDNs {
			// At one price, the bill follows the traffic whatever the plan.
			cfg.CDNs[i] = Contract{Name: cfg.CDNs[i].Name, Billing: "volume", Tiers: []Tier{{Price: 1}}}
		}
		c, err := New(cfg, &bundle)
		if err != nil {
			t.Fatal(err)
		}

		// Both see the same last hours, or their forecasts would differ.
		for minute := -time.Duration(120); minute <= 0; minute++ {
			at := bundle.History.Start.AddDate(0, 0, 2).Add(minute * time.Minute)
			for _, group := range bundle.Groups {
				for _, cdn := range bundle.CDNs {
					c.Observe([]datasets.Delivery{{Time: at, Group: group, CDN: cdn}})
				}
			}
		}
		c.Decide()
		return c.Bill().Projected
	}
	if got, want := projected(float32(math.NaN())), projected(0); want == 0 || math.Abs(got/want-1) > 0.01 {
		t.Errorf("the day is expected to cost %v, and %v with rows of zeros", got, want)
	}
}

func TestOffAirHoursAreNotPlannedAsTraffic(t *testing.T) {
	const hour, day = 60, 24 * 60
	nightly := func(e int) bool { return e%day >= 8*hour }
	for name, c := range map[string]struct {
		days          int
		onAir, posted func(epoch int) bool
		trained       bool // on such a programme
	}{
		"every night":     {days: 3, onAir: nightly},
		"the first night": {days: 1, onAir: nightly, trained: true},
		"weekends":        {days: 14, onAir: func(e int) bool { return (e/day+3)%7 < 5 }},
		"a gap by day":    {days: 4, onAir: nightly, posted: func(e int) bool { return e/hour < 60 || e/hour >= 64 }},
		"a gap of days": {
			days: 7, onAir: func(int) bool { return true }, posted: func(e int) bool { return e < day || e >= 6*day }},
	} {
		cfg, bundle := testConfig("budget"), *testbundle.Bundle(t)
		cfg.Billing.Period = "month"
		if c.trained {
			bundle.History = offAir(bundle.History, c.onAir, float32(math.NaN()))
		}

		// What the plan takes the past for: gamma's traffic, and the mean arrivals.
		start := time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)
		past := func(whole bool) (traffic float64, arrivals map[int]float64) {
			controller, err := New(cfg, &bundle)
			if err != nil {
				t.Fatal(err)
			}
			for e := -hour; e < c.days*day; e++ {
				at := start.Add(time.Duration(e+day) * time.Minute)
				row := datasets.Delivery{Time: at, Group: townName, CDN: "gamma"}
				on := e < 0 || c.onAir(e)
				if on {
					row.Viewers, row.NewViewers, row.Mbps = 400, 40, 1000
				}
				if whole || on && (c.posted == nil || c.posted(e)) {
					controller.Observe([]datasets.Delivery{row})
				}
			}

			now, _ := controller.Now()
			books := controller.ledger.books.Filled(clock.SampleOf(now), controller.view.UsuallyOffAir)
			arrivals = map[int]float64{}
			series := controller.view.Group(townName).Arrivals.Series(cfg.Epoch)
			for i, mean := range series.Means {
				if !math.IsNaN(float64(mean)) {
					arrivals[series.First+i] = float64(mean)
				}
			}
			return books.Accounts[2].Amount(books.Main.SpanOf(clock.SampleOf(now))), arrivals
		}

		got, arrivals := past(false)
		want, all := past(true)
		if math.Abs(got/want-1) > 0.001 {
			t.Errorf("%s: the plan counts %v GB, and %v with a row for every epoch", name, got, want)
		}
		for sample, mean := range all {
			if own, known := arrivals[sample]; known && own != mean || !known && mean == 0 && !c.trained {
				t.Fatalf("%s: at %v, %v arrive (known: %v), want %v", name, clock.SampleTime(sample), own, known, mean)
			}
		}
	}
}
