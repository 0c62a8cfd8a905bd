package mpc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/planner"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

func TestTheDecisionIsForTheEpochThatIsBeginning(t *testing.T) {
	const minute = time.Minute
	for name, test := range map[string]struct {
		configured *time.Duration
		age, ahead time.Duration // of the rows when they come, and of the decision after their epoch's end
		warning    string
	}{
		"prompt rows":             {nil, 4 * time.Second, 0, ""},
		"measured":                {nil, 3*minute + 5*time.Second, 3 * minute, ""},
		"a replay":                {nil, 400 * time.Hour, 0, ""},
		"configured, in a replay": {new(2 * minute), 400 * time.Hour, 2 * minute, ""},
		"contradicted":            {new(minute), 6 * minute, minute, "telemetry.delay is 1m0s, but rows come 6m0s after"},
		"measured too long":       {nil, 50 * minute, 50 * minute, "a delay of 50m0s"},
		"configured too long":     {new(time.Hour), 400 * time.Hour, time.Hour, "a delay of 1h0m0s"},
	} {
		cfg := testConfig("topk")
		cfg.Telemetry.Delay = test.configured
		l := newLoop(t, cfg, 20).run(3)
		l.Received(l.at.Add(test.age))
		d := mustRestore(t, l.Controller, cfg, l.view.Bundle).Decide().Groups[0]
		if !d.Epoch.Equal(l.at.Add(test.ahead)) || warns(d.Warnings, "delay") != (test.warning != "") ||
			test.warning != "" && !warns(d.Warnings, test.warning) {
			t.Errorf("%s: the epoch is %v after the rows, with %q", name, d.Epoch.Sub(l.at), d.Warnings)
		}
		if steady := near(d.Split["alpha"], 1.0/3); steady != (test.ahead > 30*minute) {
			t.Errorf("%s: the split is %v", name, d.Split)
		}
	}
}

func TestLateRowsAreCaughtUpWithThroughTheSplitsServed(t *testing.T) {
	for _, batch := range []int{1, 5} {
		cfg := testConfig("round_robin")
		cfg.Telemetry.Delay = new(3 * time.Minute)
		l := newLoop(t, cfg, 20)
		l.lag, l.batch = 3, batch
		l.run(38)

		// Alpha has been drained since before the newest row, so only the splits served say how many it has left.
		l.SetOverrides(Overrides{Drained: []string{"alpha"}})
		l.run(10)
		expected := l.decision("europe").CDNs[0].Viewers
		if got := l.run(1).audiences["europe"][0].Total(); math.Abs(expected/got-1) > 0.01 {
			t.Errorf("in batches of %d, %.0f viewers were expected, and %.0f are there", batch, expected, got)
		}
	}
}

func TestDecisionsShowHowViewersObey(t *testing.T) {
	l := newLoop(t, testConfig("topk"), 20)
	l.deaf = 0.2
	d := l.run(60).decision("europe")
	if o := d.Obedience; math.Abs(o.Following-0.8) > 0.02 || math.Abs(o.Deaf["alpha"]-0.2) > 0.02 || o.TakeUpSeconds != 0 ||
		math.Abs(d.CDNs[0].TakeUp-(0.2+0.8*d.Split["alpha"])) > 0.02 || warns(d.Warnings, "ignore the split") {
		t.Errorf("got %+v in %+v", o, d)
	}

	l = newLoop(t, testConfig("topk"), 20)
	l.deaf = 1
	if d := l.run(60).decision("europe"); !warns(d.Warnings, "viewers ignore the split") || d.Obedience.Following > 0.02 {
		t.Errorf("got %+v in %+v", d.Obedience, d)
	}
}

func TestViewersAreReleasedOffASlowCDNOnlyWithMoves(t *testing.T) {
	left := map[bool]float64{}
	for _, enabled := range []bool{false, true} {
		cfg := testConfig("budget")
		cfg.Moves.Enabled = enabled
		for i := range cfg.CDNs {
			cfg.CDNs[i].Billing, cfg.CDNs[i].Tiers = "volume", flat(0.02)
		}
		l := newLoop(t, cfg, 23).run(15)
		before := l.mbps("alpha")
		l.slowness[0] = 3
		for range 8 {
			if d := l.run(1).decision("europe"); !enabled && d.Release != nil {
				t.Fatalf("with moves off: %+v", d)
			}
		}
		left[enabled] = l.mbps("alpha") / before
	}
	if left[true] > 0.5*left[false] {
		t.Errorf("of the slow CDN's traffic, %.2f is left with moves and %.2f without", left[true], left[false])
	}
}

func TestReleasesThatNobodyObeysAreNotCountedOn(t *testing.T) {
	cfg := testConfig("budget")
	cfg.Moves.Enabled = true
	for i := range cfg.CDNs {
		cfg.CDNs[i].Billing, cfg.CDNs[i].Tiers = "volume", flat(0.02)
	}
	l := newLoop(t, cfg, 23)
	l.moving = 0.4
	l.run(15).slowness[0] = 3
	if moving := *l.run(25).decision("europe").Obedience.Moving; math.Abs(moving-0.4) > 0.05 {
		t.Errorf("%.2f are taken to move, and 0.4 do", moving)
	}
}

func TestAnAnnouncedCrowdRaisesThePlanAndTheForecast(t *testing.T) {
	l := newLoop(t, testConfig("budget"), 21).run(5)
	usual, bill := l.decisions.Forecasts[0].Steps, l.Bill()
	crowd := Event{Name: "final", Start: l.at.Add(3 * time.Minute), End: l.at.Add(time.Hour), Viewers: 40 * usual[0].Viewers}
	if err := l.SetEvents([]Event{crowd}); err != nil {
		t.Fatal(err)
	}

	l.Controller = mustRestore(t, l.Controller, l.cfg, l.view.Bundle)
	raised, last := l.Decide().Forecasts[0].Steps, len(usual)-1
	if raised[last].Arrivals < 1.5*usual[last].Arrivals || l.Bill().Projected < 1.5*bill.Projected {
		t.Errorf("arrivals went from %.0f to %.0f, and the projected bill from %.0f to %.0f",
			usual[last].Arrivals, raised[last].Arrivals, bill.Projected, l.Bill().Projected)
	}

	if err := l.SetEvents(nil); err != nil {
		t.Fatal(err)
	}
	if l.Decide(); l.Bill().Projected > 1.2*bill.Projected {
		t.Errorf("once it is cancelled the projected bill is %.0f, not about %.0f", l.Bill().Projected, bill.Projected)
	}
}

func TestAnAnnouncedCrowdIsExpectedToSurprise(t *testing.T) {
	l := newLoop(t, testConfig("budget"), 21).run(5)
	usual, viewers := l.budget.Plan.Scales.Surge[0], l.decisions.Forecasts[0].Steps[0].Viewers
	crowd := Event{Name: "final", Start: l.at.Add(time.Hour), End: l.at.Add(2 * time.Hour), Viewers: 40 * viewers}
	if err := l.SetEvents([]Event{crowd}); err != nil {
		t.Fatal(err)
	}

	l.Decide()
	if surge := l.budget.Plan.Scales.Surge[0]; surge < 10*usual {
		t.Errorf("the plan guards against a surge of %.0f Mbps, and of %.0f without the event", surge, usual)
	}
}

func TestTheFirstPlanGuessesItsErrorsFromTheTrace(t *testing.T) {
	firstError := func(delay time.Duration, noise float64) float64 {
		trained := *testbundle.Bundle(t)
		history, r := *trained.History, rand.New(rand.NewPCG(1, 2))
		history.Arrivals = nil
		for range trained.Groups {
			var arrivals []float32
			for len(arrivals) < len(trained.History.Arrivals[0]) {
				arrivals = append(arrivals, slices.Repeat([]float32{float32(100 * (1 + noise*r.Float64()))}, 5)...)
			}
			history.Arrivals = append(history.Arrivals, arrivals)
		}

		cfg := testConfig("budget")
		cfg.Telemetry.Delay, trained.History = &delay, &history
		return newLoopOn(t, cfg, &trained, 0).run(1).budget.Plan.Scales.Error[0]
	}
	smooth, rough, prompt := firstError(5*time.Minute, 0), firstError(5*time.Minute, 2), firstError(0, 2)
	if rough < 4*smooth || rough < 4*prompt {
		t.Errorf("errors of %.3f are expected of rough arrivals; %.3f of smooth ones, and %.3f without a delay", rough, smooth, prompt)
	}
}

func TestErrorsDoNotRatchetALevelUpWithinTheCushion(t *testing.T) {
	// Alpha is the best CDN, and is held to what is paid for. The others have room for everybody.
	rise := func(cushion float64) float64 {
		cfg := testConfig("budget")
		cfg.Telemetry.Delay = new(3 * time.Minute)
		cfg.CDNs[0].Commit = newLoop(t, testConfig("round_robin"), 8).run(60).mbps("alpha")
		l := newLoop(t, cfg, 8)
		l.lag, l.roughness, l.slowness = 3, 0.8, shares.PerCDN{1, 1.8, 1.8}

		plan := &l.run(5).budget.Plan // it is kept from here on
		plan.Made, plan.Until, plan.Even = plan.Made+clock.SamplesPerDay, plan.Made+clock.SamplesPerDay, false
		plan.Controls = planner.Controls{
			Level: accounts.PerAccount{0.3, 3, 3}, Restraints: accounts.PerAccount{0.8}, Cushion: cushion, Thrift: 1.5,
		}
		plan.Scales.Error[0] = 0.07
		l.run(15 * 60)
		if l.mbps("alpha") < 0.7*cfg.CDNs[0].Commit {
			t.Errorf("with a cushion of %v, alpha carries %.0f Mbps of its commit of %.0f", cushion, l.mbps("alpha"), cfg.CDNs[0].Commit)
		}
		return l.ledger.books.Accounts[0].Paid(clock.SampleOf(l.at))/cfg.CDNs[0].Commit - 1
	}
	if without, with := rise(0), rise(3); without < 0.1 || with > 0.01 {
		t.Errorf("the level rose by %.1f%% without a cushion, and by %.1f%% with one", 100*without, 100*with)
	}
}

func TestAJumpyGroupIsKeptOffPeakContracts(t *testing.T) {
	trained := *testbundle.Bundle(t)
	history := *trained.History
	history.Arrivals = slices.Clone(history.Arrivals)
	history.Arrivals[0] = slices.Clone(history.Arrivals[0])
	for at := range history.Arrivals[0] {
		if at%400 < 5 {
			history.Arrivals[0][at] *= 6
		}
	}
	trained.History = &history

	// Only alpha may burst, and all have room.
	l := newLoopOn(t, testConfig("budget"), &trained, 0).run(3)
	onAlpha := func(wariness float64) (jumpy, steady float64) {
		l.budget.Plan.Even = false
		l.budget.Plan.Controls = planner.Controls{Level: accounts.PerAccount{3, 3, 3}, Wariness: wariness, Thrift: 1.5}
		l.decisions = l.Decide()
		return l.decision(trained.Groups[0]).Split["alpha"], l.decision(trained.Groups[1]).Split["alpha"]
	}
	if jumpy, steady := onAlpha(1.2); jumpy < 0.9 || steady > 0.1 {
		t.Errorf("alpha gets %.2f of the jumpy group, and %.2f of the steady one", jumpy, steady)
	}
	if jumpy, steady := onAlpha(0); jumpy-steady > 0.5 {
		t.Errorf("without wariness too, alpha gets %.2f of the jumpy group, and %.2f of the steady one", jumpy, steady)
	}
}

func TestAPastCrowdIsNotExpectedAgain(t *testing.T) {
	projected := func(announced bool) float64 {
		cfg := testConfig("budget")
		l := newLoop(t, cfg, 0)
		day := testbundle.Trace()
		day = slices.Concat(day[len(day)/2:], day[:len(day)/4])
		start := l.at.Add(19 * time.Hour)
		for i := range day {
			row := &day[i]
			row.Time = l.at.Add(time.Duration(i/6) * time.Minute) // of two groups on three CDNs
			if row.Time.After(start) && row.Time.Before(start.Add(2*time.Hour)) {
				row.Viewers, row.NewViewers, row.Mbps = 9*row.Viewers, 9*row.NewViewers, 9*row.Mbps
			}
		}
		if announced {
			if err := l.SetEvents([]Event{{Name: "final", Start: start, End: start.Add(2 * time.Hour), Viewers: 1e9}}); err != nil {
				t.Fatal(err)
			}
		}
		l.Observe(day)
		l.Decide()
		return stats.Sum(l.budget.Plan.Projected[:])
	}
	if announced, surprise := projected(true), projected(false); announced > 0.5*surprise {
		t.Errorf("the next day is expected to cost %.0f after an announced crowd, and %.0f after another", announced, surprise)
	}
}
