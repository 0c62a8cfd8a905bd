package models

import "time"

// History is the end of the training trace, from which a newly started controller plans a billing period.
// Groups and CDNs are in the order of the [Bundle].
type History struct {
	Start time.Time
	// Arrivals holds new viewers by group and epoch, for at most 35 days. NaN is unknown.
	Arrivals [][]float32
	// Conditions holds, by group, CDN and step from Start, the measured harm over the harm that the usual curve gives
	// at that load, lightly denoised. 1 is usual. Gaps are filled, fading to 1.
	Conditions    [][][]float32
	ConditionStep time.Duration
}
