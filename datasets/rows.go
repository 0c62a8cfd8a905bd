// Package datasets reads and writes delivery traces, session logs and series, and makes a synthetic trace.
//
// An unknown number is NaN throughout, never zero.
package datasets

import "time"

// DefaultGroup is the group of rows that name none.
const DefaultGroup = "default"

// Indexes into [Metrics].
const (
	Startup   = iota // seconds from a viewer's request to the first frame
	StallFreq        // stalls per viewer
	StallRate        // share of watch time spent stalled
)

// Metrics holds the QoS metrics. Lower is better, and NaN is unknown.
type Metrics [3]float64

// MetricNames returns the column name of each metric, in the order of [Metrics].
func MetricNames() [3]string { return [3]string{"startup_s", "stall_freq", "stall_rate"} }

// A Delivery is what one CDN served to one group in the epoch that begins at Time.
type Delivery struct {
	Time       time.Time
	Group      string
	CDN        string
	Arm        string  // the experiment arm, if any; rows of different arms add up
	Viewers    float64 // including NewViewers
	NewViewers float64
	Mbps       float64
	Metrics    Metrics
}

// A Session is one viewer's visit.
type Session struct {
	Start   time.Time
	Seconds float64 // NaN if the visit had not ended when the log was written
	Group   string
	CDN     string
	Arm     string
	Metrics Metrics
}

// A Series is one quantity over time. Times ascend and do not repeat.
type Series struct {
	ID     string
	Times  []time.Time
	Values []float64
}
