package events

import (
	"testing"
	"time"
)

func TestTheEvidenceIsFollowedOnceAnEventBegins(t *testing.T) {
	start := time.Date(2026, 3, 7, 19, 0, 0, 0, time.UTC)
	e := Event{Start: start, End: start.Add(2 * time.Hour), Viewers: 100_000}
	const usual = 10_000
	for name, test := range map[string]struct {
		at               time.Duration
		viewers, low, up float64
	}{
		"a day before, the announcement stands":  {-24 * time.Hour, usual, 80_000, 95_000},
		"it may still be late at its start":      {0, usual, 45_000, 90_000},
		"after an hour without a crowd, none is": {time.Hour, usual, 0, 2_000},
		"a smaller crowd":                        {time.Hour, 70_000, 70_000, 95_000},
		"a larger one":                           {time.Hour, 140_000, 102_000, 133_000},
	} {
		peak, odds := 0.0, 0.0
		for _, c := range e.Courses(start.Add(test.at), test.viewers, usual, Record{}) {
			peak, odds = peak+c.Odds*c.Peak, odds+c.Odds
		}
		if peak /= odds; peak < test.low || peak > test.up {
			t.Errorf("%s: a peak of %.0f is expected, want %.0f to %.0f", name, peak, test.low, test.up)
		}
	}
}
