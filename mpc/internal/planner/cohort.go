package planner

import (
	"math"

	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/futures"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

const (
	curveKnots  = 48
	stayClasses = 3 // short, middling and long visits
)

// stock is viewers by the length of their visits.
type stock = [stayClasses]float64

// A cohort is one as the simulation needs it: its audience now, and tables of harm by load in the usual condition.
type cohort struct {
	*futures.Cohort
	audience       [shares.MaxCDNs]stock
	reach          shares.Bounds // of the take-up
	even           shares.PerCDN // round-robin's take-up
	bitrates       []float64     // by sample from now
	jumpiness      float64       // 0 unless each cohort is one group
	knotsPerViewer float64
	curves         [shares.MaxCDNs][curveKnots + 1]knot
}

// A knot gives the harm h(v) of each of v viewers, and what one more adds to that of all: (v·h)′ = h + v·h′.
type knot struct{ harm, marginal float64 }

func newCohort(of *futures.Cohort, classes *classes, ahead clock.Span) *cohort {
	k := &cohort{Cohort: of, bitrates: bitrates(of, ahead)}
	for _, o := range k.Members {
		for cdn := range o.Lanes {
			for class, viewers := range o.Lanes[cdn].Audience {
				k.audience[cdn][classes.of[class]] += viewers
			}
		}
	}
	return k
}

// bitrates returns a cohort's Mbps per viewer in each sample: the usual one for the hour, which the present one fades into.
func bitrates(k *futures.Cohort, ahead clock.Span) []float64 {
	const fade = 12 // samples
	usual, present := make([]float64, clock.SamplesPerDay), 0.0
	for m, o := range k.Members {
		present += k.Weights[m] * o.Bitrate
		for at := range usual {
			usual[at] += k.Weights[m] * o.UsualBitrate(clock.SampleTime(ahead.From+at))
		}
	}

	all := make([]float64, ahead.Len())
	for at := range all {
		all[at] = usual[at%len(usual)] * math.Pow(present/usual[0], math.Exp(-float64(at)/fade))
	}
	return all
}

// tabulate fills the tables up to that many viewers. Members share a load by their weights.
func (k *cohort) tabulate(v *present.View, most float64) {
	k.knotsPerViewer = (curveKnots - 1) / max(most, 1)
	var floor shares.PerCDN
	for cdn := range v.CDNs {
		floor[cdn] = present.MinTrickle
		table := &k.curves[cdn]
		for m, o := range k.Members {
			weight := k.Weights[m]
			for i := range table {
				table[i].harm += weight * o.UsualHarm(cdn, weight*float64(i)/k.knotsPerViewer)
			}
		}

		table[0].marginal = table[0].harm
		for i := 1; i < len(table); i++ {
			next := min(i+1, curveKnots)
			rise := (table[next].harm - table[i-1].harm) / float64(next-i+1)
			table[i].marginal = max(table[i-1].marginal, table[i].harm+float64(i)*rise)
		}
	}

	k.even = k.Obedience.TakeUp(k.Bounds.Even())
	k.Bounds.Raise(floor)
	k.reach = shares.Bounds{Lo: k.Obedience.TakeUp(k.Bounds.Lo), Hi: k.Obedience.TakeUp(k.Bounds.Hi)}
}

// at interpolates a table.
func (k *cohort) at(cdn int, viewers float64) knot {
	x := viewers * k.knotsPerViewer
	i := min(max(int(x), 0), curveKnots-1)
	a, b := &k.curves[cdn][i], &k.curves[cdn][i+1]
	x -= float64(i)
	return knot{a.harm + x*(b.harm-a.harm), a.marginal + x*(b.marginal-a.marginal)}
}

// classes are the watch-time model's, joined into short, middling and long visits.
type classes struct {
	of      [len(present.Audience{})]int
	decay   stock     // in one sample
	samples stock     // over which a class shrinks by e
	settled [24]stock // by hour: the audience that one arrival an epoch builds up
}

func newClasses(v *present.View) *classes {
	var k classes
	var all stock
	for hour := range k.settled {
		for class, viewers := range v.Stay.Settled(clock.SampleTime(hour * clock.SamplesPerDay / 24)) {
			samples := float64(v.Epoch) / float64(clock.SampleLength) / -math.Log(max(v.Stay.Keep[class], shares.Negligible))
			switch {
			case samples >= model.LongStay:
				k.of[class] = 2
			case samples >= model.MiddlingStay:
				k.of[class] = 1
			}
			k.settled[hour][k.of[class]] += viewers
			k.samples[k.of[class]] += viewers * samples
			all[k.of[class]] += viewers
		}
	}

	const instant = 1e-3 // samples, for a class without viewers
	for class := range k.samples {
		k.samples[class] = max(k.samples[class]/max(all[class], shares.Negligible), instant)
		k.decay[class] = math.Exp(-1 / k.samples[class])
	}
	return &k
}

// next moves an audience through a sample with that many arrivals an epoch. With d the decay of a class, and s what one
// arrival an epoch builds up in the end: stock ← d × stock + (1 − d) × s × arrivals.
func (k *classes) next(viewers stock, arrivals float64, sample int) stock {
	settled := &k.settled[clock.Mod(sample, clock.SamplesPerDay)*len(k.settled)/clock.SamplesPerDay]
	for class, d := range k.decay {
		viewers[class] = viewers[class]*d + arrivals*settled[class]*(1-d)
	}
	return viewers
}
