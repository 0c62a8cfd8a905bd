package present

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// What gets through to a CDN, as a part of those who are sent. A sound one is given some slack.
const (
	soundThrough = 0.8
	lossyThrough = 0.2
	deadThrough  = 0.02
)

// provenRises is how many rises of its share a lane must have followed as predicted, for the next to be counted on.
const provenRises = 3

// workingThrough is the least that gets through to a CDN that works at all.
const workingThrough = 0.08

// fewestToProve is how many arrivals must be due in an epoch, for that alone to prove anything.
const fewestToProve = 10

// A turnout is a lane's own record of who arrived, against who was sent. It says how many must come if all is well.
type turnout struct {
	Served  [4]float64 // its shares in the latest splits, newest first; a cache may still hold any of them
	InForce float64    // by the learned pace
	Cached  float64    // the most that slow caches may still send
	Lately  fraction   // its arrivals, of the group's
	Usually fraction   // its arrivals, of those that the splits sent
	Total   float64    // the group's arrivals in an epoch, lately
	Rises   int        // that went as predicted, in a row

	// Rows do not say what was served. Unless that is recalled, a dead lane looks like one that was sent nobody.
	Earlier  float64 // its best take-up while no split was known, fading; 0 once it has shown viewers under one
	Known    int     // epochs in a row with a known split, counted until Served is full
	Vanished bool    // it had viewers then, and gets next to none of those who are sent
}

// A fraction is a pair of fading sums.
type fraction struct{ Part, Whole float64 }

func (f *fraction) add(part, whole, keep float64) {
	f.Part, f.Whole = keep*f.Part+part, keep*f.Whole+whole
}

// least returns the fraction less its standard error.
func (f fraction) least() float64 {
	return max(0, f.Part-math.Sqrt(f.Part)) / max(f.Whole, shares.Negligible)
}

// A count is one epoch's arrivals, as a lane sees them.
type count struct {
	own, others float64
	predicted   float64 // the lane's share, by the learned obedience; 0 if the split is not known
	rose        bool    // that is over twice the last
}

func (c count) all() float64 { return c.own + c.others }

// serve moves on to an epoch's split, and fills in what it should bring.
func (t *turnout) serve(share float64, known bool, o *Obedience, cdn int, c *count) {
	t.Known, t.Vanished = min(t.Known+1, len(t.Served)), false
	if !known {
		t.Known = 0
		t.Served, t.Usually, t.Cached = [len(t.Served)]float64{}, fraction{}, 0
		return
	}
	if t.Served == [len(t.Served)]float64{} && t.Usually.Whole == 0 {
		t.Served, t.InForce = [...]float64{share, share, share, share}, share
	}
	copy(t.Served[1:], t.Served[:])

	const slowPace = 0.2
	before := o.Deaf[cdn] + o.Following*t.InForce
	t.Served[0], t.InForce = share, t.InForce+o.Pace*(share-t.InForce)
	t.Cached = max(share, t.Cached+slowPace*(share-t.Cached))
	c.predicted = o.Deaf[cdn] + o.Following*t.InForce
	c.rose = c.predicted > 2*before
}

// following is the least part of those sent that has been coming.
func (t *turnout) following() float64 {
	if t.Usually.Whole == 0 {
		return t.Lately.least()
	}
	return min(1, t.Usually.least())
}

// presume stands in for the record of a lane that has been out for as long as its splits are known. Were it tried again
// without one, its losses would become the usual.
func (t *turnout) presume(following float64) {
	const weight = 300 // arrivals
	if t.Known > 0 && t.Usually.Whole == 0 {
		t.Usually = fraction{following * weight, weight}
	}
}

// owed is the share that the lane's take-up from before the splits were known lets one expect.
func (t *turnout) owed() float64 { return min(t.Earlier, slices.Min(t.Served[:])) }

// recall sets an epoch's arrivals against that earlier take-up.
func (t *turnout) recall(c count) {
	owed := t.owed()
	if owed*c.all() < fewestToProve {
		t.Vanished = t.Lately.Part < workingThrough*owed*t.Lately.Whole
		return
	}

	t.Vanished = c.own < workingThrough*owed*c.all()
	if !t.Vanished && t.Known == len(t.Served) {
		t.Earlier = 0
	}
}

// due returns the share of an epoch's arrivals that the lane must get. Whatever the caches and however many viewers are
// deaf, take-up falls no further than the split does, and never when that rises:
//
//	due = min(take-up lately, least share served lately × following)
//
// The prediction is sharper, but counts only where it has been proven, or where the viewers are missing from the total.
func (t *turnout) due(c count, returning bool) float64 {
	if t.Vanished && t.Known == len(t.Served) { // no cache can hold an unknown split any more
		return t.owed()
	}

	const missing = 0.7
	fell := c.own < t.Lately.least()*c.all()/2
	if t.Rises >= provenRises || c.all() < missing*t.Total && (fell || t.Rises > 0) {
		return min(c.predicted, t.Served[0])
	}

	sent := slices.Min(t.Served[:]) * t.following()
	if returning { // what it got lately is the trickle
		return min(sent, c.predicted)
	}
	return min(sent, t.Lately.least())
}

// shortfall returns an epoch's evidence that the lane loses those who are sent to it, if that share of them is.
func (t *turnout) shortfall(c count, share float64) float64 {
	const mostFromLossy = enoughEvidence / 3
	if share <= 0 {
		return math.NaN()
	}
	evidence := min(lossOdds(c, share, lossyThrough), mostFromLossy)
	evidence = max(evidence, min(lossOdds(c, share, deadThrough), mostInAnEpoch))

	// A large share hardly moves when viewers are lost, so their number must have fallen too.
	if c.own > share*max(t.Total, c.all())/2 {
		return min(evidence, -1)
	}
	return evidence
}

// wentElsewhere reports whether those that a working lane lacks have turned up at the others: they ignore the split.
func (t *turnout) wentElsewhere(c count, share float64) bool {
	const steady, gained = 1.25, 1.4
	return c.own > workingThrough*share*c.all() && c.others > gained*(1-share)*t.Total &&
		c.all() > t.Total/steady && c.all() < t.Total*steady
}

// lossOdds is the log of how much likelier a count is if only that part gets through, than if the lane is sound. Of
// those who arrive anywhere, the lane has a binomial part with p = k·share / (k·share + 1 − share) when k get through.
func lossOdds(c count, share, through float64) float64 {
	share = min(share, 1-MinTrickle)
	bad, sound := through*share+1-share, soundThrough*share+1-share
	return c.own*math.Log(through/soundThrough) + c.all()*math.Log(sound/bad)
}

// learn takes in an epoch in which the lane was sound.
func (t *turnout) learn(c count) {
	const (
		keepUsually = 0.95
		keepEarlier = 0.999
		latelyOver  = 30 // arrivals
		asPredicted = 0.7
	)
	t.Earlier *= keepEarlier
	if t.Known == 0 { // as of the epoch before: a new group's first has no split either
		t.Earlier = max(t.Earlier, t.Lately.least())
	}

	predicted := c.predicted * c.all()
	t.Lately.add(c.own, c.all(), stats.Clamp(math.Exp(-max(c.own, predicted)/latelyOver), 0.3, 0.97))
	if c.predicted == 0 || t.Vanished {
		return
	}

	t.Usually.add(c.own, t.Served[0]*c.all(), keepUsually)
	switch {
	case predicted < fewestToProve:
	case c.own < predicted/2 && t.Rises < provenRises:
		t.Rises = 0
	case c.rose && c.own >= asPredicted*predicted:
		t.Rises = min(t.Rises+1, provenRises)
	}
}

// follow keeps up with the group's arrivals.
func (t *turnout) follow(arrivals float64) {
	const rate = 0.3
	if t.Total == 0 {
		t.Total = arrivals
	}
	t.Total += rate * (arrivals - t.Total)
}

// failedStarts returns an epoch's evidence that most of a lane's starts fail, or NaN if it counts none. Failures that
// the other CDNs have as often are not its own.
func (s *slot) failedStarts(cdn int) float64 {
	const ordinary, broken = 0.1, 0.9 // parts of the starts that fail
	r := &s.Tallies[cdn]
	if r.Failed.Terms == 0 || r.Failed.Sum+r.NewViewers.Sum == 0 {
		return math.NaN()
	}

	failed, tried := 0.0, 1.0
	for other := range s.Tallies {
		if peer := &s.Tallies[other]; other != cdn {
			failed, tried = failed+peer.Failed.Sum, tried+peer.Failed.Sum+peer.NewViewers.Sum
		}
	}
	usual := stats.Clamp(failed/tried, ordinary, 0.5)
	return min(r.Failed.Sum*math.Log(broken/usual)+r.NewViewers.Sum*math.Log((1-broken)/(1-usual)), mostInAnEpoch)
}
