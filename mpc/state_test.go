package mpc

import (
	"math"
	"os"
	"testing"
	"time"

	"github.com/livesteer/livesteer/models"
)

func restoreSample(t *testing.T, cfg Config, file string) *Controller {
	t.Helper()
	bundle, err := models.Load("../models/testdata/bundle-v1")
	if err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile("testdata/" + file)
	if err != nil {
		t.Fatal(err)
	}
	c, err := Restore(cfg, bundle, data)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// The sample was saved after 100 epochs from 18:00, in which alpha had 1,000 viewers and one more each epoch, and beta
// 2,000 at 6,000 Mbps. Alpha collapsed in the last four, and the group asia is pinned.
func TestAStateOfVersion1OpensWhole(t *testing.T) {
	cfg := DefaultConfig()
	cfg.Billing.Period = "day"
	cfg.CDNs = []Contract{{Name: "alpha", Billing: "p95", Tiers: flat(1.5)}, {Name: "beta", Billing: "peak", Tiers: flat(0.8)}}
	migrated := restoreSample(t, cfg, "state-v1.gob")

	for name, c := range map[string]*Controller{"migrated": migrated, "saved again": mustRestore(t, migrated, cfg, migrated.view.Bundle)} {
		now, seen := c.Now()
		if !seen || now.Format("15:04") != "19:39" || !c.Seen || c.Groups[1].Name != "europe" || c.Pins[0].Group != "asia" {
			t.Errorf("%s: now is %v, %v; %+v", name, now, seen, c.stateV1)
		}
		// Alpha's 15th highest sample has 1,027 viewers.
		bill := c.Bill()
		if !near(bill.Total, 1027*2.5*1.5+6000*0.8) || math.Abs(*bill.QoS.Mean+3.92539) > 1e-5 {
			t.Errorf("%s: %+v", name, bill)
		}
		if math.Abs(bill.Projected-27498.29) > 0.01 || math.Abs(*bill.CDNs[0].LevelMbps-11022.23) > 0.01 ||
			math.Abs(c.budget.Plan.Controls.Restraints[1]-0.003377) > 1e-6 {
			t.Errorf("%s: the plan is lost: %+v", name, bill)
		}

		d := c.Decide()
		asia, europe, next := d.Groups[0], d.Groups[1], d.Forecasts[1].Steps[0]
		if asia.Split["beta"] != 0.75 || !europe.CDNs[0].Failing || math.Abs(next.Viewers-3142.6) > 1 {
			t.Errorf("%s: %+v", name, d)
		}
	}
}

// The sample was saved after 100 epochs from 07:40, with rows 3 minutes late and 15% of the viewers deaf.
func TestAStateOfVersion2OpensWhole(t *testing.T) {
	cfg := DefaultConfig()
	cfg.Billing.Period, cfg.QoS.Target, cfg.Telemetry.Delay = "week", new(-3.5), new(3*time.Minute)
	cfg.CDNs = []Contract{{Name: "alpha", Billing: "p95", Tiers: flat(1.5)}, {Name: "beta", Billing: "daily_peak", Tiers: flat(0.8)}}
	c := restoreSample(t, cfg, "state-v2.gob")

	bill, plan, errs := c.Bill(), c.budget.Plan, c.budget.Errors
	europe := c.Decide().Groups[0]
	for name, got := range map[string][2]float64{
		"the bill":       {bill.Total, 169.1265},
		"its projection": {bill.Projected, 24609.20},
		"a level":        {plan.Controls.Level[0], 0.3940763},
		"today's":        {plan.Controls.Today[1], -0.1316475},
		"a restraint":    {plan.Controls.Restraints[1], 0.8},
		"the cushion":    {plan.Controls.Cushion, 3.755312},
		"the surge":      {plan.Scales.Surge[0], 1701.261},
		"the errors":     {errs.Size[0], 3949.843},
		"the forecasts":  {float64(len(errs.Pending)), 16},
		"the deaf":       {europe.Obedience.Deaf["alpha"], 0.1483211},
	} {
		if !(math.Abs(got[0]/got[1]-1) < 1e-6) {
			t.Errorf("%s: %v, want %v", name, got[0], got[1])
		}
	}
	if europe.Epoch.Format("15:04") != "09:20" {
		t.Errorf("the decision is for %v", europe.Epoch)
	}
}
