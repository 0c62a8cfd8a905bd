package mpc

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/models"
)

const (
	// A condition within this many logs of the usual is drift, and fades slowly; the rest is an incident.
	driftBand       = 0.35
	incidentSamples = 6.0
)

// driftSamples estimates over how many samples a CDN's condition fades by e.
func driftSamples(h *models.History) float64 {
	const fallback, lanes = 24, 16
	if h == nil || h.ConditionStep <= 0 {
		return fallback
	}
	// Two lags, since noise lowers the correlation at both alike.
	near, far := max(1, int(10*time.Minute/h.ConditionStep)), max(2, int(70*time.Minute/h.ConditionStep))
	atNear, atFar := 0.0, 0.0
	tracks := slices.Concat(h.Conditions[:min(len(h.Conditions), lanes)]...)
	for _, track := range tracks {
		logs := make([]float64, len(track))
		for i, x := range track {
			logs[i], _ = driftAndIncident(float64(x))
		}
		mean := sum(logs) / float64(len(logs))
		for i := far; i < len(logs); i++ {
			atNear += (logs[i] - mean) * (logs[i-near] - mean)
			atFar += (logs[i] - mean) * (logs[i-far] - mean)
		}
	}
	samples := float64(far-near) * float64(h.ConditionStep) / float64(sampleLength) / math.Log(atNear/max(atFar, 1e-3*atNear))
	if !positive(samples) {
		return fallback
	}
	return min(max(samples, 2), samplesPerDay/2)
}

func driftAndIncident(condition float64) (drift, incident float64) {
	if !positive(condition) {
		return 0, 0
	}
	log := math.Log(condition)
	drift = min(max(log, -driftBand), driftBand)
	return drift, log - drift
}

// drawConditions returns a cohort's conditions by future, CDN and sample: days of the training trace, which begin from
// the present condition. Across the futures each sample is usual on average, so that a few futures are not biased.
func (c *Controller) drawConditions(k *cohort, futures int, ahead span) [][maxCDNs][]float32 {
	out := make([][maxCDNs][]float32, futures)
	for f := range out {
		for cdn := range c.cfg.CDNs {
			out[f][cdn] = slices.Repeat([]float32{1}, ahead.len())
		}
	}
	for start := ahead.from - mod(ahead.from, samplesPerDay); start < ahead.to; start += samplesPerDay {
		members, days := strata(futures, start, 3), strata(futures, start, 4)
		for f := range out {
			c.copyConditions(&out[f], k.members[pick(k.weights, members[f])].Name, days[f], span{max(start, ahead.from), min(start+samplesPerDay, ahead.to)}, ahead.from)
		}
	}
	for cdn := range c.cfg.CDNs {
		for at := range ahead.len() {
			var total float32
			for f := range out {
				total += out[f][cdn][at]
			}
			for f := range out {
				out[f][cdn][at] *= float32(futures) / total
			}
		}
		drift, incident := driftAndIncident(k.present[cdn])
		for f := range out {
			track := out[f][cdn]
			drawnDrift, drawnIncident := driftAndIncident(float64(track[0]))
			for at := range min(len(track), int(4*c.planner.drift)) {
				shift := (drift-drawnDrift)*math.Exp(-float64(at)/c.planner.drift) + incident*math.Exp(-float64(at)/incidentSamples)
				if _, lasting := driftAndIncident(float64(track[at])); lasting*drawnIncident > 0 {
					shift -= lasting // an incident that is not happening
				} else {
					drawnIncident = 0
				}
				track[at] *= float32(math.Exp(shift))
			}
		}
	}
	return out
}

// copyConditions fills part of one day from the same hours of the trace's day at position p, from 0 to 1.
func (c *Controller) copyConditions(out *[maxCDNs][]float32, group string, p float64, part span, origin int) {
	h := c.bundle.History
	if h == nil || len(h.Conditions) == 0 || h.ConditionStep <= 0 {
		return
	}
	g := max(0, slices.Index(c.bundle.Groups, group)) // a new group drifts like any other
	for cdn, contract := range c.cfg.CDNs {
		track := h.Conditions[g][slices.Index(c.bundle.CDNs, contract.Name)]
		samples := int(time.Duration(len(track)) * h.ConditionStep / sampleLength)
		if samples == 0 {
			continue
		}
		first := int(p*float64(samples/samplesPerDay))*samplesPerDay + mod(part.from-sampleOf(h.Start), samplesPerDay)
		for i := range part.len() {
			if x := track[time.Duration((first+i)%samples)*sampleLength/h.ConditionStep]; x > 0 && x < 1e3 {
				out[cdn][part.from-origin+i] = x
			}
		}
	}
}
