package mpc_test

import (
	"fmt"
	"log"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/mpc"
)

func ExampleLedger() {
	cfg := mpc.DefaultConfig()
	cfg.Epoch = 5 * time.Minute
	cfg.CDNs = []mpc.Contract{
		{Name: "alpha", Billing: "peak", Tiers: []mpc.Tier{{UpTo: 1000, Price: 0.9}, {Price: 0.5}}},
		{Name: "beta", Billing: "p95", Commit: 200, Tiers: []mpc.Tier{{Price: 1}}},
	}
	ledger, err := mpc.NewLedger(cfg)
	if err != nil {
		log.Fatal(err)
	}
	noon := time.Date(2026, 4, 1, 12, 0, 0, 0, time.UTC)
	ledger.Add([]datasets.Delivery{{Time: noon, CDN: "alpha", Mbps: 1500}, {Time: noon, CDN: "beta", Mbps: 9000}})
	for _, cdn := range ledger.Bill(noon).CDNs {
		fmt.Printf("%s costs %.0f, with %d free samples left\n", cdn.Name, cdn.Cost, cdn.FreeSamplesLeft)
	}
	// Output:
	// alpha costs 1150, with 0 free samples left
	// beta costs 200, with 431 free samples left
}
