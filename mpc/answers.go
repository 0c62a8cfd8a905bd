package mpc

import (
	"slices"
	"strings"
	"time"
)

// Decisions are the controller's answers for one epoch. They never change once returned, and hold no NaN.
type Decisions struct {
	Epoch        time.Time  `json:"epoch"`
	DelaySeconds float64    `json:"delay_s"` // of telemetry, as configured or measured
	Timing       Timing     `json:"timing,omitzero"`
	Groups       []Decision `json:"groups"`    // by name
	Forecasts    []Forecast `json:"forecasts"` // one for each of Groups
	Default      Decision   `json:"default"`   // for a group that has not been seen
	Warnings     []string   `json:"warnings"`  // those that concern every group

	// PeakMbps is the most that all CDNs together are known to have carried. A fallback leaves room for it.
	PeakMbps float64 `json:"peak_mbps,omitempty"`

	// Alternatives are like Forecasts, by the forecaster that does not steer. There are none if the bundle has only one.
	Alternatives []Forecast `json:"alternatives,omitempty"`
}

// Find returns the index of a group in Groups and Forecasts.
func (d *Decisions) Find(group string) (int, bool) {
	return slices.BinarySearchFunc(d.Groups, group, func(d Decision, name string) int { return strings.Compare(d.Group, name) })
}

// A Decision splits one group's new viewers.
type Decision struct {
	Group        string             `json:"group"`
	Epoch        time.Time          `json:"epoch"`
	DelaySeconds float64            `json:"delay_s" doc:"The telemetry's delay, as configured or measured, by which the epoch is later than the one after the newest observed"`
	Policy       string             `json:"policy"`
	Split        map[string]float64 `json:"split" doc:"Share of new viewers for every CDN; the shares sum to 1"`
	Release      map[string]float64 `json:"release,omitempty" doc:"With moves: the share of a CDN's present viewers that is asked to follow the split too, once, in this epoch"`
	Order        []string           `json:"order" doc:"The CDNs that the group may use, best fallback first; failing and drained ones come last"`
	Obedience    *Obedience         `json:"obedience,omitempty" doc:"How the group's new viewers have followed the splits; left out until that has been seen"`
	Pinned       bool               `json:"pinned"`
	KeptUntil    time.Time          `json:"kept_until,omitzero" doc:"The observed time after which the group is forgotten unless a row comes; absent if it never is"`
	CDNs         []Reason           `json:"cdns"`
	Warnings     []string           `json:"warnings"`

	BeyondTraining bool `json:"beyond_training,omitempty" doc:"The audience is far above or far below any that the model has seen"`
	NoSoundCDN     bool `json:"no_sound_cdn,omitempty" doc:"Every CDN looks bad, so none counts as failing for its metrics"`
}

// Obedience is how a group's new viewers follow its splits. The split that is served makes up for it.
type Obedience struct {
	Following     float64            `json:"following" doc:"The share of new viewers that follows the split"`
	Deaf          map[string]float64 `json:"deaf" doc:"The share of new viewers that goes to each CDN whatever the split"`
	Ignored       bool               `json:"ignored,omitempty" doc:"So few follow that no saving can be expected"`
	TakeUpSeconds float64            `json:"take_up_s" doc:"The time constant with which a new split takes hold; 0 is at once"`
	Moving        *float64           `json:"moving,omitempty" doc:"With moves: the share of released viewers that moves, the deaf aside"`
}

// A Reason says why a CDN got its share.
type Reason struct {
	Name             string           `json:"name"`
	Share            float64          `json:"share"`
	TakeUp           float64          `json:"take_up" doc:"The share of new viewers that it is expected to get, given how they follow the split"`
	Viewers          float64          `json:"viewers" doc:"The group's viewers expected on this CDN in the epoch"`
	Mbps             float64          `json:"mbps" doc:"Their traffic"`
	Earned           float64          `json:"earned,omitempty" doc:"The greatest share that a CDN has earned so far, while it is new to the model"`
	PredictedQoS     float64          `json:"predicted_qos" doc:"At that number of viewers"`
	PredictedMetrics PredictedMetrics `json:"predicted_metrics" doc:"What that QoS is made of"`
	LevelMbps        *float64         `json:"level_mbps" doc:"The traffic of all groups that is or will be paid for; null under volume billing"`
	HeadroomMbps     *float64         `json:"headroom_mbps" doc:"The level less the expected traffic; negative in a burst"`
	Bursting         bool             `json:"bursting" doc:"Above its level, on free p95 samples"`
	Allowed          bool             `json:"allowed"`
	Failing          bool             `json:"failing" doc:"For this group its metrics have collapsed, viewers do not arrive, its rows have stopped or its probes fail; the warnings say which"`
	Outage           string           `json:"outage,omitempty" enum:"viewers_missing,starts_fail,rows_stopped" doc:"How the rows show that it has stopped serving this group's new viewers, if they do"`
	Drained          bool             `json:"drained"`
}

// A Forecast is what the models expect of one group, if its split is held.
type Forecast struct {
	Group string         `json:"group"`
	Model string         `json:"model" doc:"Of the arrivals: lstm_nalu, arima, or naive for the last value"`
	Steps []ForecastStep `json:"steps"`
}

// A ForecastStep is one epoch of a forecast.
type ForecastStep struct {
	Epoch      time.Time `json:"epoch"`
	Arrivals   float64   `json:"arrivals"`
	ArrivalsLo float64   `json:"arrivals_lo_90"`
	ArrivalsHi float64   `json:"arrivals_hi_90"`
	Viewers    float64   `json:"viewers"`
	QoS        float64   `json:"qos"`

	Metrics PredictedMetrics `json:"metrics" doc:"What that QoS is made of"`
}

// PredictedMetrics are a predicted QoS in a viewer's terms. A metric that the models lack is 0, and left out of JSON.
type PredictedMetrics struct {
	Startup   float64 `json:"startup_s,omitzero" doc:"Seconds until playback begins"`
	StallFreq float64 `json:"stall_freq,omitzero" doc:"Stalls per viewer and minute"`
	StallRate float64 `json:"stall_rate,omitzero" doc:"The stalled share of watch time"`
}

// Overrides are an operator's orders, which every policy obeys.
type Overrides struct {
	// Drained CDNs get no new viewers, unless a group has no other CDN.
	Drained []string `json:"drained"`
	// Pinned fixes the splits of groups. A drain comes before a pin, and a pin before the limits on shares.
	Pinned map[string]map[string]float64 `json:"pinned"`
}
