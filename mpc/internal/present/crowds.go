package present

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/mpc/internal/events"
)

// A Crowd is an event that is not over, with what the rows say of it so far.
type Crowd struct {
	*events.Event
	Viewers float64 // that its groups have in the newest epoch
	Courses []events.Course
}

// Concerns reports whether an event is of a group.
func (c *Crowd) Concerns(group string) bool { return c.Group == "" || c.Group == group }

// crowds weighs the courses of the events that are not over. The outlooks' lanes are those of the newest epoch.
func (v *View) crowds(outlooks []*Outlook) (crowds []Crowd) {
	now := v.TimeOf(v.Newest)
	for i := range v.Events {
		crowd := Crowd{Event: &v.Events[i]}
		if now.After(crowd.End) && !crowd.Near(now) {
			continue
		}

		usual, settled := 0.0, v.Stay.Settled(now)
		for _, o := range outlooks {
			if !crowd.Concerns(o.Name) {
				continue
			}
			for cdn := range o.Lanes {
				crowd.Viewers += o.Staying(cdn)
			}
			if crowd.Near(now) {
				usual += v.arrivalsBefore(o.Group, crowd.Start.Add(-events.Reach)) * settled.Total()
			}
		}
		crowd.Courses = crowd.Event.Courses(now, crowd.Viewers, usual, v.pastCrowds())
		crowds = append(crowds, crowd)
	}
	return crowds
}

// tracedCrowds returns the record of the training trace's crowds, of all groups together.
func (v *View) tracedCrowds() events.Record {
	h := v.Bundle.History
	if h == nil || len(h.Arrivals) == 0 {
		return events.Record{}
	}

	arrivals := make([]float64, len(h.Arrivals[0]))
	for _, trace := range h.Arrivals {
		known := -1 // the latest epoch that is; it stands for a short gap, whose end is no crowd
		for epoch, x := range trace {
			if !math.IsNaN(float64(x)) {
				known = epoch
			}
			if known >= 0 && time.Duration(epoch-known)*v.Epoch < time.Hour {
				arrivals[epoch] += float64(trace[known])
			}
		}
	}

	var watching Audience
	audience := make([]float64, len(arrivals))
	for epoch, joining := range arrivals {
		v.Stay.Age(&watching)
		v.Stay.Join(&watching, h.Start.Add(time.Duration(epoch)*v.Epoch), joining)
		audience[epoch] = watching.Total()
	}
	return events.NewRecord(audience, v.Epoch)
}

// arrivalsBefore returns a group's mean arrivals in the hour before a time, or infinity if they are not known.
func (v *View) arrivalsBefore(g *Group, t time.Time) float64 {
	total, count := 0.0, 0.0
	for epoch := v.EpochOf(t.Add(-time.Hour)); epoch <= v.EpochOf(t); epoch++ {
		if i := epoch - g.Arrivals.First; i >= 0 && i < len(g.Arrivals.Recent) && !math.IsNaN(g.Arrivals.Recent[i]) {
			total, count = total+g.Arrivals.Recent[i], count+1
		}
	}
	if count == 0 {
		return math.Inf(1)
	}
	return total / count
}

// expectCrowds raises forecasts that begin after the newest row to what the events are expected to bring.
func (v *View) expectCrowds(outlooks []*Outlook, forecasts [][]float64) {
	now := v.TimeOf(v.Newest)
	for _, crowd := range v.Crowds {
		if len(forecasts) == 0 || !crowd.Near(now) && !crowd.Near(v.TimeOf(v.Newest+len(forecasts[0]))) {
			continue
		}
		for h := range forecasts[0] {
			growth := events.Growth(crowd.Courses, crowd.Viewers, now, v.TimeOf(v.Newest+1+h))
			for i, o := range outlooks {
				if !crowd.Concerns(o.Name) || growth <= 1+leastGrowth {
					continue
				}

				// A larger audience takes more arrivals to keep up, and some to build up.
				keeping, building := growth*o.Group.slot(o.Group.Open).arrivalsOrForecast(), 0.0
				for cdn := range o.Lanes {
					building += (growth - 1) * o.Staying(cdn) / float64(h+1)
				}
				forecasts[i][h] = max(forecasts[i][h], keeping+building)
			}
		}
	}
}

// leastGrowth is the growth below which an event says nothing against a forecast that falls.
const leastGrowth = 0.002
