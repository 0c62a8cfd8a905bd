// Package futures draws ways in which the rest of a billing period may go, whatever is decided: arrivals and the CDNs'
// conditions, made of past days and bent to begin from the present, and the crowds that were announced.
package futures

import (
	"hash/crc32"
	"math"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/events"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
	"github.com/livesteer/livesteer/mpc/internal/tuning"
)

var demand, condition = &tuning.Default.Demand, &tuning.Default.Condition

// A Future gives each cohort's arrivals and conditions, sample by sample.
type Future struct {
	Arrivals   [][]float64 // new viewers an epoch, without the crowds
	Conditions []Conditions
	Crowds     []Crowd
}

// Conditions are each CDN's harm over its usual one, by sample.
type Conditions [shares.MaxCDNs][]float32

// A Crowd is one course of an event.
type Crowd struct {
	From     int       // the sample of Audience[0]
	Audience []float64 // that its groups have at least
	Shares   []float64 // of each cohort's viewers, that are in those groups
}

// Draw returns that many futures of a span that begins now. The habits are those of the view's bundle.
func Draw(v *present.View, cohorts []*Cohort, count int, ahead clock.Span, habits *Habits) []Future {
	all := make([]Future, count)
	arriving := make([]float64, len(cohorts))
	for k, cohort := range cohorts {
		for _, o := range cohort.Members {
			arriving[k] += stats.Sum(o.Arrivals) / float64(len(o.Arrivals))
		}
		for f, conditions := range drawConditions(v, cohort, habits, len(all), ahead) {
			all[f].Conditions = append(all[f].Conditions, conditions)
		}
	}

	for f, arrivals := range newDemandDays(v, cohorts, ahead, habits).draw(len(all), ahead, arriving) {
		all[f].Arrivals = arrivals
	}
	for i := range v.Crowds {
		drawCrowd(all, v, &v.Crowds[i], cohorts, ahead)
	}
	return all
}

// drawCrowd gives each future one course of an event.
func drawCrowd(all []Future, v *present.View, crowd *present.Crowd, cohorts []*Cohort, ahead clock.Span) {
	from := max(ahead.From, clock.SampleOf(crowd.Start.Add(-events.Reach)))
	to := min(ahead.To, clock.SampleOf(crowd.End.Add(events.Reach)))
	if from >= to {
		return
	}

	inCohort := make([]float64, len(cohorts))
	for k, cohort := range cohorts {
		whole := shares.Negligible
		for _, o := range cohort.Members {
			viewers := o.Viewers() + present.LeastArrivals
			whole += viewers
			if crowd.Concerns(o.Name) {
				inCohort[k] += viewers
			}
		}
		inCohort[k] /= whole
	}

	odds := make([]float64, len(crowd.Courses))
	for i, course := range crowd.Courses {
		odds[i] = course.Odds
	}
	for f, p := range strata(len(all), int(crc32.ChecksumIEEE([]byte(crowd.Name))), forCourse) {
		course := &crowd.Courses[pick(odds, p)]

		// A course that is ahead of the audience is bent to begin from it.
		behind := min(1, (crowd.Viewers+1)/(course.At(v.TimeOf(v.Newest))+1))
		drawn := Crowd{From: from, Shares: inCohort}
		for sample := from; sample < to; sample++ {
			bend := math.Pow(behind, math.Exp(-float64(sample-ahead.From)/demand.Surge))
			drawn.Audience = append(drawn.Audience, bend*course.At(clock.SampleTime(sample+1)))
		}
		all[f].Crowds = append(all[f].Crowds, drawn)
	}
}
