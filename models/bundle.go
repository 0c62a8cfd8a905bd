package models

import (
	"time"

	"github.com/livesteer/livesteer/datasets"
)

// A Bundle holds every model that the controller needs. It must not be changed once it is in use.
type Bundle struct {
	Epoch   time.Duration
	Groups  []string
	CDNs    []string
	Metrics [3]bool // which of datasets.Metrics the trace has

	Arrivals *Forecaster
	QoS      *Characterizer
	Watch    *WatchTime
	History  *History

	// RoundRobin is the mean of each metric over viewer-epochs that an even split would have given on the trace.
	RoundRobin datasets.Metrics

	id string
}

// ID returns the checksum that identifies the bundle's content.
func (b *Bundle) ID() string { return b.id }
