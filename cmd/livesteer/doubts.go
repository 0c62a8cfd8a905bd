package main

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/config"
	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/models"
)

// screenFor warns of a trace's values that a server would not believe, and returns the function that replaces them as
// a server does. It is nil if there are none.
func screenFor(cfg *config.File, trace iter.Seq[[]datasets.Delivery], warn func(string)) func([]datasets.Delivery) {
	usual := &models.Bundle{RoundRobin: typicalMetrics(trace)}
	doubted, example := 0, ""
	for rows := range trace {
		for _, row := range rows {
			count, _ := cfg.Screen([]datasets.Delivery{row}, usual)
			if count > 0 && doubted == 0 {
				example = fmt.Sprintf("at %s for group %q on %q (viewers %.6g, mbps %.6g)",
					row.Time.Format(time.RFC3339), row.Group, row.CDN, row.Viewers, row.Mbps)
			}
			doubted += count
		}
	}
	if doubted == 0 {
		return nil
	}

	warn(fmt.Sprintf("%d rows hold a value that cannot be true, such as kbit/s for Mbps or a metric in another unit; "+
		"one is %s; such values are not used, so correct them, or raise telemetry.max_mbps_per_viewer if the viewers "+
		"are a sample", doubted, example))
	return func(rows []datasets.Delivery) { cfg.Screen(rows, usual) }
}

// typicalMetrics returns the median of each metric's values above 0, or 0. A mean would follow the values to be judged.
func typicalMetrics(trace iter.Seq[[]datasets.Delivery]) (typical datasets.Metrics) {
	const kept = 2000 // in a reservoir sample
	var samples [len(typical)][]float64
	var seen [len(typical)]int
	rng := rand.New(rand.NewPCG(1, 1))
	for rows := range trace {
		for i := range rows {
			for m, value := range rows[i].Metrics {
				if !stats.Positive(value) {
					continue
				}
				seen[m]++
				if len(samples[m]) < kept {
					samples[m] = append(samples[m], value)
				} else if at := rng.IntN(seen[m]); at < kept {
					samples[m][at] = value
				}
			}
		}
	}

	for m, values := range samples {
		if len(values) > 0 {
			typical[m] = stats.Quantile(values, 0.5)
		}
	}
	return typical
}

// believedRows is screenFor for rows in memory, which it takes over.
func believedRows(cfg *config.File, rows []datasets.Delivery, warn func(string)) []datasets.Delivery {
	screen := screenFor(cfg, slices.Values([][]datasets.Delivery{rows}), warn)
	if screen == nil {
		return rows
	}
	screen(rows)
	return slices.DeleteFunc(rows, func(row datasets.Delivery) bool { return math.IsNaN(row.Viewers) })
}
