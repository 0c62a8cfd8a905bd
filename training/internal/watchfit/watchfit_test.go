package watchfit

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
)

var start = time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)

const days = 6

// Stays are log-normal, so of no class: half are under six minutes, and one in twenty is over an hour. Those who come in the
// second half of the day stay half as long.
func medianMinutes(at time.Time) float64 { return 6 / float64(1+at.Hour()/12) }

const spread = 1.4

// survival is the share that is still there so many epochs on, of viewers who come in the middle of an epoch.
func survival(at time.Time, epochs int) float64 {
	return math.Erfc(math.Log((float64(epochs)-0.5)/medianMinutes(at))/spread/math.Sqrt2) / 2
}

// audience returns sessions from a day before start on, with a daily cycle and sudden swings.
func audience() (sessions []datasets.Session) {
	random, swing := rand.New(rand.NewPCG(1, 2)), 1.0
	for t := -1440; t < days*1440; t++ {
		if random.IntN(90) == 0 {
			swing = math.Exp(0.7 * random.NormFloat64())
		}
		for range int(swing * (25 + 15*math.Sin(2*math.Pi*float64(t)/1440))) {
			at := start.Add(time.Duration(t)*time.Minute + 30*time.Second)
			sessions = append(sessions, datasets.Session{Start: at, Seconds: 60 * medianMinutes(at) * math.Exp(spread*random.NormFloat64())})
		}
	}
	return sessions
}

func traceOf(sessions []datasets.Session) *features.Grid {
	g := features.NewGrid(start, time.Minute, days*1440, []string{"all"}, []string{"alpha"})
	cells := g.Track(0, 0)
	clear(cells)
	for _, s := range sessions {
		at := s.Start.Sub(start).Minutes()
		if at >= 0 {
			cells[int(at)].NewViewers++
		}
		for t := max(0, int(math.Floor(at))); float64(t) < at+s.Seconds/60 && t < g.Len; t++ {
			cells[t].Viewers++
		}
	}
	return g
}

func wantTrueSurvival(t *testing.T, w *models.WatchTime, err error, tolerance float64) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	for _, at := range []time.Time{start.Add(6 * time.Hour), start.Add(18 * time.Hour)} {
		mean := 1.0
		for epochs := 1; epochs < 10_000; epochs++ {
			mean += survival(at, epochs)
		}
		if got := w.MeanEpochs(at); math.Abs(got/mean-1) > tolerance {
			t.Errorf("at hour %d the mean stay is %.1f epochs, want %.1f", at.Hour(), got, mean)
		}
		// No mixture of classes loses fewer viewers in the first epoch than in the second, so the start is only near.
		for epochs, slack := range map[int]float64{3: 0.03, 10: 0.03, 30: 0.004, 90: 0.004} {
			if got, want := w.Survival(at, epochs), survival(at, epochs); math.Abs(got-want) > tolerance*want+slack {
				t.Errorf("at hour %d, %.3f are left after %d epochs, want %.3f", at.Hour(), got, epochs, want)
			}
		}
	}
}

func TestDeconvolutionFindsTheTailAndTheHoursDespiteGaps(t *testing.T) {
	g := traceOf(audience())
	cells := g.Track(0, 0)
	for t := range cells {
		if t%97 == 5 || t > 3000 && t < 3400 {
			cells[t] = features.UnknownCell()
		}
	}
	w, err := FromTrace(t.Context(), g, 60_000)
	wantTrueSurvival(t, w, err, 0.12)
}

func TestViewersWhoAllLeaveAtOnce(t *testing.T) {
	g := features.NewGrid(start, 5*time.Minute, 200, []string{"all"}, []string{"alpha"})
	for t := range g.Len {
		viewers := float32(100 + t*t%37)
		g.Track(0, 0)[t] = features.Cell{Viewers: viewers, NewViewers: viewers}
	}
	w, err := FromTrace(t.Context(), g, 1000)
	if err != nil || math.Abs(w.MeanEpochs(start)-1) > 0.01 {
		t.Errorf("got %+v and error %v, want a stay of one epoch", w, err)
	}
}

func TestSessionsGiveTheTailAndTheHours(t *testing.T) {
	w, err := FromSessions(t.Context(), audience(), time.Minute)
	wantTrueSurvival(t, w, err, 0.08)
}

func TestSessionsThatTheLogCutOffDoNotShortenTheStay(t *testing.T) {
	for name, cut := range map[string]func(left float64) float64{
		"without an end":      func(float64) float64 { return math.NaN() },
		"ending with the log": func(left float64) float64 { return left },
	} {
		// A log of two hours, of visits that last an hour on average: over 40% are cut off.
		random := rand.New(rand.NewPCG(5, 6))
		var sessions []datasets.Session
		for second := range 7200 {
			s := datasets.Session{Start: start.Add(time.Duration(second) * time.Second), Seconds: 3600 * random.ExpFloat64()}
			if left := float64(7200 - second); s.Seconds > left {
				s.Seconds = cut(left)
			}
			sessions = append(sessions, s)
		}
		w, err := FromSessions(t.Context(), sessions, time.Minute)
		if err != nil {
			t.Fatal(err)
		}
		if got := w.Survival(start, 60); math.Abs(got-1/math.E) > 0.025 {
			t.Errorf("with sessions %s, %.3f are left after an hour, want 0.368", name, got)
		}
	}
}

func TestTooFewSessionsAreRefused(t *testing.T) {
	_, err := FromSessions(t.Context(), []datasets.Session{{Start: start, Seconds: math.NaN()}}, time.Minute)
	if err == nil || !strings.Contains(err.Error(), "0 sessions have ended") {
		t.Errorf("got error %v", err)
	}
}
