package planner

import "testing"

func TestTheMarginIsWideWhereQoSIsCheap(t *testing.T) {
	g := goal{reference: 1, ceiling: 25, width: 0.01}
	bestGap := func(price float64) float64 {
		best := outcome{planned: 1e9}
		for gap := -0.05; gap < 0.05; gap += 1e-4 {
			if x := (outcome{gap: gap, planned: 1 - price*gap}); g.loss(&x) < g.loss(&best) {
				best = x
			}
		}
		return best.gap
	}

	// At the least loss, ceiling × Φ(gap / width) is the price of QoS.
	for price, want := range map[float64]float64{0.57: -0.02, 3.97: -0.01, 12.5: 0} {
		if got := bestGap(price); got < want-3e-4 || got > want+3e-4 {
			t.Errorf("at a price of %g the plan aims at a gap of %.4f, want %.4f", price, got, want)
		}
	}
}
