package training_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/training"
)

// steadyViewer asks for the next chunk of one channel at each interval.
func steadyViewer(every time.Duration, chunks int) *datasets.RequestLog {
	log := new(datasets.RequestLog)
	for chunk := range chunks {
		log.Requests = append(log.Requests, datasets.Request{At: time.Duration(chunk) * every, Chunk: 100 + chunk, Count: 1})
	}
	return log
}

func TestPopularityFindsTheChunkLengthAndTheShift(t *testing.T) {
	log := steadyViewer(4*time.Second, 40)
	m, err := training.FitPopularity(t.Context(), log, 0, 0)
	if err != nil || m.ChunkS != 4 || m.PeriodS != 8 || m.Shift != 2 {
		t.Fatalf("%+v, %v", m, err)
	}
	// With α = 1, STV spreads evenly over three chunks, of which two are asked for.
	if stv, shifted := training.PopularityError(log, *m); shifted > 1e-7 || math.Abs(stv-math.Sqrt(1-math.Sqrt(2.0/3))) > 1e-9 {
		t.Errorf("distances %v and %v", stv, shifted)
	}
	// Told that chunks are shorter than they are, it still finds how far viewers get.
	if m, err = training.FitPopularity(t.Context(), log, 3*time.Second, 12*time.Second); err != nil || m.Shift != 3 {
		t.Errorf("%+v, %v", m, err)
	}
}

func TestPopularityRecoversAlpha(t *testing.T) {
	// Each channel has one chunk in the first period, and the next three in the second, falling by 0.3 each.
	log := &datasets.RequestLog{Requests: []datasets.Request{
		{Chunk: 10, Count: 500},
		{At: 3 * time.Second, Chunk: 11, Count: 1000}, {At: 4 * time.Second, Chunk: 12, Count: 300}, {At: 5 * time.Second, Chunk: 13, Count: 90},
		{At: 6 * time.Second, Chunk: 14, Count: 1},
	}}
	if m, err := training.FitPopularity(t.Context(), log, time.Second, 3*time.Second); err != nil || math.Abs(m.Alpha-0.3) > 0.005 {
		t.Errorf("%+v, %v", m, err)
	}
}

func TestPopularityRefusesALogThatShowsNothing(t *testing.T) {
	for want, log := range map[string]*datasets.RequestLog{"how long a chunk is": steadyViewer(0, 9), "a longer log": steadyViewer(time.Second, 3)} {
		if _, err := training.FitPopularity(t.Context(), log, 0, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
}
