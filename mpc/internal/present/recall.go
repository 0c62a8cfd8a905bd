package present

import (
	"slices"
	"strings"

	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// A Recollection is a decision that another controller made for a group.
type Recollection struct {
	Epoch, Seen int // that it was for; the newest that had rows then
	Split       shares.PerCDN
	Outages     [shares.MaxCDNs]string // as [Outlook.Outage] names them
}

// A memory is what a view was told of a group's past. Only the search for outages reads it.
type memory struct {
	Group     string
	Decisions []Recollection // by epoch
	Obedience Obedience      // as of the last; zero if it was not known
}

func (v *View) findMemory(group string) (at int, found bool) {
	byGroup := func(m memory, name string) int { return strings.Compare(m.Group, name) }
	return slices.BinarySearchFunc(v.Memories, group, byGroup)
}

// Recall records a decision in place of those recalled for the same or later epochs.
func (v *View) Recall(group string, r Recollection, obedience Obedience) {
	at, found := v.findMemory(group)
	if !found {
		v.Memories = slices.Insert(v.Memories, at, memory{Group: group})
	}

	m := &v.Memories[at]
	m.Decisions = slices.DeleteFunc(m.Decisions, func(old Recollection) bool { return old.Epoch >= r.Epoch })
	m.Decisions, m.Obedience = append(m.Decisions, r), obedience
}

func (v *View) memoryOf(g *Group) memory {
	if at, found := v.findMemory(g.Name); found {
		return v.Memories[at]
	}
	return memory{}
}

// sentIn returns the split that stood in an epoch, if that is known, and how the viewers follow splits.
func (v *View) sentIn(g *Group, epoch int) (split shares.PerCDN, known bool, obedience Obedience) {
	m, obedience := v.memoryOf(g), g.Obedience
	if g.Fit.Weight == 0 && m.Obedience.Pace > 0 { // none is learned during an outage
		obedience = m.Obedience
	}
	if obedience.Pace == 0 {
		obedience = Perfect
	}
	if decision, ok := g.servedIn(epoch); ok {
		return decision.Split, true, obedience
	}

	until := epoch
	for _, r := range slices.Backward(m.Decisions) {
		if r.Epoch <= epoch {
			if v.TooLate() || v.InBulk(until-r.Epoch) {
				break
			}
			return r.Split, true, obedience
		}
		until = r.Epoch
	}
	return split, false, obedience
}

// recallOutages puts out the lanes that were out after an epoch's rows. They may have fallen long before.
func (v *View) recallOutages(g *Group, lanes []Lane, epoch int) {
	for _, r := range v.memoryOf(g).Decisions {
		if r.Seen != epoch {
			continue
		}
		for cdn := range lanes {
			o, shows := &lanes[cdn].Outage, slices.Index(symptomNames[:], r.Outages[cdn])
			if shows >= 0 && !o.Out {
				o.Out, o.Symptom, o.Evidence, o.Epochs, o.Scouted = true, symptom(shows), 0, 0, 0
			}
		}
	}
}

// forgetMemories drops those that no row can concern any more, once the group has learned its obedience anew.
func (v *View) forgetMemories() {
	v.Memories = slices.DeleteFunc(v.Memories, func(m memory) bool {
		g, last := v.byName[m.Group], m.Decisions[len(m.Decisions)-1].Epoch
		if g == nil {
			return v.Seen && v.Newest > last+LateEpochs
		}
		return g.Open > last+LateEpochs && g.Fit.Weight > 0
	})
}
