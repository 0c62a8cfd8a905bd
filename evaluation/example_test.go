package evaluation_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/evaluation"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/mpc"
	"github.com/livesteer/livesteer/training"
)

func ExampleBacktest() {
	growing := features.Regular{ID: "growing", Step: time.Minute}
	for t := range 100 {
		growing.Values = append(growing.Values, float64(t))
	}
	options := evaluation.BacktestOptions{Models: []string{"naive", "arima"}, Horizon: 3, TestFraction: 0.2}
	result, err := evaluation.Backtest(context.Background(), []features.Regular{growing}, options)
	if err != nil {
		log.Fatal(err)
	}
	for _, model := range result.Models {
		fmt.Printf("%s: MAE %.1f\n", model.Name, *model.MAE)
	}
	// Output:
	// naive: MAE 2.0
	// arima: MAE 0.0
}

func ExampleReplay() {
	cfg := mpc.DefaultConfig()
	cfg.Epoch, cfg.Billing.Period = 15*time.Minute, "day"
	for _, name := range []string{"alpha", "beta", "gamma"} {
		cfg.CDNs = append(cfg.CDNs, mpc.Contract{Name: name, Billing: "p95", Tiers: []mpc.Tier{{Price: 1}}})
	}
	rows := datasets.Synthetic(datasets.SyntheticOptions{Days: 3, Groups: 1, Epoch: cfg.Epoch})
	trace, err := features.FromDelivery(rows, features.GridOptions{Epoch: cfg.Epoch, CDNs: cfg.CDNNames()})
	if err != nil {
		log.Fatal(err)
	}
	options := evaluation.ReplayOptions{Policies: []string{"qos_only"}, Training: training.Options{Effort: 0.002}}
	result, err := evaluation.Replay(context.Background(), cfg, trace, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.From.Format(time.DateOnly), "better than round-robin:", result.Policies[0].Changes["qos"].Value > 0)
	// Output: 2026-01-07 better than round-robin: true
}
