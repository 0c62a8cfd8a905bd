package mpc

import (
	"slices"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/policy"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

// Decide returns the splits for the epoch after the newest observed, plus the telemetry's delay.
func (c *Controller) Decide() *Decisions {
	v := c.view
	s := &policy.Situation{Next: v.TimeOf(v.Next()), Outlooks: v.Outlooks(), View: v, Ledger: c.ledger.books}
	s.Ledger.PriceAt(s.Sample())
	s.Ledger = s.Ledger.Filled(s.Sample(), v.UsuallyOffAir)
	s.Ledger.PriceAt(s.Sample())
	result := c.split(s)
	out := &Decisions{Epoch: s.Next, DelaySeconds: v.CurrentDelay().Seconds(), Timing: c.timing(), Warnings: []string{}}
	out.Warnings = append(out.Warnings, slices.Concat(v.DelayWarnings(), result.Warnings, policy.RespectCapacity(s))...)
	out.Warnings, out.PeakMbps = append(out.Warnings, v.AgeWarnings()...), peakMbps(s)

	var mbps accounts.PerAccount
	for _, o := range s.Outlooks {
		o.Serve()
		takeUp, accounts := o.TakeUp(o.Split), s.Ledger.AccountsOf(o.Name)
		for cdn := range o.Lanes {
			mbps[accounts[cdn]] += (o.Staying(cdn) + takeUp[cdn]*o.Arrivals[0]) * o.Bitrate
		}
	}

	for _, o := range s.Outlooks {
		out.Groups = append(out.Groups, c.explain(o, out, &result, &mbps))
		out.Groups[len(out.Groups)-1].KeptUntil = v.KeptUntil(o.Group)
		out.Forecasts = append(out.Forecasts, forecast(v, o, o.Expectation, s.Next))
	}
	for i, other := range v.Alternatives(s.Outlooks) {
		out.Alternatives = append(out.Alternatives, forecast(v, s.Outlooks[i], other, s.Next))
	}
	out.Default = c.explain(c.unseen(s), out, &result, &mbps)
	c.mirror()
	return out
}

// split runs the policy, once it has something to go by.
func (c *Controller) split(s *policy.Situation) policy.Result {
	if c.view.TooLate() {
		return policy.Fixed{Shares: c.cfg.fixedShares()}.Split(s)
	}
	if c.view.Seen {
		return c.policy.Split(s)
	}

	warning := "nothing has been observed yet, so the split is even"
	if len(c.cfg.Fixed.Split) > 0 {
		warning = "nothing has been observed yet, so the split is fixed.split"
		policy.Fixed{Shares: c.cfg.fixedShares()}.Split(s)
	}
	return policy.Result{Warnings: []string{warning}}
}

// unseen returns the outlook of a group that has not been observed. With no others to follow, it gets the fixed split.
func (c *Controller) unseen(s *policy.Situation) *present.Outlook {
	o := c.view.Unseen(s.Outlooks)
	if len(s.Outlooks) == 0 || c.cfg.Policy == fixedName {
		for cdn := range o.Lanes {
			if failingForMost(s.Outlooks, cdn) {
				o.Bounds.Limit(cdn, present.MaxTrickle)
			}
		}
		policy.Hold(o, c.cfg.fixedShares())
		o.Warnings[len(o.Warnings)-1] = "this group has not been observed; it gets the fixed split"
	}
	return o
}

// failingForMost reports whether a CDN is failing for the groups that bring most new viewers.
func failingForMost(outlooks []*present.Outlook, cdn int) bool {
	balance := 0.0
	for _, o := range outlooks {
		if o.Failing[cdn] {
			balance += o.Coming()
		} else {
			balance -= o.Coming()
		}
	}
	return balance > 0
}

// peakMbps returns the most that all CDNs together have carried, in the running period or in the training trace.
func peakMbps(s *policy.Situation) float64 {
	seen, trained := 0.0, 0.0
	for _, account := range s.Ledger.Accounts {
		if account.CDN == 0 { // each CDN's accounts meter every group once
			seen += account.TotalPeak(s.Ledger.Main.SpanOf(s.Sample()))
		}
	}
	for _, o := range s.Outlooks {
		if slices.Contains(s.View.Bundle.Groups, o.Name) {
			trained += o.TrainedAudience() * o.Bitrate
		}
	}
	return max(seen, trained)
}
