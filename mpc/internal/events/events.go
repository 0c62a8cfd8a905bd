// Package events says what an announced crowd may come to. An announcement is rough, so each has many possible courses,
// which are weighed by how well they explain the audience that is there.
package events

import (
	"math"
	"time"
)

// An Event is a crowd as it was announced.
type Event struct {
	Name       string
	Group      string // empty for all groups together
	Start, End time.Time
	Viewers    float64 // at its peak
}

const (
	cancelled = 0.15 // the chance that nobody comes
	// An audience is taken to be at this share of its peak when an event starts and ends.
	atEdges = 0.6
	// Reach is how long before its start and after its end an event can be felt.
	Reach = 90 * time.Minute
)

// The courses of an event are all combinations of these, each as likely as any other, and of the build-ups.
var (
	sizes  = [...]float64{0.75, 0.89, 1, 1.12, 1.33}
	shifts = [...]time.Duration{-25 * time.Minute, -10 * time.Minute, 0, 10 * time.Minute, 25 * time.Minute}
)

// A Course is one way in which an event may go.
type Course struct {
	Start, End time.Time
	Peak       float64       // viewers; 0 if it is cancelled
	BuildUp    time.Duration // over which the crowd shrinks by e, going back from the start or on from the end
	Odds       float64
}

// At returns the whole audience that the crowd makes at a time, if that is more than would watch anyway.
func (c *Course) At(t time.Time) float64 {
	if away := max(c.Start.Sub(t), t.Sub(c.End)); away > 0 {
		return c.Peak * atEdges * math.Exp(-float64(away)/float64(c.BuildUp))
	}
	x := 2*float64(t.Sub(c.Start))/float64(c.End.Sub(c.Start)) - 1
	return c.Peak * math.Pow(atEdges, x*x)
}

// Equal reports whether two announcements say the same.
func (e Event) Equal(other Event) bool {
	return e.Group == other.Group && e.Start.Equal(other.Start) && e.End.Equal(other.End) && e.Viewers == other.Viewers
}

// Near reports whether the event can be felt at a time.
func (e *Event) Near(t time.Time) bool {
	return t.After(e.Start.Add(-Reach)) && t.Before(e.End.Add(Reach))
}

// Courses lists the ways in which the event may go, smallest first, given the viewers that it has at a time, and those
// that it would usually have.
func (e *Event) Courses(now time.Time, viewers, usual float64, past Record) []Course {
	courses := []Course{{Start: e.Start, End: e.End, BuildUp: Reach, Odds: cancelled}}
	each := (1 - cancelled) / float64(len(sizes)*len(shifts))
	for _, size := range sizes {
		for _, shift := range shifts {
			for i, length := range buildUps {
				courses = append(courses, Course{e.Start.Add(shift), e.End.Add(shift), size * e.Viewers, length, each * past.odds(i)})
			}
		}
	}
	if !e.Near(now) {
		return courses
	}

	// The likelihood has heavy tails, since no crowd keeps to a shape. Any evening can be busier than usual.
	const tooFew, tooMany = 0.2, 0.4 // in logs
	for i := range courses {
		miss := math.Log((viewers + 1) / (max(courses[i].At(now), min(usual, viewers)) + 1))
		miss = min(miss/tooFew, miss/tooMany)
		courses[i].Odds /= math.Pow(1+miss*miss/4, 2.5)
	}
	return courses
}

// Growth returns the factor by which an audience of that many viewers is expected to grow from one time to another.
func Growth(courses []Course, viewers float64, from, to time.Time) float64 {
	growth, odds := 0.0, 0.0
	for i := range courses {
		c := &courses[i]
		growth += c.Odds * max(1, c.At(to)/max(viewers, c.At(from), 1))
		odds += c.Odds
	}
	return growth / odds
}
