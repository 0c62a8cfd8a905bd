package experiment

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/config"
)

const (
	contracts = `billing: {period: day}
cdns:
  - {name: alpha, billing: peak, tiers: [{up_to: 1000, price: 1}, {price: 0.5}]}
  - {name: beta, billing: peak, tiers: [{price: 0.3}]}
  - {name: gamma, billing: p95, tiers: [{price: 2}]}
`
	twoArms = "arms: [{name: control, policy: round_robin}, {name: trial, policy: cost_only}]"
)

var (
	monday = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)
	nan    = math.NaN()
)

func fileOf(t testing.TB, experiment string) *config.File {
	t.Helper()
	file, err := config.Parse([]byte(contracts + "experiment: {" + experiment + "}"))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func designOf(t testing.TB, experiment string) *design {
	t.Helper()
	d, err := newDesign(fileOf(t, experiment))
	if err != nil {
		t.Fatal(err)
	}
	return &d
}

// steady returns a row on alpha whose QoS is -5 times startup.
func steady(at time.Time, arm string, viewers, startup float64) datasets.Delivery {
	return datasets.Delivery{
		Time: at, Group: "europe", CDN: "alpha", Arm: arm, Viewers: viewers, NewViewers: viewers / 10, Mbps: nan,
		Metrics: datasets.Metrics{startup, nan, nan},
	}
}

func minutes(n int, rows func(at time.Time) []datasets.Delivery) (all []datasets.Delivery) {
	for t := range n {
		all = append(all, rows(monday.Add(time.Duration(t)*time.Minute))...)
	}
	return all
}

func analysed(t *testing.T, file *config.File, rows []datasets.Delivery) Report {
	t.Helper()
	r, err := Analyse(file, rows, nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(r); err != nil {
		t.Fatal(err)
	}
	return r
}

func warned(r Report, text string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, text) })
}

func expect(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-6*max(1, math.Abs(want))) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestEachArmIsBilledAsIfItHadAllViewers(t *testing.T) {
	rows := minutes(45*1440+60, func(at time.Time) []datasets.Delivery {
		trial := steady(at, "trial", 200, 0.75)
		trial.CDN = "beta"
		return []datasets.Delivery{steady(at, "control", 800, 1), trial, steady(at, "", 200, 9)}
	})
	r := analysed(t, fileOf(t, "arms: [{name: control, share: 0.8}, {name: trial}]"), rows)
	control, trial := r.Arms[0], r.Arms[1]
	// Control: 2,500 Mbps and the 500 of no arm on alpha, 1000 + 2000 × 0.5. Trial: 500 on alpha and 2,500 × 0.3 on beta.
	for _, p := range r.Periods {
		expect(t, "the control's day", p.Bills["control"], 2000)
		expect(t, "the trial's day", p.Bills["trial"], 1250)
	}
	if len(r.Periods) != 46 || !r.Periods[44].Whole || r.Periods[45].Whole || !warned(r, "17% of the viewing") {
		t.Errorf("%d periods, the last %+v; warnings %q", len(r.Periods), r.Periods[len(r.Periods)-1], r.Warnings)
	}
	expect(t, "bill", control.Bill, 46*2000)
	expect(t, "change of bill", trial.BillChange.Value, -0.375)
	expect(t, "QoS", control.QoS.Value, -5)
	expect(t, "difference", trial.QoSDifference.Value, 1.25)
	expect(t, "gain", trial.QoSGain.Interval.Lo, 0.25)
	expect(t, "viewer-hours", trial.ViewerHours, 200*(45*24+1))
}

func TestSwitchbackComparesWholeRoundsOnRealBills(t *testing.T) {
	const experiment = twoArms + ", switchback_from: 2026-01-06"
	d := designOf(t, experiment)
	rows := minutes(6*1440, func(at time.Time) []datasets.Delivery {
		row := steady(at, "whatever", 400, 1)
		if from, _ := d.period(at); d.armInTurn(d.turn(from)) == 1 {
			row.CDN, row.Metrics[0] = "beta", 1.1
		}
		return []datasets.Delivery{row}
	})
	r := analysed(t, fileOf(t, experiment), rows)
	if !r.From.Equal(monday.AddDate(0, 0, 1)) || !r.To.Equal(monday.AddDate(0, 0, 5)) || len(r.Periods) != 5 || len(r.Periods[0].Bills) != 1 || r.SampleRatio != nil {
		t.Errorf("%+v", r)
	}
	expect(t, "change of bill", r.Arms[1].BillChange.Interval.Hi, -0.7)
	expect(t, "gain", r.Arms[1].QoSGain.Value, -0.1)
	expect(t, "viewer-hours", r.Arms[1].ViewerHours, 400*48)
}

func TestTurnsFollowTheBillingCalendar(t *testing.T) {
	for period, first := range map[string]string{"day": "2026-03-04", "week": "2026-03-09", "month": "2026-04-01"} {
		file := fileOf(t, "arms: [{name: a}, {name: b}, {name: c}], switchback_from: 2026-03-04")
		file.Billing.Period, file.Billing.Timezone = period, "America/Santiago"
		d, _ := newDesign(file)
		zone, _ := time.LoadLocation(file.Billing.Timezone)
		if got := d.start.In(zone).Format(time.DateTime); got != first+" 00:00:00" {
			t.Errorf("%s: the first turn begins %s", period, got)
		}
		orders := map[[3]int]bool{}
		var order [3]int
		for turn, from := 0, d.start; turn < 600; turn++ {
			if d.turn(from) != turn {
				t.Fatalf("%s: the period from %v is turn %d, not %d", period, from, d.turn(from), turn)
			}
			if order[turn%3] = d.armInTurn(turn); turn%3 == 2 {
				orders[order] = true
			}
			_, from = d.period(from)
		}
		if len(orders) != 6 {
			t.Errorf("%s: rounds ran in the orders %v", period, orders)
		}
	}
}

func TestThinDataGivesWarningsNotNumbers(t *testing.T) {
	file := fileOf(t, twoArms)
	r := analysed(t, file, []datasets.Delivery{steady(monday, "control", 100, 1)})
	if r.Arms[0].QoS.Interval != nil || r.Arms[1].QoS != nil || r.Arms[1].QoSDifference != nil || !warned(r, "no intervals yet") || !warned(r, "arm trial reports 0") {
		t.Errorf("one row: %+v", r)
	}

	r = analysed(t, file, minutes(120, func(at time.Time) []datasets.Delivery {
		control := steady(at, "control", 100, 1)
		control.Metrics[datasets.StallFreq] = 3
		return []datasets.Delivery{control, steady(at, "trial", 100, 1)}
	}))
	if excludes(r.Arms[1].QoSDifference, 0) || !warned(r, "arm trial reports 1") {
		t.Errorf("an arm that does not report its stalls: %+v, %q", r.Arms[1].QoSDifference, r.Warnings)
	}

	for arm, want := range map[string]string{"": "--columns arm=", "Control": `the trace has "Control"`} {
		if _, err := Analyse(file, []datasets.Delivery{steady(monday, arm, 1, 1)}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("arm %q: %v", arm, err)
		}
	}
}
