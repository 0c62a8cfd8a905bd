package mpc

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/models"
)

// An audience is the viewers of one group on one CDN, by class of watch time.
type audience [models.MaxWatchClasses]float64

func (a *audience) total() float64 { return sum(a[:]) }

// stay moves audiences forward in time by the watch-time model.
type stay struct {
	watch *models.WatchTime
	epoch time.Duration
	keep  audience // share of each class that stays one more epoch
	// tail is the share of a settled audience that is left after 0, 1, … samples.
	tail []float64
}

func newStay(watch *models.WatchTime, epoch time.Duration) stay {
	s := stay{watch: watch, epoch: epoch}
	copy(s.keep[:], watch.Keep())
	var a audience
	for hour := range time.Duration(24) {
		for k, viewers := range s.settled(time.Time{}.Add(hour * time.Hour)) {
			a[k] += viewers
		}
	}
	for sample, whole := 0, a.total(); sample <= keptSamples/freeOneIn; sample++ {
		s.tail = append(s.tail, a.total()/whole)
		for k := range a {
			a[k] *= math.Pow(s.keep[k], float64(sampleLength)/float64(epoch))
		}
	}
	return s
}

// burstLimit returns the Mbps to which a p95 CDN may be taken with that many free samples left, and that many samples
// to its period's end. Viewers stay, so a burst goes on using samples until enough have left; a few are held in reserve,
// since one sample too many sets the bill.
func (s *stay) burstLimit(level float64, free, toEnd int) float64 {
	const reserve, spendable = 3, 0.9
	if toEnd < free {
		return math.Inf(1)
	}
	samples := int(spendable*float64(free)) - reserve
	if samples <= 0 {
		return 0
	}
	return level / max(s.tail[samples-1], 1e-9)
}

// age lets one epoch's leavers go.
func (s *stay) age(a *audience) {
	for k := range a {
		a[k] *= s.keep[k]
	}
}

// join adds new viewers.
func (s *stay) join(a *audience, at time.Time, viewers float64) {
	for k, share := range s.watch.Shares(at) {
		a[k] += share * viewers
	}
}

// settled is the audience that one new viewer in every epoch builds up. Its total is the mean watch time in epochs.
func (s *stay) settled(at time.Time) audience {
	var a audience
	for k, share := range s.watch.Shares(at) {
		a[k] = share / (1 - s.keep[k])
	}
	return a
}

// anchor scales an audience to the viewers observed. One that is empty is taken to have built up steadily.
func (s *stay) anchor(a *audience, at time.Time, viewers float64) {
	if a.total() < 1e-6 {
		*a = s.settled(at)
	}
	scale := viewers / a.total()
	for k := range a {
		a[k] *= scale
	}
}

// remaining fills out with how many of an audience are left now, one epoch on, and so on.
func (s *stay) remaining(a audience, out []float64) {
	for i := range out {
		out[i] = a.total()
		s.age(&a)
	}
}

// survival returns the share of new viewers that is left in their first epoch (all), their second, and so on.
func (s *stay) survival(at time.Time, epochs int) []float64 {
	var a audience
	s.join(&a, at, 1)
	out := make([]float64, epochs)
	s.remaining(a, out)
	return out
}
