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
