package mpc

import (
	"math"
	"runtime"
	"sync"
)

// A simulation plays the rest of the period under a plan, in several futures.
type simulation struct {
	cfg     *Config
	stay    *stay
	cohorts []*cohort
	futures []future
	windows [maxCDNs][]billedWindow
	plan    *plan
	prices  perCDN // of one more Mbps of level
	period  span
	target  float64
	// Of the period so far, in viewer-samples.
	watched, harmed float64
	leastHarm       float64 // the period's mean, if money were no object
	diversity       float64 // how much of the cohorts' variation in QoS the groups in them really have
}

// A run is one future under one plan.
type run struct {
	cost, planned  float64
	onBill, billed perCDN
	// Up to the period's end, and beyond it where a contract runs longer.
	watched, harmed [2]float64
}

// An outcome is what a plan is expected to bring.
type outcome struct {
	knobs
	even            bool
	cost, planned   float64
	onBill          perCDN
	billed, highest perCDN  // Mbps in each CDN's running window: the mean, and the most in any future
	harm            float64 // the period's mean
	spread          float64 // its standard deviation, as a share of the target
	gap             float64 // how far harm, with a margin for chance, is above the target, as a share of it
	risk            float64 // of missing the target in the end
	ahead           float64 // the share of the period's watching that is still to come
}

const (
	// margin is how far beyond the target a plan aims, in standard deviations of the period's QoS. QoS costs more the later
	// it is bought: a level raised on Friday is billed for the whole week too.
	margin = 0.5
	// recoverable is the part of the QoS that money could buy now which later plans are trusted to get if they
	// must, when a period begins. It shrinks as the period runs out.
	recoverable = 0.3
	// modelError is the standard deviation of the models' bias, as a share of QoS.
	modelError = 0.005
)

// unit is what gaps are shares of: the target, unless that is out of reach. An absurd one would make QoS priceless.
func (s *simulation) unit() float64 { return max(s.target, s.leastHarm) }

func (s *simulation) shortfall(harm float64) float64 {
	return max(0, harm-s.target) / max(s.unit(), crumb)
}

// judge plays a plan in the first so many futures.
func (s *simulation) judge(k knobs, even bool, futures int) outcome {
	runs := make([]run, futures)
	workers := min(runtime.GOMAXPROCS(0), futures/2+1)
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			var p player
			for f := w; f < futures; f += workers {
				runs[f] = p.play(s, &s.futures[f], &k, even)
			}
		})
	}
	wg.Wait()

	o, n := outcome{knobs: k, even: even}, float64(futures)
	squares, whole := 0.0, 0.0
	for _, r := range runs {
		o.cost += r.cost / n
		o.planned += r.planned / n
		for c := range s.cfg.CDNs {
			o.onBill[c] += r.onBill[c] / n
			o.billed[c] += r.billed[c] / n
			o.highest[c] = max(o.highest[c], r.billed[c])
		}
		watched, harmed := s.watched+r.watched[0]+crumb, s.harmed+r.harmed[0]
		o.harm += harmed / watched / n
		squares += harmed / watched * harmed / watched / n
		o.ahead += r.watched[0] / watched / n
		whole += (harmed + r.harmed[1]) / (watched + r.watched[1]) / n
	}
	if unit := s.unit(); unit > 0 {
		o.spread = math.Hypot(s.diversity*math.Sqrt(max(0, squares-o.harm*o.harm))/unit, modelError*o.ahead)
		o.gap = (max(o.harm, whole)-s.target)/unit + margin*o.spread
		// Bad luck can be made up for by later plans, but only with part of what could still be gained now.
		beyondHelp := (o.harm-recoverable*(0.2+o.ahead*o.ahead)*max(0, o.harm-s.leastHarm)-s.target)/unit - nearEnough
		o.risk = math.Erfc(-beyondHelp/(o.spread+crumb)/math.Sqrt2) / 2
	}
	return o
}
