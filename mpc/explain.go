package mpc

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/model/conformal"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/policy"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// explain gives a group's split with its reasons. mbps is what each account is about to carry.
func (c *Controller) explain(o *present.Outlook, all *Decisions, result *policy.Result, mbps *accounts.PerAccount) Decision {
	d := Decision{
		Group: o.Name, Epoch: all.Epoch, Policy: c.cfg.Policy, Split: make(map[string]float64, len(o.Lanes)), Pinned: o.Pinned,
		Warnings:     append(append([]string{}, o.Warnings...), all.Warnings...),
		DelaySeconds: all.DelaySeconds, Obedience: c.obedience(o),
		BeyondTraining: o.BeyondTraining(), NoSoundCDN: o.NoneSound,
	}
	takeUp, accountOf := o.TakeUp(o.Split), c.ledger.books.AccountsOf(o.Name)
	for cdn, contract := range c.cfg.CDNs {
		account, viewers := accountOf[cdn], o.Staying(cdn)+takeUp[cdn]*o.Arrivals[0]
		r := Reason{
			Name: contract.Name, Share: o.Split[cdn], TakeUp: takeUp[cdn], Viewers: viewers, PredictedQoS: 0 - o.Harm(cdn, viewers),
			Bursting: result.Bursting[account], Allowed: o.Allowed.Hi[cdn] > 0 || o.Split[cdn] > 0,
			Failing: o.Failing[cdn], Outage: o.Outage(cdn), Drained: c.view.Drained[cdn],
		}
		r.PredictedMetrics, r.Mbps = predicted(o.Metrics(cdn, viewers), 1), viewers*o.Bitrate
		if earned := o.Earned(cdn); earned < 1 {
			r.Earned = earned
		}
		if c.ledger.books.Accounts[account].Billing != accounts.Volume {
			r.LevelMbps, r.HeadroomMbps = new(result.Levels[account]), new(result.Levels[account]-mbps[account])
		}
		d.Split[contract.Name], d.CDNs = r.Share, append(d.CDNs, r)
		if o.Release[cdn] > 0 {
			if d.Release == nil {
				d.Release = map[string]float64{}
			}
			d.Release[contract.Name] = o.Release[cdn]
		}
	}

	ranked := slices.Clone(d.CDNs)
	slices.SortStableFunc(ranked, func(a, b Reason) int {
		return cmp.Or(cmp.Compare(a.trouble(), b.trouble()), cmp.Compare(b.PredictedQoS, a.PredictedQoS))
	})
	for _, r := range ranked {
		if r.Allowed {
			d.Order = append(d.Order, r.Name)
		}
	}
	return d
}

func (c *Controller) obedience(o *present.Outlook) *Obedience {
	if o.Group == nil || o.Group.Obedience.Pace == 0 {
		return nil
	}
	learned := &o.Group.Obedience
	shown := &Obedience{Following: learned.Following, Ignored: o.Group.Ignored(), Deaf: map[string]float64{}}
	for cdn, name := range c.view.CDNs {
		shown.Deaf[name] = learned.Deaf[cdn]
	}
	if learned.Pace < 1 && !o.Group.Ignored() {
		shown.TakeUpSeconds = math.Round(c.cfg.Epoch.Seconds() / -math.Log(1-learned.Pace))
	}
	if c.cfg.Moves.Enabled {
		shown.Moving = new(c.view.Obeying())
	}
	return shown
}

func (r Reason) trouble() int {
	switch {
	case r.Drained:
		return 2
	case r.Failing:
		return 1
	}
	return 0
}

// forecast plays a group's audience over the horizon, with its split held.
func forecast(v *present.View, o *present.Outlook, e present.Expectation, next time.Time) Forecast {
	f := Forecast{Group: o.Name, Model: e.Model, Steps: make([]ForecastStep, len(e.Arrivals))}
	lanes, takeUp := slices.Clone(o.Lanes), o.TakeUp(o.Split)
	for h := range f.Steps {
		step := &f.Steps[h]
		step.Epoch = next.Add(time.Duration(h) * v.Epoch)
		step.Arrivals = e.Arrivals[h]
		step.ArrivalsLo, step.ArrivalsHi = conformal.Counted(e.Arrivals[h], e.Lo[h], e.Hi[h])
		var sums datasets.Metrics
		for cdn := range lanes {
			audience := &lanes[cdn].Audience
			v.Stay.Join(audience, step.Epoch, takeUp[cdn]*max(e.Arrivals[h], shares.Negligible))
			viewers := audience.Total()
			step.Viewers += viewers
			metrics := o.Metrics(cdn, viewers)
			step.QoS -= viewers * v.Weights.Harm(metrics)
			for m := range sums {
				sums[m] += viewers * metrics[m]
			}
			v.Stay.Age(audience)
		}
		step.QoS, step.Metrics = step.QoS/step.Viewers, predicted(sums, step.Viewers)
	}
	return f
}

// predicted turns sums over viewers into means.
func predicted(sums datasets.Metrics, viewers float64) PredictedMetrics {
	for m := range sums {
		sums[m] /= viewers
		if !accounts.Usable(sums[m]) {
			sums[m] = 0
		}
	}
	return PredictedMetrics{sums[0], sums[1], sums[2]}
}
