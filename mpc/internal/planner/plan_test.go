package planner

import (
	"testing"

	"github.com/livesteer/livesteer/mpc/internal/clock"
)

func TestSearchesComeThickAtFirstAndThenDaily(t *testing.T) {
	var searches [7]int // by day
	for at := 0; at < len(searches)*clock.SamplesPerDay; at += searchGap(at) {
		searches[at/clock.SamplesPerDay]++
	}
	if searches[0] < 6 || searches[5] != 1 || searches[6] != 1 {
		t.Errorf("the days have %v searches", searches)
	}
}

func TestManyGroupsLeaveAPlanLessWorkButSome(t *testing.T) {
	for groups, want := range map[int]float64{0: 1, 200: 0.5, 1000: 0.2, 100_000: 0.2} {
		if got := effortWith(groups); got != want {
			t.Errorf("%d groups leave %.2f of the work, want %.2f", groups, got, want)
		}
	}
}

func TestLessWorkPlaysFewerFutures(t *testing.T) {
	few, many, rough := futuresWith(effortWith(3), false), futuresWith(effortWith(1000), false), futuresWith(1, true)
	if few != 24 || many != 12 || rough != 12 {
		t.Errorf("%d futures are played for 3 groups, %d for 1,000, and %d for a rough plan", few, many, rough)
	}
}
