package datasets

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

// SyntheticOptions shapes a synthetic trace. A field left at zero takes its default.
type SyntheticOptions struct {
	Seed          uint64
	Start         time.Time     // default Monday 2026-01-05 00:00 UTC
	Days          int           // default 14
	Epochs        int           // the trace's length, if it is not whole days
	Epoch         time.Duration // default one minute
	Groups        int           // default 2: europe and americas
	CDNs          []string      // best first; default alpha, beta, gamma
	Viewers       float64       // the first group's mean audience, the others' being smaller; default 7,000
	MbpsPerViewer float64       // default 2.5
}

func (o SyntheticOptions) withDefaults() SyntheticOptions {
	if o.Start.IsZero() {
		o.Start = time.Date(2026, time.January, 5, 0, 0, 0, 0, time.UTC)
	}
	if len(o.CDNs) == 0 {
		o.CDNs = []string{"alpha", "beta", "gamma"}
	}
	o.Epoch = cmp.Or(max(o.Epoch, 0), time.Minute)
	o.Days = cmp.Or(max(o.Days, 0), 14)
	o.Epochs = cmp.Or(max(o.Epochs, 0), int(time.Duration(o.Days)*24*time.Hour/o.Epoch))
	o.Groups = cmp.Or(max(o.Groups, 0), 2)
	o.Viewers = cmp.Or(max(o.Viewers, 0), 7000)
	o.MbpsPerViewer = cmp.Or(max(o.MbpsPerViewer, 0), 2.5)
	return o
}

// Synthetic simulates a live-video platform and returns its delivery trace, ordered by time, group and CDN.
//
// Audiences follow the day and the week, with two matches a week and flash crowds at random. Viewers stay for a mixture
// of watch times on the CDN they were first sent to. An operator changes the split every few hours, so that each CDN is
// seen at many loads. CDNs differ in quality, drift, have incidents and slow down under load. Metrics are noisier when
// few viewers stand behind them, and unknown when there are none.
//
// The same options give the same trace, and a longer trace begins with the shorter one.
func Synthetic(options SyntheticOptions) []Delivery {
	o := options.withDefaults()
	rows := make([]Delivery, o.Epochs*o.Groups*len(o.CDNs))
	warmUp := int(4 * time.Hour / o.Epoch) // so that the trace does not begin with an empty platform
	first := o.Start.Add(-time.Duration(warmUp) * o.Epoch)
	incidents := make([][]float64, len(o.CDNs))
	for c := range incidents {
		incidents[c] = simulateIncidents(rand.New(rand.NewPCG(o.Seed, 1<<32+uint64(c))), warmUp+o.Epochs, o.Epoch)
	}
	groups := make([]*simulatedGroup, o.Groups)
	for g := range groups {
		groups[g] = newSimulatedGroup(o, g)
	}
	unused := make([]Delivery, len(o.CDNs))
	for t := range warmUp + o.Epochs {
		at := first.Add(time.Duration(t) * o.Epoch)
		for g, group := range groups {
			out := unused
			if t >= warmUp {
				out = rows[((t-warmUp)*o.Groups+g)*len(o.CDNs):]
			}
			arrivals, classes := group.audience.next(at)
			group.operate(at)
			for c, name := range o.CDNs {
				out[c] = group.paths[c].serve(group.random, arrivals*group.split[c], classes, incidents[c][t])
				out[c].Time, out[c].Group, out[c].CDN = at, group.name, name
				out[c].Mbps = out[c].Viewers * o.MbpsPerViewer
			}
		}
	}
	return rows
}

type simulatedGroup struct {
	name      string
	random    *rand.Rand
	audience  *simulatedAudience
	paths     []simulatedPath
	split     []float64
	nextSplit time.Time
}

func newSimulatedGroup(o SyntheticOptions, index int) *simulatedGroup {
	random := rand.New(rand.NewPCG(o.Seed, uint64(index)))
	g := &simulatedGroup{random: random, split: make([]float64, len(o.CDNs))}
	var hoursAhead float64
	switch index {
	case 0:
		g.name, hoursAhead = "europe", 1
	case 1:
		g.name, hoursAhead = "americas", -5
	default:
		g.name, hoursAhead = fmt.Sprintf("region-%04d", index+1), float64(random.IntN(12)-7)
	}
	viewers := o.Viewers / math.Pow(float64(index+1), 0.7)
	g.audience = newSimulatedAudience(random, viewers, hoursAhead, o.Epoch)
	for c := range o.CDNs {
		g.paths = append(g.paths, newSimulatedPath(random, c, len(o.CDNs), viewers, o.Epoch))
	}
	return g
}

// operate draws a new split when the last one has run its one to four hours.
func (g *simulatedGroup) operate(at time.Time) {
	if at.Before(g.nextSplit) {
		return
	}
	g.nextSplit = at.Add(time.Hour + time.Duration(g.random.Int64N(int64(3*time.Hour))))
	var total float64
	for c := range g.split {
		g.split[c] = 0.08 + g.random.ExpFloat64()
		total += g.split[c]
	}
	for c := range g.split {
		g.split[c] /= total
	}
}

// A wander is an Ornstein-Uhlenbeck process around zero.
type wander struct{ value, keep, kick float64 }

func newWander(deviation float64, memory, epoch time.Duration) wander {
	keep := math.Exp(-float64(epoch) / float64(memory))
	return wander{keep: keep, kick: deviation * math.Sqrt(1-keep*keep)}
}

func (w *wander) next(random *rand.Rand) float64 {
	w.value = w.keep*w.value + w.kick*random.NormFloat64()
	return w.value
}

// drawCount returns a whole number with the given mean and about the given variance, never negative.
func drawCount(random *rand.Rand, mean, variance float64) float64 {
	if mean >= 8 {
		return max(0, math.Round(mean+math.Sqrt(variance)*random.NormFloat64()))
	}
	// Poisson, by counting the arrivals of a unit-rate process.
	var n float64
	for left := mean - random.ExpFloat64(); left > 0; left -= random.ExpFloat64() {
		n++
	}
	return n
}
