package planner

import (
	"math"
	"testing"
)

// bestGap returns the gap with the least loss, if each gap brings that bill. Round-robin's is 1.
func bestGap(bill func(gap float64) float64) float64 {
	g := goal{reference: 1, ceiling: 25, width: 0.01}
	best := outcome{planned: 1e9}
	for gap := -0.05; gap < 0.05; gap += 1e-4 {
		if x := (outcome{gap: gap, planned: bill(gap)}); g.loss(&x) < g.loss(&best) {
			best = x
		}
	}
	return best.gap
}

func TestTheMarginIsWideWhereQoSIsCheap(t *testing.T) {
	// At the least loss, ceiling × Φ(gap / width) is the price of QoS.
	for price, want := range map[float64]float64{0.57: -0.02, 3.97: -0.01, 12.5: 0} {
		got := bestGap(func(gap float64) float64 { return math.Exp(-price*gap) - objective.BillOffset })
		if math.Abs(got-want) > 3e-4 {
			t.Errorf("at a price of %g the plan aims at a gap of %.4f, want %.4f", price, got, want)
		}
	}
}

func TestTheSamePremiumBuysLessMarginOnASmallBill(t *testing.T) {
	const price = 4
	small := bestGap(func(gap float64) float64 { return 0.25 - price*gap })
	large := bestGap(func(gap float64) float64 { return 1 - price*gap })
	if small < large+0.004 || small > 0 {
		t.Errorf("a quarter of round-robin's bill aims at a gap of %.4f, and all of it at %.4f", small, large)
	}
}

func TestQoSIsBoughtThoughMissingTheTargetIsFree(t *testing.T) {
	if got := bestGap(func(gap float64) float64 { return max(0, 0.04-gap) * 4 }); got > 0 {
		t.Errorf("the plan aims at a gap of %.4f", got)
	}
}
