package mpc

import (
	"math"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

// Recall tells a controller that is rebuilt from rows what was decided before. Rows do not say what was served, so
// without it a dead CDN looks like one that was sent nobody. Give it the decisions of the last hour or so, oldest
// first, before the rows of their epochs. They may be of another configuration, and serve only to find outages.
func (c *Controller) Recall(d *Decisions) {
	epoch := c.view.EpochOf(d.Epoch)
	seen := epoch - 1 - int(math.Round(d.DelaySeconds/c.cfg.Epoch.Seconds()))
	for _, decision := range d.Groups {
		r := present.Recollection{Epoch: epoch, Seen: seen}
		for _, reason := range decision.CDNs {
			if cdn, ok := c.ledger.cdns[reason.Name]; ok {
				r.Split[cdn], r.Outages[cdn] = r.Split[cdn]+reason.Share, reason.Outage
			}
		}

		// The rows of a CDN that has been removed are left out, so the shares are of the rest.
		total := stats.Sum(r.Split[:])
		if !stats.Positive(total) {
			continue
		}
		for cdn := range r.Split {
			r.Split[cdn] /= total
		}
		c.view.Recall(decision.Group, r, c.recalledObedience(decision.Obedience))
	}
}

// recalledObedience undoes [Controller.obedience].
func (c *Controller) recalledObedience(shown *Obedience) (o present.Obedience) {
	if shown == nil {
		return o
	}
	for cdn, contract := range c.cfg.CDNs {
		o.Deaf[cdn] = shown.Deaf[contract.Name]
		for _, alias := range contract.Aliases {
			o.Deaf[cdn] += shown.Deaf[alias]
		}
	}

	o.Following, o.Pace = max(0, 1-stats.Sum(o.Deaf[:])), 1
	if shown.TakeUpSeconds > 0 {
		o.Pace = 1 - math.Exp(-c.cfg.Epoch.Seconds()/shown.TakeUpSeconds)
	}
	return o
}
