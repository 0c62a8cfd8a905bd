package serving

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// metrics are what this instance counts. What the state says is read at each scrape, by [stateCollector].
type metrics struct {
	registry *prometheus.Registry

	requests           *prometheus.CounterVec
	latency            *prometheus.HistogramVec
	decide             prometheus.Histogram
	rows               prometheus.Counter
	storageFailures    prometheus.Counter
	checkpointFailures prometheus.Counter
	reloadFailed       prometheus.Gauge
}

func newMetrics(s *Server) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), stateCollector{s})
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	seconds := []float64{.001, .0025, .005, .01, .025, .1, .25, 1, 2.5, 10, 30}
	return &metrics{
		registry: registry,
		requests: with.NewCounterVec(prometheus.CounterOpts{
			Name: "livesteer_http_requests_total", Help: "Requests answered, by route and status.",
		}, []string{"route", "code"}),
		latency: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "livesteer_http_request_duration_seconds", Help: "Time to answer a request.", Buckets: seconds,
		}, []string{"route"}),
		decide: with.NewHistogram(prometheus.HistogramOpts{
			Name: "livesteer_decide_duration_seconds", Help: "Time to apply one entry of the log and decide, on the leader.", Buckets: seconds,
		}),
		rows:               counter("livesteer_rows_total", "Rows that this instance acknowledged."),
		storageFailures:    counter("livesteer_storage_failures_total", "Requests answered with 503 because storage or the leader failed."),
		checkpointFailures: counter("livesteer_checkpoint_failures_total", "Checkpoints that could not be written."),
		reloadFailed: with.NewGauge(prometheus.GaugeOpts{
			Name: "livesteer_reload_failed", Help: "1 if the last reload on this instance failed.",
		}),
	}
}

func init() { extend((*Server).addMetricsRoute) }

func (s *Server) addMetricsRoute() error {
	scrape := promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
	route(s, scopeRead, huma.Operation{
		OperationID: "get-metrics", Method: http.MethodGet, Path: "/metrics", Summary: "Read the Prometheus metrics",
		Responses: map[string]*huma.Response{"200": {
			Description: "The Prometheus text format",
			Content:     map[string]*huma.MediaType{"text/plain": {Schema: &huma.Schema{Type: huma.TypeString}}},
		}},
	}, func(context.Context, *struct{}) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			c := humaecho.UnwrapV4(ctx)
			scrape.ServeHTTP(c.Response(), c.Request())
		}}, nil
	})
	return nil
}
