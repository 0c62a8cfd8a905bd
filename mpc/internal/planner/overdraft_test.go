package planner

import (
	"math"
	"testing"
	"time"

	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

func TestABurstBeyondTheFreeSamplesCostsWhatItRaisesTheBillBy(t *testing.T) {
	stay := &present.New(present.Settings{Epoch: time.Minute}, testbundle.Bundle(t)).Stay
	for name, test := range map[string]struct {
		left, toEnd, free int
		apart             float64 // Mbps between the samples that were above the level
		want              float64
	}{
		"those left last to the end":       {left: 36, toEnd: 11, free: 100, apart: 10, want: 0},
		"they are one short of the end":    {left: 11, toEnd: 11, free: 100, apart: 10, want: 10.0 / 1000},
		"the earlier bursts were low":      {toEnd: 1000, free: 100, apart: 10, want: 120.0 / 1000},
		"they were high":                   {toEnd: 1000, free: 100, apart: 500, want: 1},
		"a window has too few in any case": {toEnd: 1000, free: 5, apart: 10, want: 1},
	} {
		freeing := func(samples int) float64 { return 1000 + test.apart*float64(samples-test.left) }
		o := Overdraft{Level: 1000, Load: 1000, Total: 5000, Free: test.free, ToEnd: test.toEnd, Freeing: freeing}
		if got := o.Share(stay, 1); math.Abs(got-test.want) > 1e-6 {
			t.Errorf("%s: %v of an overflow is billed, want %v", name, got, test.want)
		}
	}
}

func TestViewersWhoStayMakeSuchABurstDearer(t *testing.T) {
	stay := &present.New(present.Settings{Epoch: time.Minute}, testbundle.Bundle(t)).Stay
	freeing := func(samples int) float64 { return 1000 + 10*float64(samples) }
	o := Overdraft{Level: 1000, Load: 4000, Total: 5000, Free: 100, ToEnd: 1000, Freeing: freeing}
	if staying, moved := o.Share(stay, 0), o.Share(stay, 1); staying <= moved {
		t.Errorf("%v is billed if viewers stay, and %v if they can be moved", staying, moved)
	}
}
