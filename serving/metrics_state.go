package serving

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// stateCollector reads gauges from one view, so they agree with each other and those of a vanished label vanish too.
type stateCollector struct{ server *Server }

// Describe sends nothing, which leaves the set of metrics open.
func (stateCollector) Describe(chan<- *prometheus.Desc) {}

func (c stateCollector) Collect(out chan<- prometheus.Metric) {
	family := func(name, help string, labels ...string) func(float64, ...string) {
		desc := prometheus.NewDesc("livesteer_"+name, help, labels, nil)
		return func(value float64, labels ...string) {
			// A name that is not UTF-8 cannot be a label; the other series are still worth having.
			if metric, err := prometheus.NewConstMetric(desc, prometheus.GaugeValue, value, labels...); err == nil {
				out <- metric
			}
		}
	}
	gauge := func(name, help string, value *float64) {
		if value != nil {
			family(name, help)(*value)
		}
	}
	flag := func(name, help string, on bool) { family(name, help)(oneIf(on)) }

	s, v := c.server, c.server.now()
	flag("ready", "1 once decisions can be read.", v != nil)
	flag("leader", "1 on the instance that decides.", s.leading.Load())
	flag("storage_connected", "1 while NATS can be reached.", s.store.Connected())
	if v == nil {
		return
	}
	family("info", "What is in force.", "version", "policy", "config", "model")(1, s.opts.Version, v.config.Policy, checksum(v.Config), v.Model)
	flag("stale", "1 while telemetry has stopped.", v.stale)
	flag("fallback", "1 while the fallback split is in force.", v.fallback)
	if !v.Newest.IsZero() {
		gauge("staleness_seconds", "Time since a new epoch last arrived.", new(time.Since(v.Advanced).Seconds()))
		gauge("newest_epoch_timestamp_seconds", "The start of the newest epoch observed.", new(float64(v.Newest.Unix())))
	}
	gauge("forecast_error_ratio", "Absolute error of the arrivals forecast one epoch ahead, as a share of arrivals, over some 60 epochs.", v.ForecastError)
	gauge("qos", "The period's mean QoS so far.", v.bill.QoS.Mean)
	gauge("qos_target", "The mean QoS to reach.", &v.bill.QoS.Target)
	gauge("qos_projected", "The mean QoS expected at the period's end.", v.bill.QoS.Projected)
	gauge("bill", "What the period costs if no more traffic comes.", &v.bill.Total)
	gauge("bill_projected", "What the period is expected to cost at its end.", &v.bill.Projected)
	gauge("pinned_groups", "Groups whose split an operator has fixed.", new(float64(len(v.overrides.Pinned))))

	cost := family("cdn_bill", "A contract's cost if no more traffic comes.", "cdn")
	projected := family("cdn_bill_projected", "A contract's expected cost at the period's end.", "cdn")
	level := family("cdn_level_mbps", "Traffic that is or will be paid for.", "cdn")
	free := family("cdn_free_samples_left", "Samples that may still exceed a p95 contract's level at no cost.", "cdn")
	for _, cdn := range v.bill.CDNs {
		cost(cdn.Cost, cdn.Name)
		projected(cdn.Projected, cdn.Name)
		if cdn.LevelMbps != nil {
			level(*cdn.LevelMbps, cdn.Name)
		}
		if cdn.FreeSamples > 0 {
			free(float64(cdn.FreeSamplesLeft), cdn.Name)
		}
	}

	share := family("split", "A CDN's share of a group's new viewers.", "group", "cdn")
	failingIn := map[string]float64{}
	for _, decision := range v.decisions.Groups {
		for _, cdn := range decision.CDNs {
			share(decision.Split[cdn.Name], decision.Group, cdn.Name)
			failingIn[cdn.Name] += oneIf(cdn.Failing)
		}
	}
	drained := family("cdn_drained", "1 while an operator has drained the CDN.", "cdn")
	failing := family("cdn_failing_groups", "Groups for which the CDN's metrics have collapsed.", "cdn")
	for _, cdn := range v.config.CDNNames() {
		drained(oneIf(slices.Contains(v.overrides.Drained, cdn)), cdn)
		failing(failingIn[cdn], cdn)
	}
}

func oneIf(on bool) float64 {
	if on {
		return 1
	}
	return 0
}
