package api

import (
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/livesteer/livesteer/internal/config"
	"github.com/livesteer/livesteer/mpc"
	"github.com/livesteer/livesteer/serving/internal/replica"
)

func TestSkippedEntriesAreAMetric(t *testing.T) {
	v := &replica.View{Config: new(config.File), Decisions: new(mpc.Decisions)}
	v.Published = &replica.Published{Skipped: 2}
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { safetyGauges(out, v) }))
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}

	values := map[string]float64{}
	for _, family := range families {
		values[family.GetName()] = family.GetMetric()[0].GetGauge().GetValue()
	}
	if values["livesteer_skipped_entries"] != 2 {
		t.Errorf("got %v", values)
	}
}
