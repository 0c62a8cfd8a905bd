package mpc

import (
	"math"
	"slices"
)

// A future is one way in which the rest of the period may go, whatever is decided.
type future struct {
	steps []step
	flows []flow // by step and cohort
}

// A step is a run of samples that the simulation takes at once.
type step struct {
	from, samples int
	decay         [simClasses]float64
	total         float64 // Mbps of all cohorts at its end
	edge          perCDN
}

// A flow is one cohort in one step.
type flow struct {
	joining  float64             // the step's new viewers who are still there at its end
	mix      [simClasses]float64 // their classes
	believed [maxCDNs]float32    // each CDN's condition, as the epoch step would see it
	actual   [maxCDNs]float32
}

const (
	stepsWanted = 400 // in a week or less
	longestStep = 12  // samples
)

// newFuture cuts drawn arrivals and conditions into steps, at least at every one of cuts. Steps are short while many are
// watching, because both the bill and the QoS are made then. It returns each cohort's most viewers too.
func (p *planner) newFuture(cohorts []*cohort, ahead span, cuts []int, arrivals [][]float64, conditions func(k int) *[maxCDNs][]float32, cdns int) (future, []float64) {
	classes := p.classes
	var decay [simClasses]float64
	for class := range decay {
		decay[class] = math.Exp(-1 / classes.samples[class])
	}
	stocks, totals, most := make([][][simClasses]float64, len(cohorts)), make([]float64, ahead.len()), make([]float64, len(cohorts))
	for k, cohort := range cohorts {
		stocks[k] = make([][simClasses]float64, ahead.len()+1)
		for cdn := range cdns {
			for class, viewers := range cohort.audience[cdn] {
				stocks[k][0][class] += viewers
			}
		}
		for at, rate := range arrivals[k] {
			settled := &classes.settled[mod(ahead.from+at, samplesPerDay)*24/samplesPerDay]
			for class, d := range decay {
				stocks[k][at+1][class] = stocks[k][at][class]*d + rate*settled[class]*(1-d)
			}
			viewers := sum(stocks[k][at+1][:])
			totals[at] += viewers * cohort.bitrate
			most[k] = max(most[k], viewers)
		}
	}
	// A step holds about the same traffic as any other; one that is busier than the mean is cut finer still.
	mean := sum(totals)/float64(len(totals)) + crumb
	weight := func(total float64) float64 { return total * math.Sqrt(total/mean) }
	perStep := 0.0
	for _, total := range totals {
		perStep += weight(total) / stepsWanted
	}
	perStep *= math.Sqrt(min(1, 7*samplesPerDay/float64(len(totals))))
	var f future
	for at := 0; at < len(totals); {
		cut, _ := slices.BinarySearch(cuts, ahead.from+at+1)
		end, held := at+1, weight(totals[at])
		for ; end < min(at+longestStep, cuts[cut]-ahead.from) && held+weight(totals[end])/2 < perStep; end++ {
			held += weight(totals[end])
		}
		s := step{from: ahead.from + at, samples: end - at, total: totals[end-1]}
		for class, d := range decay {
			s.decay[class] = math.Pow(d, float64(s.samples))
		}
		var mean perCDN
		for k, cohort := range cohorts {
			var fl flow
			for class, d := range s.decay {
				fl.mix[class] = max(stocks[k][end][class]-d*stocks[k][at][class], crumb)
				fl.joining += fl.mix[class]
			}
			for class := range fl.mix {
				fl.mix[class] /= fl.joining
			}
			for cdn, track := range conditions(k)[:cdns] {
				for _, x := range track[at:end] {
					fl.actual[cdn] += x / float32(s.samples)
				}
				fl.believed[cdn] = 1 + float32(p.trust)*(fl.actual[cdn]-1)
				mean[cdn] += float64(fl.actual[cdn]) * sum(stocks[k][end][:]) * cohort.bitrate / (s.total + crumb)
			}
			f.flows = append(f.flows, fl)
		}
		s.edge = edges(mean, cdns)
		f.steps, at = append(f.steps, s), end
	}
	return f, most
}

// peak returns the highest total in a span.
func (f *future) peak(s span) float64 {
	peak := 0.0
	for i := range f.steps {
		if at := f.steps[i].from; at >= s.from && at < s.to {
			peak = max(peak, f.steps[i].total)
		}
	}
	return peak
}
