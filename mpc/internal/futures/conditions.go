package futures

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// driftSamples estimates over how many samples a CDN's condition fades by e.
func driftSamples(h *models.History) float64 {
	const lanes = 16 // are enough
	if h == nil || h.ConditionStep <= 0 {
		return condition.Drift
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
		mean := stats.Sum(logs) / float64(len(logs))
		for i := far; i < len(logs); i++ {
			atNear += (logs[i] - mean) * (logs[i-near] - mean)
			atFar += (logs[i] - mean) * (logs[i-far] - mean)
		}
	}

	samples := float64(far-near) * float64(h.ConditionStep) / float64(clock.SampleLength) / math.Log(atNear/max(atFar, 1e-3*atNear))
	if !stats.Positive(samples) {
		return condition.Drift
	}
	return min(max(samples, 2), clock.SamplesPerDay/2)
}

func driftAndIncident(factor float64) (drift, incident float64) {
	if !stats.Positive(factor) {
		return 0, 0
	}
	log := math.Log(factor)
	drift = stats.Clamp(log, -condition.DriftBand, condition.DriftBand)
	return drift, log - drift
}

// drawConditions returns a cohort's conditions by future, CDN and sample: days of the training trace, which begin from
// the present condition. Across the futures each sample is as usual for its hour, so that a few futures are not biased.
func drawConditions(v *present.View, k *Cohort, habits *Habits, futures int, ahead clock.Span) []Conditions {
	out := make([]Conditions, futures)
	for f := range out {
		for cdn := range v.CDNs {
			out[f][cdn] = slices.Repeat([]float32{1}, ahead.Len())
		}
	}

	for start := ahead.From - clock.Mod(ahead.From, clock.SamplesPerDay); start < ahead.To; start += clock.SamplesPerDay {
		part := clock.Between(max(start, ahead.From), min(start+clock.SamplesPerDay, ahead.To))
		members, days := strata(futures, start, forMember), strata(futures, start, forConditionDay)
		for f := range out {
			copyConditions(v, &out[f], k.Members[pick(k.Weights, members[f])].Name, days[f], part, ahead.From)
		}
	}

	for cdn := range v.CDNs {
		hourly := k.hourly(v, habits, cdn)
		for at := range ahead.Len() {
			var total float32
			for f := range out {
				total += out[f][cdn][at]
			}
			for f := range out {
				out[f][cdn][at] *= float32(hourly[clock.Mod(ahead.From+at, clock.SamplesPerDay)*len(hourly)/clock.SamplesPerDay]) * float32(futures) / total
			}
		}

		// The drawn day is bent to begin from the present condition.
		drift, incident := driftAndIncident(k.Conditions[cdn])
		for f := range out {
			track := out[f][cdn]
			drawnDrift, drawnIncident := driftAndIncident(float64(track[0]))
			for at := range min(len(track), int(4*habits.Drift)) {
				shift := (drift-drawnDrift)*math.Exp(-float64(at)/habits.Drift) +
					incident*math.Exp(-float64(at)/condition.Incident)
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

// hourly returns a cohort's usual condition on a CDN in each hour of the day. Some CDNs are slow at rush hour whatever
// they are sent. A few days' drift looks like that too, so the hours' means are shrunk by the part that is chance.
func (k *Cohort) hourly(v *present.View, habits *Habits, cdn int) (hourly [24]float64) {
	const most = 16 // members, which stand for the others
	h, weight := v.Bundle.History, 0.0
	for m, o := range k.Members[:min(most, len(k.Members))] {
		g, c := slices.Index(v.Bundle.Groups, o.Name), slices.Index(v.Bundle.CDNs, v.TrainedAs[cdn])
		if h == nil || g < 0 || c < 0 || g >= len(h.Conditions) {
			continue
		}
		for hour, condition := range habits.wave(g, c) {
			hourly[hour] += k.Weights[m] * (condition - 1)
		}
		weight += k.Weights[m]
	}
	for hour := range hourly {
		hourly[hour] = 1 + hourly[hour]/max(weight, shares.Negligible)
	}
	return hourly
}

// dailyWave returns the mean of a track's drift by the hour, shrunk towards 1 by 1 − (variance by chance) / (variance seen).
func dailyWave(h *models.History, track []float32) (wave [24]float64) {
	var sums, squares, counts [24]float64
	for step, x := range track {
		hour := h.Start.Add(time.Duration(step) * h.ConditionStep).UTC().Hour()
		log := stats.Clamp(math.Log(max(float64(x), shares.Negligible)), -2*condition.DriftBand, 2*condition.DriftBand)
		sums[hour], squares[hour], counts[hour] = sums[hour]+log, squares[hour]+log*log, counts[hour]+1
	}
	days := float64(len(track)) * h.ConditionStep.Hours() / 24
	mean, seen, chance := stats.Sum(sums[:])/stats.Sum(counts[:]), shares.Negligible, 0.0
	for hour, count := range counts {
		if count > 0 {
			wave[hour] = sums[hour]/count - mean
			seen += wave[hour] * wave[hour]
			chance += (squares[hour]/count - sums[hour]*sums[hour]/(count*count)) / max(days-1, shares.Negligible)
		}
	}

	trust, total := max(0, 1-chance/seen), 0.0
	for hour := range wave {
		wave[hour] = math.Exp(trust * wave[hour])
		total += wave[hour]
	}
	for hour := range wave {
		wave[hour] *= float64(len(wave)) / total
	}
	return wave
}

// copyConditions fills part of one day from the same hours of the trace's day at position p, from 0 to 1.
func copyConditions(v *present.View, out *Conditions, group string, p float64, part clock.Span, origin int) {
	h := v.Bundle.History
	if h == nil || len(h.Conditions) == 0 || h.ConditionStep <= 0 {
		return
	}
	g := max(0, slices.Index(v.Bundle.Groups, group)) // a new group drifts like any other
	for cdn, name := range v.TrainedAs {
		c := slices.Index(v.Bundle.CDNs, name)
		if c < 0 { // a new CDN is as usual
			continue
		}
		track := h.Conditions[g][c]
		samples := int(time.Duration(len(track)) * h.ConditionStep / clock.SampleLength)
		if samples == 0 {
			continue
		}
		first := int(p*float64(samples/clock.SamplesPerDay))*clock.SamplesPerDay + clock.Mod(part.From-clock.SampleOf(h.Start), clock.SamplesPerDay)
		for i := range part.Len() {
			if x := track[time.Duration((first+i)%samples)*clock.SampleLength/h.ConditionStep]; x > 0 && x < 1e3 {
				out[cdn][part.From-origin+i] = x
			}
		}
	}
}
