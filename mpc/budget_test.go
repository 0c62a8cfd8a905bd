package mpc

import (
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/planner"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
	"github.com/livesteer/livesteer/mpc/internal/tuning"
)

func TestBudgetMeetsTheTargetForLessThanRoundRobin(t *testing.T) {
	even := newLoop(t, testConfig("round_robin"), 0).run(1440).Bill()
	cfg := testConfig("budget")
	cfg.QoS.Target = even.QoS.Mean
	l := newLoop(t, cfg, 0)
	burst := false
	for range 1440 {
		burst = burst || l.run(1).decision("europe").CDNs[0].Bursting
	}
	bill := l.Bill()
	if *bill.QoS.Mean < *even.QoS.Mean*(1+tuning.Default.Objective.NearEnough) || bill.Total > 0.95*even.Total || !burst {
		t.Errorf("bill %.0f at QoS %.3f, burst %v; round-robin %.0f at %.3f", bill.Total, *bill.QoS.Mean, burst, even.Total, *even.QoS.Mean)
	}
}

func TestViewersLeaveACollapsedCDNAndReturnGradually(t *testing.T) {
	cfg := testConfig("budget")
	cfg.QoS.Target = new(-100.0) // only the price counts, so all go to gamma
	for i := range cfg.CDNs {
		cfg.CDNs[i].Billing = accounts.Volume
	}
	l := newLoop(t, cfg, 22).run(20)
	share := func() float64 { return l.decision("europe").Split["gamma"] }
	before := share()
	l.slowness[2] = 6
	if l.run(1); l.decision("europe").CDNs[2].Failing {
		t.Error("one bad report counted as a collapse")
	}
	l.run(2)
	if d := l.decision("europe"); before < 0.5 || share() > present.MaxTrickle || share() == 0 || d.Order[2] != "gamma" || !warns(d.Warnings, "gamma is failing") {
		t.Fatalf("share went from %v to %v: %+v", before, share(), d)
	}
	l.run(10).slowness[2] = 1
	if l.run(5); share() > 0.1 || l.decision("europe").CDNs[2].Failing {
		t.Errorf("five epochs after the recovery its share is %v", share())
	}
	if l.run(15); share() < 0.5 {
		t.Errorf("its share is still %v", share())
	}
}

func TestNoCDNIsFailingIfAllAre(t *testing.T) {
	l := newLoop(t, testConfig("topk"), 22).run(3)
	l.slowness = shares.PerCDN{9, 9, 9}
	if d := l.run(4).decision("europe"); warns(d.Warnings, "failing") {
		t.Errorf("got %v", d.Warnings)
	}
}

func TestATargetOutOfReachIsReported(t *testing.T) {
	cfg := testConfig("budget")
	cfg.QoS.Target = new(-0.5)
	l := newLoop(t, cfg, 23).run(25)
	bill := l.Bill()
	if !warns(l.decision("europe").Warnings, "cannot be reached") || !warns(bill.Warnings, "cannot be reached") || bill.QoS.Met || *bill.QoS.Projected > -1 {
		t.Errorf("got %+v", bill)
	}
}

func TestForbiddenBurstsAreNeverMade(t *testing.T) {
	cfg := testConfig("budget")
	cfg.CDNs[0].Burst = new(false)
	l := newLoop(t, cfg, 23)
	for range 55 {
		if d := l.run(1).decision("europe"); d.CDNs[0].Bursting {
			t.Fatalf("%+v", d)
		}
	}
}

func TestWhereNothingIsBetterTheSplitIsEven(t *testing.T) {
	// With equal prices by volume every split costs the same, and with no weights every split is as good.
	cfg := testConfig("budget")
	cfg.QoS.Weights = Weights{}
	for i := range cfg.CDNs {
		cfg.CDNs[i].Billing, cfg.CDNs[i].Tiers = accounts.Volume, flat(0.02)
	}
	planned := newLoop(t, cfg, 23).run(30).Bill().Total
	cfg.Policy = "round_robin"
	if even := newLoop(t, cfg, 23).run(30).Bill().Total; planned > even*(1+1e-6) {
		t.Errorf("budget costs %v, round-robin %v", planned, even)
	}
}

func TestAStartInMidPeriodCountsTheWholePeriod(t *testing.T) {
	cfg := testConfig("budget")
	cfg.Billing.Period = "week"
	l, rows := newLoop(t, cfg, 0), testbundle.Trace()
	for batch := range slices.Chunk(rows, len(rows)/8) {
		l.Observe(batch)
		l.decisions = l.Decide()
	}
	rough := l.budget.Plan.Made
	ledger, _ := NewLedger(cfg)
	ledger.Add(rows)
	got, want := l.Bill(), ledger.Bill(rows[0].Time)
	if !near(got.Total, want.Total) || got.Projected < got.Total || *l.decision("europe").CDNs[0].LevelMbps < want.CDNs[0].Billed {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if l.run(1); l.budget.Plan.Made <= rough || l.budget.Plan.Searched != l.budget.Plan.Made {
		t.Errorf("the first live epoch made no full plan: %+v", l.budget)
	}
}

func TestACollapseIsSeenInRowsThatComeLate(t *testing.T) {
	l := newLoop(t, testConfig("topk"), 22)
	l.ahead = 2 * time.Minute
	l.run(5).slowness[2] = 6
	if d := l.run(3).decision("europe"); !d.CDNs[2].Failing || d.Split["gamma"] > present.MaxTrickle {
		t.Errorf("got %+v", d)
	}
}

func TestBackfilledRowsChangeThePlan(t *testing.T) {
	l := newLoop(t, testConfig("budget"), 23).run(25)
	l.Observe([]datasets.Delivery{{Time: l.at.Add(-9 * time.Hour), Group: "europe", CDN: "beta", Viewers: 1e7, Metrics: datasets.Metrics{50, 50, 50}}})
	if d := l.Decide(); !warns(d.Warnings, "cannot be reached") || *l.Bill().QoS.Projected > -100 {
		t.Errorf("got %q, %+v", d.Warnings, l.Bill().QoS)
	}
}

func TestDecidingTwiceChangesNothing(t *testing.T) {
	l := newLoop(t, testConfig("budget"), 23).run(24)
	if before := l.budget; !reflect.DeepEqual(l.Decide(), l.decisions) || !reflect.DeepEqual(l.budget.Plan, before.Plan) || l.budget.Watched != before.Watched {
		t.Errorf("%+v\n%+v", before, l.budget)
	}
}

func TestPlansAreTheSameOnAnyCores(t *testing.T) {
	on := func(cores int) *loop {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		return newLoop(t, testConfig("budget"), 20).run(3)
	}
	if one, four := on(1), on(4); one.budget.Plan != four.budget.Plan || !reflect.DeepEqual(one.decisions, four.decisions) {
		t.Errorf("one core plans %+v, and four %+v", one.budget.Plan.Controls, four.budget.Plan.Controls)
	}
}

func TestOnlyDailyContractsHaveALevelForTodayAndItEndsWithTheDay(t *testing.T) {
	cfg := testConfig("budget")
	cfg.Billing.Period, cfg.QoS.Target = "week", new(-3.0)
	cfg.CDNs[0].Billing, cfg.CDNs[1].Billing = accounts.DailyPeak, accounts.DailyPeak
	l := newLoop(t, cfg, 15).run(2)
	if today := l.budget.Plan.Controls.Today; today[0] == 0 && today[1] == 0 || today[2] != 0 {
		t.Errorf("today's levels differ from later days' by %.2f", today[:3])
	}

	// A plan can outlive its day, as it does while rows come in bulk.
	l.budget.Plan.Even = false
	l.budget.Plan.Controls = planner.Controls{Level: accounts.PerAccount{1}, Today: accounts.PerAccount{0.5}}
	const total = 1e9
	now := clock.SampleOf(l.at)
	today, tomorrow := l.budget.Level(l.ledger.books, 0, now, total), l.budget.Level(l.ledger.books, 0, now+clock.SamplesPerDay, total)
	if today != 1.5*total || tomorrow != total {
		t.Errorf("the level is %g today and %g tomorrow", today, tomorrow)
	}
}

func TestAnAbsurdTargetCostsNoMoreThanAFarOne(t *testing.T) {
	bill := func(target float64) float64 {
		cfg := testConfig("budget")
		cfg.QoS.Target = &target
		return newLoop(t, cfg, 23).run(25).Bill().Total
	}
	if far, absurd := bill(-1), bill(0); math.Abs(absurd/far-1) > 0.02 {
		t.Errorf("a target of -1 costs %v, and one of 0 costs %v", far, absurd)
	}
}

func TestWhatACapacityTurnsAwayGoesToTheNextCheapest(t *testing.T) {
	cfg := testConfig("budget")
	cfg.QoS.Target, cfg.CDNs[2].CapacityMbps = new(-100.0), 2000
	for i := range cfg.CDNs {
		cfg.CDNs[i].Billing = accounts.Volume
	}
	if d := newLoop(t, cfg, 23).run(30).decision("europe"); d.Split["alpha"] > present.MaxTrickle {
		t.Errorf("the dearest CDN gets %v", d.Split)
	}
}
