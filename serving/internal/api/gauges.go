package api

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/livesteer/livesteer/serving/internal/replica"
)

// gauges lists the metrics that are read from the state, at each scrape.
var gauges = []func(scrape, *replica.View){
	telemetryGauges,
	fieldGauges,
	billGauges,
	splitGauges,
	modelGauges,
	safetyGauges,
}

// stateCollector reads gauges from one view, so they agree with each other and those of a vanished label vanish too.
type stateCollector struct{ api *API }

// Describe sends nothing, which leaves the set of metrics open.
func (stateCollector) Describe(chan<- *prometheus.Desc) {}

func (c stateCollector) Collect(metrics chan<- prometheus.Metric) {
	out, r, v := scrape(metrics), c.api.replica, c.api.replica.Now()
	out.flag("ready", "1 once decisions can be read.", v != nil)
	out.flag("leader", "1 on the instance that decides.", r.Leading())
	out.flag("storage_connected", "1 while NATS can be reached.", r.Store.Connected())
	out.flag("storage_too_few_replicas", "1 if a NATS stream had too few replicas when this instance opened it.",
		r.Store.TooFewReplicas())
	if v == nil {
		return
	}
	info := out.family("info", "What is in force.", "version", "policy", "config", "model")
	info(1, c.api.Version, v.Config.Policy, v.ConfigChecksum(), v.Model)
	out.flag("steering_address_doubtful", "1 while players are told to reload from an address that they cannot use.",
		len(c.api.address.warnings(v)) > 0)
	for _, collect := range gauges {
		collect(out, v)
	}
}

// A scrape takes gauges, and puts livesteer_ before their names.
type scrape chan<- prometheus.Metric

// family returns the function that reports a gauge's value for some values of its labels.
func (out scrape) family(name, help string, labels ...string) func(float64, ...string) {
	desc := prometheus.NewDesc("livesteer_"+name, help, labels, nil)
	return func(value float64, labels ...string) {
		// A name that is not UTF-8 cannot be a label; the other series are still worth having.
		if metric, err := prometheus.NewConstMetric(desc, prometheus.GaugeValue, value, labels...); err == nil {
			out <- metric
		}
	}
}

// gauge leaves out a value that is unknown.
func (out scrape) gauge(name, help string, value *float64) {
	if value != nil {
		out.family(name, help)(*value)
	}
}

func (out scrape) flag(name, help string, on bool) { out.family(name, help)(oneIf(on)) }

func telemetryGauges(out scrape, v *replica.View) {
	out.flag("stale", "1 while telemetry has stopped.", v.Stale)
	out.flag("fallback", "1 while the fallback split is in force.", v.Fallback)
	if !v.Newest.IsZero() {
		out.flag("live", "1 while the decisions are for about now, and not for rows of long ago.", v.Live(time.Now()))
		out.gauge("staleness_seconds", "Time since a new epoch last arrived.", new(time.Since(v.Advanced).Seconds()))
		out.gauge("newest_epoch_timestamp_seconds", "The start of the newest epoch observed.", new(float64(v.Newest.Unix())))
	}
	out.gauge("forecast_error_ratio",
		"Absolute error of the arrivals forecast for the epoch decided, as a share of arrivals, over some 60 epochs.",
		v.ForecastError)
}

func splitGauges(out scrape, v *replica.View) {
	out.gauge("pinned_groups", "Groups whose split an operator has fixed.", new(float64(len(v.Overrides.Pinned))))
	share := out.family("split", "A CDN's share of a group's new viewers.", "group", "cdn")
	failingIn := map[string]float64{}
	for _, decision := range v.Decisions.Groups {
		for _, cdn := range decision.CDNs {
			share(decision.Split[cdn.Name], decision.Group, cdn.Name)
			failingIn[cdn.Name] += oneIf(cdn.Failing)
		}
	}
	drained := out.family("cdn_drained", "1 while an operator has drained the CDN.", "cdn")
	failing := out.family("cdn_failing_groups", "Groups for which the CDN is failing.", "cdn")
	for _, cdn := range v.Config.CDNNames() {
		drained(oneIf(slices.Contains(v.Overrides.Drained, cdn)), cdn)
		failing(failingIn[cdn], cdn)
	}
}

func oneIf(on bool) float64 {
	if on {
		return 1
	}
	return 0
}
