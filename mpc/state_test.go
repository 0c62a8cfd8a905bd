package mpc

import (
	"math"
	"os"
	"testing"

	"github.com/livesteer/livesteer/models"
)

// The first sample was saved after 100 epochs from 18:00, in which alpha had 1,000 viewers and one more each epoch, and beta
// 2,000 at 6,000 Mbps. Alpha collapsed in the last four, and the group asia is pinned. The second is that one, migrated.
func TestEveryVersionOfTheStateOpensWhole(t *testing.T) {
	bundle, err := models.Load("../models/testdata/bundle-v1")
	if err != nil {
		t.Fatal(err)
	}
	cfg := DefaultConfig()
	cfg.Billing.Period = "day"
	cfg.CDNs = []Contract{{Name: "alpha", Billing: "p95", Tiers: flat(1.5)}, {Name: "beta", Billing: "peak", Tiers: flat(0.8)}}

	for _, file := range []string{"state-v1.gob", "state-v2.gob"} {
		data, err := os.ReadFile("testdata/" + file)
		if err != nil {
			t.Fatal(err)
		}
		c, err := Restore(cfg, bundle, data)
		if err != nil {
			t.Fatal(err)
		}

		now, seen := c.Now()
		if !seen || now.Format("15:04") != "19:39" || !c.Seen || c.Groups[1].Name != "europe" || c.Pins[0].Group != "asia" {
			t.Errorf("%s: now is %v, %v; %+v", file, now, seen, c.stateV1)
		}
		// Alpha's 15th highest sample has 1,027 viewers.
		bill := c.Bill()
		if !near(bill.Total, 1027*2.5*1.5+6000*0.8) || math.Abs(*bill.QoS.Mean+3.92539) > 1e-5 {
			t.Errorf("%s: %+v", file, bill)
		}
		if math.Abs(bill.Projected-27498.29) > 0.01 || math.Abs(*bill.CDNs[0].LevelMbps-11022.23) > 0.01 ||
			math.Abs(c.budget.Plan.Controls.Restraints[1]-0.003377) > 1e-6 {
			t.Errorf("%s: the plan is lost: %+v", file, bill)
		}

		d := c.Decide()
		asia, europe, next := d.Groups[0], d.Groups[1], d.Forecasts[1].Steps[0]
		if asia.Split["beta"] != 0.75 || !europe.CDNs[0].Failing || math.Abs(next.Viewers-3142.6) > 1 {
			t.Errorf("%s: %+v", file, d)
		}
	}
}
