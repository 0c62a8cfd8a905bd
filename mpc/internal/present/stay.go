package present

import (
	"math"
	"sort"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// An Audience is the viewers of one group on one CDN, by class of watch time.
type Audience [models.MaxWatchClasses]float64

// Total counts the viewers.
func (a *Audience) Total() float64 { return stats.Sum(a[:]) }

// Stay moves audiences forward in time by the watch-time model.
type Stay struct {
	watch *models.WatchTime
	epoch time.Duration
	Keep  Audience // share of each class that stays one more epoch
	// tail is the share of a settled audience that is left after 0, 1, … samples.
	tail []float64
}

func newStay(watch *models.WatchTime, epoch time.Duration) Stay {
	s := Stay{watch: watch, epoch: epoch}
	copy(s.Keep[:], watch.Keep())

	var a Audience
	for hour := range time.Duration(24) {
		for k, viewers := range s.Settled(time.Time{}.Add(hour * time.Hour)) {
			a[k] += viewers
		}
	}
	for sample, whole := 0, a.Total(); sample <= accounts.KeptSamples/accounts.FreeOneIn; sample++ {
		s.tail = append(s.tail, a.Total()/whole)
		for k := range a {
			a[k] *= math.Pow(s.Keep[k], float64(clock.SampleLength)/float64(epoch))
		}
	}
	return s
}

// BurstLimit returns the Mbps to which a p95 CDN may be taken with that many free samples left, and that many samples
// to its period's end. Viewers stay, so a burst goes on using samples until enough have left; a few are held in reserve,
// since one sample too many sets the bill. The share obeying of them can be moved off, in each of two samples.
func (s *Stay) BurstLimit(level float64, free, toEnd int, obeying float64) float64 {
	const reserve, spendable = 3, 0.9
	if toEnd < free {
		return math.Inf(1)
	}
	samples := int(spendable*float64(free)) - reserve
	if samples <= 0 {
		return 0
	}
	return level / max(s.left(samples-1, obeying), shares.Negligible)
}

// SamplesToEbb returns how many samples a burst of that height stays above a level once it gets no new viewers.
func (s *Stay) SamplesToEbb(height, level, obeying float64) int {
	return sort.Search(len(s.tail), func(samples int) bool { return height*s.left(samples, obeying) <= level })
}

// left returns the share of a burst's viewers that is still there after so many samples.
func (s *Stay) left(samples int, obeying float64) float64 {
	return s.tail[samples] * (1 - obeying) * (1 - obeying)
}

// Age lets one epoch's leavers go.
func (s *Stay) Age(a *Audience) {
	for k := range a {
		a[k] *= s.Keep[k]
	}
}

// Join adds new viewers.
func (s *Stay) Join(a *Audience, at time.Time, viewers float64) {
	for k, share := range s.watch.Shares(at) {
		a[k] += share * viewers
	}
}

// Settled is the audience that one new viewer in every epoch builds up. Its total is the mean watch time in epochs.
func (s *Stay) Settled(at time.Time) Audience {
	var a Audience
	for k, share := range s.watch.Shares(at) {
		a[k] = share / (1 - s.Keep[k])
	}
	return a
}

// anchor scales an audience to the viewers observed. One that is empty is taken to have built up steadily.
func (s *Stay) anchor(a *Audience, at time.Time, viewers float64) {
	if a.Total() < 1e-6 {
		*a = s.Settled(at)
	}
	scale := viewers / a.Total()
	for k := range a {
		a[k] *= scale
	}
}

// Remaining fills out with how many of an audience are left now, one epoch on, and so on.
func (s *Stay) Remaining(a Audience, out []float64) {
	for i := range out {
		out[i] = a.Total()
		s.Age(&a)
	}
}

// Survival returns the share of new viewers that is left in their first epoch (all), their second, and so on.
func (s *Stay) Survival(at time.Time, epochs int) []float64 {
	var a Audience
	s.Join(&a, at, 1)
	out := make([]float64, epochs)
	s.Remaining(a, out)
	return out
}
