package datasets

import (
	"math"
	"math/rand/v2"
	"time"
)

// A simulatedPath is one CDN as one group sees it.
type simulatedPath struct {
	slowness float64 // when idle; 1 is a good CDN
	comfort  float64 // viewers it takes before it slows down in earnest
	drift    wander
	leave    watchClasses // share that leaves in an epoch
	watching watchClasses
}

func newSimulatedPath(random *rand.Rand, rank, cdns int, groupViewers float64, epoch time.Duration) simulatedPath {
	worse := float64(rank) / float64(max(cdns-1, 1))
	p := simulatedPath{
		slowness: (1 + 0.45*worse) * math.Exp(0.07*random.NormFloat64()),
		comfort:  groupViewers * (0.4 + 2/float64(cdns)) * (0.9 + 0.2*random.Float64()),
		drift:    newWander(0.13, 3*time.Hour, epoch),
	}
	for class, minutes := range watchMinutes {
		p.leave[class] = -math.Expm1(-epoch.Minutes() / minutes)
	}
	return p
}

// serve runs one epoch and returns its counts and metrics.
func (p *simulatedPath) serve(random *rand.Rand, arrivals float64, classes watchClasses, incident float64) Delivery {
	row := Delivery{Metrics: unknownMetrics()}
	for class, before := range p.watching {
		leaving, coming := before*p.leave[class], arrivals*classes[class]
		came := drawCount(random, coming, coming)
		p.watching[class] += came - min(before, drawCount(random, leaving, leaving*(1-p.leave[class])))
		row.NewViewers += came
		row.Viewers += p.watching[class]
	}
	condition := p.slowness * math.Exp(p.drift.next(random)) * incident
	if row.Viewers == 0 {
		return row
	}
	load := row.Viewers / p.comfort
	strain := load * load / (1 + 0.15*load)
	// Stalls answer to load more steeply than the first frame does.
	expected := Metrics{
		Startup:   0.55 * condition * (1 + 0.3*strain),
		StallFreq: 0.45 * condition * (1 + 0.6*strain),
		StallRate: 0.02 * condition * (1 + 0.8*strain),
	}
	noise := min(0.5, math.Sqrt(0.001+1/row.Viewers))
	for m, value := range expected {
		row.Metrics[m] = math.Round(1e5*value*max(0.1, 1+noise*random.NormFloat64())) / 1e5
	}
	row.Metrics[StallRate] = min(1, row.Metrics[StallRate])
	return row
}

// simulateIncidents returns how many times slower than usual a CDN is, in every group, epoch by epoch.
// About every third day it has an incident of 15 to 90 minutes.
func simulateIncidents(random *rand.Rand, epochs int, epoch time.Duration) []float64 {
	factors := make([]float64, epochs)
	var left time.Duration
	severity, factor := 1.0, 1.0
	follow := -math.Expm1(-epoch.Minutes() / 3)
	for t := range factors {
		if left -= epoch; left <= 0 {
			severity = 1
			if random.Float64() < epoch.Hours()/72 {
				left, severity = time.Duration(15+random.IntN(76))*time.Minute, 1.8+1.7*random.Float64()
			}
		}
		factor += follow * (severity - factor)
		factors[t] = factor
	}
	return factors
}

func unknownMetrics() Metrics { return Metrics{math.NaN(), math.NaN(), math.NaN()} }
