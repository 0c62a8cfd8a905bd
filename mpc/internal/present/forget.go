package present

import (
	"slices"
	"time"

	"github.com/livesteer/livesteer/mpc/internal/events"
)

// A group is forgotten when it has been silent for as long as it had been heard, within these bounds. So a match's name
// goes after a day, and a region keeps its past through a quiet month.
const (
	leastSilence = 24 * time.Hour
	mostSilence  = 35 * 24 * time.Hour
)

// noteHeard records a group's row.
func (v *View) noteHeard(g *Group, epoch int) {
	if !g.started() || epoch < g.First {
		g.First = epoch
	}
	g.Heard = v.Newest
}

// KeptUntil returns the observed time after which a group is forgotten unless a row comes. It is zero for a group that
// the model, the configuration, a pin or an event names.
func (v *View) KeptUntil(g *Group) time.Time {
	_, configured := v.GroupBounds[g.Name]
	pinned := slices.ContainsFunc(v.Pins, func(p Pin) bool { return p.Group == g.Name })
	announced := slices.ContainsFunc(v.Events, func(e events.Event) bool { return e.Group == g.Name })
	if configured || pinned || announced || slices.Contains(v.Bundle.Groups, g.Name) || !v.Seen {
		return time.Time{}
	}

	heard := g.Heard
	for _, l := range g.Lanes { // all there is of a group that was saved without Heard, or only ever pinned
		heard = max(heard, l.Reported)
	}
	lifetime := time.Duration(min(heard-g.First, int(mostSilence/v.Epoch))) * v.Epoch
	return v.TimeOf(heard).Add(max(lifetime, leastSilence))
}

// Forget drops the groups whose time has passed. Their traffic stays on the bill.
func (v *View) Forget() {
	now := v.TimeOf(v.Newest)
	v.Groups = slices.DeleteFunc(v.Groups, func(g *Group) bool {
		if now.Sub(v.TimeOf(g.Heard)) <= leastSilence {
			return false
		}
		until := v.KeptUntil(g)
		gone := !until.IsZero() && now.After(until)
		if gone {
			delete(v.byName, g.Name)
		}
		return gone
	})
	v.forgetMemories()
}
