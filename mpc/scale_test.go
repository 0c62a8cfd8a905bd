package mpc

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/training"
)

// BenchmarkBudget times whole epochs early in a month, with networks of the default size, five weeks of history and
// a delay of five minutes.
// The slowest epoch is one that searches for a plan afresh.
func BenchmarkBudget(b *testing.B) {
	cfg := DefaultConfig()
	for i, billing := range []string{accounts.P95, accounts.P95, accounts.Peak, accounts.DailyPeak, accounts.Volume} {
		cfg.CDNs = append(cfg.CDNs, Contract{Name: fmt.Sprint("cdn", i), Billing: billing, Tiers: flat([]float64{1.2, 1, 0.6, 0.9, 0.005}[i])})
	}
	cfg.Telemetry.Delay = new(5 * time.Minute)
	start := april.AddDate(0, 0, -35)
	grid, err := features.FromDelivery(datasets.Synthetic(datasets.SyntheticOptions{Seed: 1, Start: start, Days: 35, CDNs: cfg.CDNNames()}),
		features.GridOptions{Epoch: cfg.Epoch, MbpsPerViewer: cfg.MbpsPerViewer, CDNs: cfg.CDNNames()})
	if err != nil {
		b.Fatal(err)
	}
	trained, err := training.Train(b.Context(), grid, training.Options{Seed: 1, Effort: 0.01})
	if err != nil {
		b.Fatal(err)
	}
	for _, groups := range []int{100, 1000} {
		b.Run(fmt.Sprint("groups=", groups), func(b *testing.B) {
			const epochs = 60
			rows := datasets.Synthetic(datasets.SyntheticOptions{Seed: 2, Start: april, Epochs: epochs, Groups: groups, CDNs: cfg.CDNNames()})
			bundle := widen(trained, rows[:len(rows)/epochs])
			var slowest, all time.Duration
			var memory runtime.MemStats
			for b.Loop() {
				c, err := New(cfg, bundle)
				if err != nil {
					b.Fatal(err)
				}
				for epoch := range slices.Chunk(rows, len(rows)/epochs) {
					began := time.Now()
					c.Observe(epoch)
					c.Decide()
					c.Bill()
					slowest, all = max(slowest, time.Since(began)), all+time.Since(began)
				}
				runtime.ReadMemStats(&memory)
			}
			b.ReportMetric(all.Seconds()/float64(b.N*epochs), "s/epoch")
			b.ReportMetric(slowest.Seconds(), "s/slowest-epoch")
			b.ReportMetric(float64(memory.Sys)/1e9, "GB")
		})
	}
}

// widen gives every group of the rows its own copy of a trained group's history.
func widen(trained *models.Bundle, rows []datasets.Delivery) *models.Bundle {
	from := trained.History
	bundle := &models.Bundle{
		Epoch: trained.Epoch, CDNs: trained.CDNs, Metrics: trained.Metrics, RoundRobin: trained.RoundRobin,
		Arrivals: trained.Arrivals, ARIMA: trained.ARIMA, QoS: trained.QoS, Watch: trained.Watch,
		History: &models.History{Start: from.Start, ConditionStep: from.ConditionStep},
	}
	for _, row := range rows {
		if slices.Contains(bundle.Groups, row.Group) {
			continue
		}
		like, h := len(bundle.Groups)%len(trained.Groups), bundle.History
		var conditions [][]float32
		for _, track := range from.Conditions[like] {
			conditions = append(conditions, slices.Clone(track))
		}
		bundle.Groups = append(bundle.Groups, row.Group)
		h.Arrivals, h.Conditions = append(h.Arrivals, slices.Clone(from.Arrivals[like])), append(h.Conditions, conditions)
	}
	return bundle
}
