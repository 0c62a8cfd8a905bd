package events

import (
	"slices"
	"testing"
	"time"
)

// week returns an audience of 1,000 by the minute, with crowds of 10,000 that start at those times.
func week(buildUp time.Duration, starts ...time.Duration) []float64 {
	var zero time.Time
	audience := make([]float64, 7*24*60)
	for minute := range audience {
		audience[minute] = 1000
		for _, start := range starts {
			c := Course{Start: zero.Add(start), End: zero.Add(start + 2*time.Hour), Peak: 10_000, BuildUp: buildUp}
			audience[minute] = max(audience[minute], c.At(zero.Add(time.Duration(minute)*time.Minute)))
		}
	}
	return audience
}

func TestPastCrowdsAreCountedByTheirBuildUp(t *testing.T) {
	const day = 24 * time.Hour
	for name, test := range map[string]struct {
		audience []float64
		want     Record
	}{
		"no trace":                {nil, Record{}},
		"no crowd":                {week(time.Hour), Record{}},
		"kick-offs":               {week(30*time.Second, day+19*time.Hour, 3*day+19*time.Hour), Record{2, 0, 0, 0}},
		"a quick one":             {week(4*time.Minute, 19*time.Hour), Record{0, 1, 0, 0}},
		"slow evenings":           {week(50*time.Minute, 19*time.Hour, 5*day+19*time.Hour), Record{0, 0, 0, 2}},
		"one across midnight":     {week(20*time.Minute, day+23*time.Hour), Record{0, 0, 1, 0}},
		"one that peaks after it": {week(20*time.Minute, day+23*time.Hour+40*time.Minute), Record{0, 0, 1, 0}},
		"one that ebbs after it":  {week(20*time.Minute, day+22*time.Hour+40*time.Minute), Record{0, 0, 1, 0}},
		"a busy day":              {week(4*time.Hour, day+19*time.Hour), Record{}},
		"one before the record":   {week(20*time.Minute, -time.Hour), Record{}},
	} {
		if got := NewRecord(test.audience, time.Minute); got != test.want {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestLongEpochsShowTheSameBuildUp(t *testing.T) {
	for late := range time.Duration(15) {
		var audience []float64
		for minutes := range slices.Chunk(week(20*time.Minute, 19*time.Hour+late*time.Minute), 15) {
			audience = append(audience, minutes[0])
		}
		if got := NewRecord(audience, 15*time.Minute); got != (Record{0, 0, 1, 0}) {
			t.Errorf("%d minutes into an epoch, a build-up of 20 minutes gives %v", late, got)
		}
	}
}

func TestACrowdIsExpectedToBuildUpAsPastOnesDid(t *testing.T) {
	start := time.Date(2026, 3, 7, 19, 0, 0, 0, time.UTC)
	e := Event{Start: start, End: start.Add(2 * time.Hour), Viewers: 100_000}
	for past, want := range map[Record][2]float64{{}: {0.42, 0.43}, {0, 0, 1, 4}: {0.01, 0.05}, {3, 2, 0, 0}: {0.8, 0.85}} {
		sudden := 0.0
		for _, c := range e.Courses(start.Add(-24*time.Hour), 1000, 1000, past) {
			if c.BuildUp < 5*time.Minute {
				sudden += c.Odds
			}
		}
		if sudden < want[0] || sudden > want[1] {
			t.Errorf("after %v, a sudden crowd has a chance of %.3f, want %v to %v", past, sudden, want[0], want[1])
		}
	}
}
