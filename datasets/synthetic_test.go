package datasets

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
)

func TestSyntheticFollowsItsSeed(t *testing.T) {
	short, long := Synthetic(SyntheticOptions{Seed: 1, Epochs: 50}), Synthetic(SyntheticOptions{Seed: 1, Epochs: 90})
	if fmt.Sprint(short) != fmt.Sprint(long[:len(short)]) {
		t.Error("a longer trace does not begin with the shorter one")
	}
	if fmt.Sprint(short) == fmt.Sprint(Synthetic(SyntheticOptions{Seed: 2, Epochs: 50})) {
		t.Error("another seed gives the same trace")
	}
}

func TestSyntheticViewersAreConserved(t *testing.T) {
	rows, idle := Synthetic(SyntheticOptions{Seed: 1, Days: 1, Groups: 3, Viewers: 20}), 0
	for i, row := range rows {
		if i >= 9 && row.Viewers-row.NewViewers > rows[i-9].Viewers || row.NewViewers > row.Viewers || row.NewViewers < 0 {
			t.Fatalf("row %d: %+v", i, row)
		}
		if math.IsNaN(row.Metrics[Startup]) != (row.Viewers == 0) {
			t.Fatalf("row %d has %v viewers and metrics %v", i, row.Viewers, row.Metrics)
		}
		if row.Viewers == 0 {
			idle++
		}
	}
	if idle == 0 {
		t.Error("no CDN was ever idle")
	}
}

func TestSyntheticHasCyclesCrowdsAndLoad(t *testing.T) {
	rows := Synthetic(SyntheticOptions{Seed: 1, Groups: 1})
	if rows[0].Time.Weekday() != time.Monday {
		t.Errorf("it starts on %v", rows[0].Time.Weekday())
	}
	var byHour [24]float64
	var load, stalls [3][]float64
	arrivals := make([]float64, len(rows)/3)
	for i, row := range rows {
		byHour[row.Time.Hour()] += row.Viewers
		arrivals[i/3] += row.NewViewers
		load[i%3], stalls[i%3] = append(load[i%3], row.Viewers), append(stalls[i%3], row.Metrics[StallFreq])
	}
	if ratio := slices.Max(byHour[:]) / slices.Min(byHour[:]); ratio < 3 || ratio > 10 {
		t.Errorf("the busiest hour has %.1f times the viewers of the quietest", ratio)
	}
	surge := 0.0
	for i := 5; i < len(arrivals); i++ {
		surge = max(surge, arrivals[i]/arrivals[i-5])
	}
	if surge < 1.8 {
		t.Errorf("arrivals never rise more than %.2f times in five minutes", surge)
	}
	for cdn := range load {
		if r := stat.Correlation(load[cdn], stalls[cdn], nil); r < 0.4 {
			t.Errorf("CDN %d: stalls follow load with a correlation of only %.2f", cdn, r)
		}
	}
	if best, worst := stat.Mean(stalls[0], nil), stat.Mean(stalls[2], nil); worst < 1.15*best {
		t.Errorf("the first CDN stalls %.2f times and the last %.2f", best, worst)
	}
}
