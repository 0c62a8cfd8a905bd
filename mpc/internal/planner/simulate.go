package planner

import (
	"math"
	"runtime"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/parallel"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// An outcome is what a plan is expected to bring.
type outcome struct {
	controls        Controls
	even            bool
	cost, planned   float64 // the mean bill; the same without the free samples of accounts that may not burst
	onBill          accounts.PerAccount
	billed, highest accounts.PerAccount // Mbps in each CDN's running window: the mean, and the most in any future
	harm            float64             // the period's mean
	spread          float64             // its standard deviation, as a share of the target
	gap             float64             // how far harm is above the target, as a share of it
	ahead           float64             // the share of the period's watching that is still to come
}

// unit is what gaps are shares of: the target, unless that is out of reach. An absurd one would make QoS priceless.
func (s *simulation) unit() float64 { return max(s.target, s.leastHarm) }

func (s *simulation) shortfall(harm float64) float64 {
	return max(0, harm-s.target) / max(s.unit(), shares.Negligible)
}

// judge plays a plan in the first so many futures.
func (s *simulation) judge(k Controls, even bool, futures int) outcome {
	runs := make([]result, futures)
	workers := min(runtime.GOMAXPROCS(0), futures/2+1)
	parallel.Each(workers, func(w int) {
		var r run
		for f := w; f < futures; f += workers {
			runs[f] = r.play(s, &s.futures[f], &k, even)
		}
	})

	o, n := outcome{controls: k, even: even}, float64(futures)
	squares, whole := 0.0, 0.0
	for _, r := range runs {
		o.cost += r.cost / n
		o.planned += r.planned / n
		for c := range s.accounts {
			o.onBill[c] += r.onBill[c] / n
			o.billed[c] += r.billed[c] / n
			o.highest[c] = max(o.highest[c], r.billed[c])
		}

		watched, harmed := s.watched+r.watched[0]+shares.Negligible, s.harmed+r.harmed[0]
		o.harm += harmed / watched / n
		squares += harmed / watched * harmed / watched / n
		o.ahead += r.watched[0] / watched / n
		whole += (harmed + r.harmed[1]) / (watched + r.watched[1]) / n
	}

	if unit := s.unit(); unit > 0 {
		o.spread = math.Hypot(s.diversity*math.Sqrt(max(0, squares-o.harm*o.harm))/unit, objective.ModelError*math.Sqrt(o.ahead))
		o.gap = (max(o.harm, whole) - s.target) / unit
	}
	return o
}
