package replica

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// LatencyBuckets are the bounds of every histogram of seconds.
var LatencyBuckets = []float64{.001, .0025, .005, .01, .025, .1, .25, 1, 2.5, 10, 30}

// counts are the metrics of what happens to a replica. What its state says is read at each scrape, by package api.
type counts struct {
	decide                            prometheus.Histogram
	rows, doubted, checkpointFailures prometheus.Counter
	reloadFailed                      prometheus.Gauge
}

func newCounts(registry *prometheus.Registry) counts {
	with := promauto.With(registry)
	return counts{
		decide: with.NewHistogram(prometheus.HistogramOpts{
			Name: "livesteer_decide_duration_seconds", Buckets: LatencyBuckets,
			Help: "Time to apply one entry of the log and decide, on the leader.",
		}),
		rows: with.NewCounter(prometheus.CounterOpts{
			Name: "livesteer_rows_total", Help: "Rows that this instance acknowledged.",
		}),
		doubted: with.NewCounter(prometheus.CounterOpts{
			Name: "livesteer_rows_doubted_total", Help: "Those of them with a value that cannot be true, or hardly.",
		}),
		checkpointFailures: with.NewCounter(prometheus.CounterOpts{
			Name: "livesteer_checkpoint_failures_total", Help: "Checkpoints that could not be written.",
		}),
		reloadFailed: with.NewGauge(prometheus.GaugeOpts{
			Name: "livesteer_reload_failed", Help: "1 if the last reload on this instance failed.",
		}),
	}
}
