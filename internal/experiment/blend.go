package experiment

import (
	"cmp"
	"maps"
	"slices"

	"github.com/livesteer/livesteer/mpc"
)

// blendedPolicy is the policy of a decision that is the mean of the arms'.
const blendedPolicy = "experiment"

// blend returns what the arms' decisions amount to over all viewers.
func blend(arms []Arm) *mpc.Decisions {
	all := &mpc.Decisions{Groups: []mpc.Decision{}, Forecasts: []mpc.Forecast{}, Warnings: []string{}}
	names := map[string]bool{}
	for i, arm := range arms {
		if i == 0 || arm.Decisions.Epoch.After(all.Epoch) {
			all.Epoch, all.DelaySeconds = arm.Decisions.Epoch, arm.Decisions.DelaySeconds
		}
		for _, d := range arm.Decisions.Groups {
			names[d.Group] = true
		}
		all.Warnings = appendWarnings(all.Warnings, arm.Name, arm.Decisions.Warnings)
		all.PeakMbps = max(all.PeakMbps, arm.Decisions.PeakMbps)
		mix(&all.Default, &arm.Decisions.Default, arm)
	}
	all.Default.Group, all.Default.Epoch = arms[0].Decisions.Default.Group, all.Epoch
	for _, name := range slices.Sorted(maps.Keys(names)) {
		decision, forecast := mpc.Decision{Group: name, Epoch: all.Epoch}, mpc.Forecast{Group: name}
		alternative := forecast
		seen := 0.0 // the share of the arms that have a forecast
		for _, arm := range arms {
			i, ok := arm.Decisions.Find(name)
			if !ok {
				mix(&decision, &arm.Decisions.Default, arm)
				continue
			}
			mix(&decision, &arm.Decisions.Groups[i], arm)
			seen += arm.Share
			mixForecast(&forecast, arm.Decisions.Forecasts[i], arm.Share/seen)
			if i < len(arm.Decisions.Alternatives) {
				mixForecast(&alternative, arm.Decisions.Alternatives[i], arm.Share/seen)
			}
		}
		if alternative.Steps != nil {
			all.Alternatives = append(all.Alternatives, alternative)
		}
		all.Groups, all.Forecasts = append(all.Groups, decision), append(all.Forecasts, forecast)
	}
	return all
}

func appendWarnings(all []string, arm string, warnings []string) []string {
	for _, warning := range warnings {
		all = append(all, "arm "+arm+": "+warning)
	}
	return all
}

// mix adds one arm's decision to the blend. Arms list the same CDNs in the same order.
func mix(all, d *mpc.Decision, arm Arm) {
	if all.Split == nil {
		all.Policy, all.Split, all.Order, all.Pinned, all.Warnings = blendedPolicy, map[string]float64{}, d.Order, d.Pinned, []string{}
		all.DelaySeconds, all.Obedience = d.DelaySeconds, d.Obedience
		all.CDNs = make([]mpc.Reason, len(d.CDNs))
	}
	all.BeyondTraining, all.NoSoundCDN = all.BeyondTraining || d.BeyondTraining, all.NoSoundCDN || d.NoSoundCDN
	if d.KeptUntil.After(all.KeptUntil) {
		all.KeptUntil = d.KeptUntil
	}
	for name, share := range d.Split {
		all.Split[name] += arm.Share * share
	}
	for name, share := range d.Release {
		if all.Release == nil {
			all.Release = map[string]float64{}
		}
		all.Release[name] += arm.Share * share
	}
	for c, r := range d.CDNs {
		sum := &all.CDNs[c]
		sum.Name, sum.Allowed, sum.Drained = r.Name, sum.Allowed || r.Allowed, r.Drained
		sum.Bursting, sum.Failing = sum.Bursting || r.Bursting, sum.Failing || r.Failing
		sum.Outage = cmp.Or(sum.Outage, r.Outage)
		sum.Share += arm.Share * r.Share
		sum.TakeUp += arm.Share * r.TakeUp
		sum.Mbps, sum.Earned = sum.Mbps+arm.Share*r.Mbps, max(sum.Earned, r.Earned)
		sum.Viewers += arm.Share * r.Viewers
		sum.PredictedQoS += arm.Share * r.PredictedQoS
		accumulate(&sum.LevelMbps, r.LevelMbps, arm.Share)
		accumulate(&sum.HeadroomMbps, r.HeadroomMbps, arm.Share)
	}
	all.Warnings = appendWarnings(all.Warnings, arm.Name, d.Warnings)
}

func accumulate(sum **float64, x *float64, weight float64) {
	if x == nil {
		return
	}
	if *sum == nil {
		*sum = new(0.0)
	}
	**sum += weight * *x
}

// mixForecast moves a running mean of forecasts towards f. Each arm forecasts the whole audience.
func mixForecast(mean *mpc.Forecast, f mpc.Forecast, weight float64) {
	if mean.Steps == nil {
		mean.Model, mean.Steps = f.Model, slices.Clone(f.Steps)
		return
	}
	for h := range min(len(mean.Steps), len(f.Steps)) {
		m, s := &mean.Steps[h], f.Steps[h]
		if s.Epoch.After(m.Epoch) {
			m.Epoch = s.Epoch
		}
		m.Arrivals += weight * (s.Arrivals - m.Arrivals)
		m.ArrivalsLo += weight * (s.ArrivalsLo - m.ArrivalsLo)
		m.ArrivalsHi += weight * (s.ArrivalsHi - m.ArrivalsHi)
		m.Viewers += weight * (s.Viewers - m.Viewers)
		m.QoS += weight * (s.QoS - m.QoS)
	}
}
