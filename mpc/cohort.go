package mpc

import (
	"cmp"
	"math"
	"slices"
)

const (
	maxCohorts = 4
	curveKnots = 48
	simClasses = 3
)

// A cohort is one or more groups that the plan simulates as one.
type cohort struct {
	members []*outlook
	weights []float64 // each member's share of the cohort's viewers
	size    float64
	bitrate float64
	bounds  bounds

	// Tables over the cohort's viewers on a CDN, in the usual condition.
	perKnot  float64
	curves   [maxCDNs][curveKnots + 1]knot
	present  perCDN // condition: harm now over the usual
	audience [maxCDNs][simClasses]float64
}

type knot struct{ harm, marginal float64 }

// cohorts joins the groups into a few, so that planning takes the same time for any number of them. Groups that may use
// the same CDNs, and do best on the same one, go together; the smallest of such sets are joined until few are left.
func (c *Controller) cohorts(outlooks []*outlook) []*cohort {
	type kind struct {
		allowed   perCDN
		favourite int
		name      string
	}
	var cohorts []*cohort
	byKind := map[kind]*cohort{}
	for _, o := range outlooks {
		size := o.usualArrivals() * o.bitrate
		k := kind{allowed: o.allowed.hi, name: o.Name}
		if len(outlooks) > maxCohorts {
			k.name, k.favourite = "", c.favourite(o)
		}
		if byKind[k] == nil {
			byKind[k] = &cohort{bounds: o.allowed}
			cohorts = append(cohorts, byKind[k])
		}
		byKind[k].absorb(&cohort{members: []*outlook{o}, weights: []float64{size}, size: size})
	}
	for len(cohorts) > maxCohorts {
		slices.SortStableFunc(cohorts, func(a, b *cohort) int { return cmp.Compare(b.size, a.size) })
		smallest := cohorts[len(cohorts)-1]
		cohorts = cohorts[:len(cohorts)-1]
		nearest := cohorts[0]
		for _, other := range cohorts {
			if other.distance(smallest) <= nearest.distance(smallest) {
				nearest = other
			}
		}
		nearest.absorb(smallest)
	}
	for _, k := range cohorts {
		viewers := 0.0
		for i, o := range k.members {
			k.weights[i] /= o.bitrate
			viewers += k.weights[i]
		}
		for i := range k.weights {
			k.weights[i] /= viewers
		}
		k.bitrate = k.size / viewers
	}
	return cohorts
}

func (k *cohort) absorb(other *cohort) {
	k.members, k.weights, k.size = append(k.members, other.members...), append(k.weights, other.weights...), k.size+other.size
}

func (k *cohort) distance(other *cohort) float64 {
	distance := 0.0
	for cdn := range k.bounds.hi {
		distance += math.Abs(k.bounds.hi[cdn] - other.bounds.hi[cdn])
	}
	return distance
}

// usualArrivals is the group's mean arrivals an epoch of late. It is never 0.
func (o *outlook) usualArrivals() float64 {
	total, count := o.coming(), 1.0
	for _, x := range o.Arrivals.Recent {
		if !math.IsNaN(x) {
			total, count = total+x, count+1
		}
	}
	return total / count
}

func (c *Controller) favourite(o *outlook) int {
	best, least := 0, math.Inf(1)
	for cdn := range o.lanes {
		if harm := c.usualHarm(o, cdn, 0); o.allowed.hi[cdn] > 0 && harm < least {
			best, least = cdn, harm
		}
	}
	return best
}

func (c *Controller) usualHarm(o *outlook, cdn int, viewers float64) float64 {
	return c.weights.harm(c.bundle.QoS.Usual(o.Name, c.cfg.CDNs[cdn].Name).At(viewers)) * math.Exp(o.lanes[cdn].Standing)
}

// condition is the harm that a group meets on a CDN now, over what is usual.
func (c *Controller) condition(o *outlook, cdn int) float64 {
	if ratio := c.harm(o, cdn, o.staying(cdn)) / c.usualHarm(o, cdn, o.staying(cdn)); positive(ratio) {
		return ratio
	}
	return 1
}

// takeStock sets a cohort's present audience and condition.
func (c *Controller) takeStock(k *cohort, classes *classes) {
	for m, o := range k.members {
		for cdn := range o.lanes {
			k.present[cdn] += k.weights[m] * c.condition(o, cdn)
			for class, viewers := range o.lanes[cdn].Audience {
				k.audience[cdn][classes.of[class]] += viewers
			}
		}
	}
}

// tabulate fills a cohort's tables up to that many viewers. Members share a load by their weights.
func (c *Controller) tabulate(k *cohort, most float64) {
	k.perKnot = max(most, 1) / (curveKnots - 1)
	var floor perCDN
	for cdn, contract := range c.cfg.CDNs {
		floor[cdn] = minTrickle
		table := &k.curves[cdn]
		for m, o := range k.members {
			usual, weight := c.bundle.QoS.Usual(o.Name, contract.Name), k.weights[m]
			scale := weight * math.Exp(o.lanes[cdn].Standing)
			for i := range table {
				table[i].harm += scale * c.weights.harm(usual.At(weight*k.perKnot*float64(i)))
			}
		}
		table[0].marginal = table[0].harm
		for i := 1; i < len(table); i++ {
			next := min(i+1, curveKnots)
			rise := (table[next].harm - table[i-1].harm) / float64(next-i+1)
			table[i].marginal = max(table[i-1].marginal, table[i].harm+float64(i)*rise)
		}
	}
	k.bounds.raise(floor)
}

// classes are the watch-time model's, joined into short, middling and long visits.
type classes struct {
	of      [len(audience{})]int
	samples [simClasses]float64     // over which a class shrinks by e
	settled [24][simClasses]float64 // by hour: the audience that one arrival an epoch builds up
}

func (s *stay) classes() *classes {
	const middling, long = 1, 10 // samples
	var k classes
	var stock [simClasses]float64
	for hour := range k.settled {
		for class, viewers := range s.settled(sampleTime(hour * samplesPerDay / 24)) {
			samples := float64(s.epoch) / float64(sampleLength) / -math.Log(max(s.keep[class], 1e-9))
			switch {
			case samples >= long:
				k.of[class] = 2
			case samples >= middling:
				k.of[class] = 1
			}
			k.settled[hour][k.of[class]] += viewers
			k.samples[k.of[class]] += viewers * samples
			stock[k.of[class]] += viewers
		}
	}
	for class := range k.samples {
		k.samples[class] = max(k.samples[class]/max(stock[class], 1e-9), 1e-3)
	}
	return &k
}
