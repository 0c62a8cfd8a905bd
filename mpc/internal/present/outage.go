package present

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
)

// Evidence is the log of a likelihood ratio, summed over epochs and never below 0 (Page's CUSUM).
const (
	enoughEvidence = 12.0
	mostInAnEpoch  = enoughEvidence / 2 // one epoch alone may be an outlier
	suspicion      = enoughEvidence / 3 // from here on the CDN's share does not grow, and its rows teach nothing
	enoughToReturn = 7.0
)

// mostSuspect is the greatest share of a CDN under suspicion. With fewer than enoughArrivals an epoch, a fall may be chance.
const mostSuspect, enoughArrivals = 0.7, 50

// A CDN that is out is sent a few viewers an epoch, but no more than this share, to see whether it is back.
const scouts, mostScouting = 3, 0.04

// A symptom is how an outage shows. They are saved by number.
type symptom int

const (
	viewersMissing symptom = iota
	startsFail
	rowsStop
)

// symptomNames are those of decisions, which are stored too.
var symptomNames = [...]string{viewersMissing: "viewers_missing", startsFail: "starts_fail", rowsStop: "rows_stopped"}

// An outage tracks whether a CDN has stopped serving a group's new viewers. Its metrics cannot tell: nobody is there to
// report them.
type outage struct {
	Out      bool
	Symptom  symptom
	Evidence float64  // against Out
	Held     float64  // its share when suspicion arose
	Through  fraction // arrivals, of those due, since then
	Epochs   int      // since it was last decided to stay out
	Scouted  float64  // arrivals that were due in them

	Quiet int    // epochs without a row
	Gaps  [2]int // Quiet before each of the latest rows
	Rows  int    // epochs with one, counted until Gaps is full
}

func (o *outage) suspect() bool { return o.Out || o.Evidence >= suspicion }

// troubled reports whether the lane's rows may say more of its CDN than of the viewers.
func (l Lane) troubled() bool { return l.Health.Failing || l.Outage.suspect() || l.Turnout.Vanished }

// watch sets an epoch's arrivals against the split. Those whom an outage has lost are put back into the group's
// arrivals: they did come, and as many will come to the other CDNs.
func (v *View) watch(g *Group, lanes []Lane, epoch int) {
	s := g.slot(epoch)
	split, known, obedience := v.sentIn(g, epoch)

	all, reports := 0.0, 0
	for cdn := range s.Tallies {
		all, reports = all+s.Tallies[cdn].NewViewers.Sum, reports+s.Tallies[cdn].NewViewers.Terms
	}

	lost := 0.0
	for cdn := range lanes {
		l, own := &lanes[cdn], s.Tallies[cdn].NewViewers
		c := count{own: own.Sum, others: all - own.Sum}
		l.Turnout.serve(split[cdn], known, &obedience, cdn, &c)
		if reports == 0 || !v.telling(g, l, cdn, epoch) {
			continue
		}

		if l.Outage.Out {
			l.Turnout.presume(obedience.Following)
			v.awaitReturn(s, lanes, cdn, c)
		} else {
			v.weigh(s, l, cdn, c)
		}
		if l.Outage.suspect() && own.Terms > 0 {
			sent := c.others * c.predicted / max(1-c.predicted, MinTrickle)
			lost += max(0, min(sent-c.own, l.Turnout.Total-all))
		}
	}
	v.recallOutages(g, lanes, epoch)

	if arrivals := s.arrivals(); !math.IsNaN(arrivals) {
		g.Arrivals.set(epoch, arrivals+lost)
		for cdn := range lanes {
			lanes[cdn].Turnout.follow(arrivals + lost)
		}
	}
}

// telling reports whether a lane's report, or the lack of one, says how many arrived. It does not while a row may yet
// come, or if something else shows the CDN alive.
func (v *View) telling(g *Group, l *Lane, cdn, epoch int) bool {
	r, o := &g.slot(epoch).Tallies[cdn], &l.Outage
	if r.Viewers.Terms+r.NewViewers.Terms+r.Mbps.Terms > 0 {
		o.Quiet, o.Gaps, o.Rows = 0, [...]int{o.Quiet, o.Gaps[0]}, min(o.Rows+1, len(o.Gaps)+1)

		const fewViewers = 5
		onlyBytes := r.Viewers.Sum-r.Corrected.Viewers < leastWitness && r.Mbps.Sum > fewViewers*v.MbpsPerViewer
		guessed := r.Corrected.Viewers > r.Viewers.Sum/2 && v.mayYetCome(g, cdn, epoch)
		return r.NewViewers.Terms > 0 && !onlyBytes && !guessed
	}

	o.Quiet++
	if v.Probes[cdn] == ProbeUp {
		if o.Symptom == rowsStop {
			v.readmit(l, 0)
		}
		return false
	}
	usualGap := min(o.Gaps[0], o.Gaps[1])
	return o.Rows > len(o.Gaps) && o.Quiet > usualGap && l.Reported < epoch && !v.mayYetCome(g, cdn, epoch)
}

// mayYetCome reports whether an epoch is within the latest delays of one of a lane's sources. The newest always is.
func (v *View) mayYetCome(g *Group, cdn, epoch int) bool {
	delay := 1
	if len(g.Sources) > 0 {
		for i := range g.Sources[cdn] {
			delay = max(delay, slices.Max(g.Sources[cdn][i].Delays[:]))
		}
	}
	return epoch > v.Newest-delay
}

// weigh adds an epoch's evidence against a lane that is in use.
func (v *View) weigh(s *slot, l *Lane, cdn int, c count) {
	o, t := &l.Outage, &l.Turnout
	t.recall(c)
	due := t.due(c, l.Health.Returning > 0)
	evidence, shows := t.shortfall(c, due), viewersMissing
	if evidence > 0 && t.wentElsewhere(c, due) {
		evidence, t.Rises = -1, 0
	}

	// Where one CDN has nearly everybody, its outage looks like an audience that falls. Sending some elsewhere tells.
	const fallen = 0.35
	if !o.suspect() && due > mostSuspect && t.Total > enoughArrivals && c.all() < fallen*t.Total {
		evidence = max(evidence, suspicion)
	}

	if failed := s.failedStarts(cdn); failed >= evidence || math.IsNaN(evidence) {
		evidence, shows = failed, startsFail
	}
	silent := s.Tallies[cdn].NewViewers.Terms == 0
	if silent {
		shows = rowsStop
		if l.Audience.Total() >= leastAudience && c.others > 0 { // they cannot all have left
			evidence = suspicion
		}
	}

	const fading = 0.99 // so that a lane that nobody is sent to is not suspect for ever
	wasSuspect := o.suspect()
	if math.IsNaN(evidence) || evidence == 0 {
		o.Evidence *= fading
	} else {
		o.Evidence = max(0, o.Evidence+evidence)
	}
	if evidence > 0 {
		o.Symptom = shows
	}

	if !o.suspect() {
		if wasSuspect && o.Symptom == viewersMissing {
			t.Rises = 0 // the prediction was wrong
		}
		o.Through = fraction{}
		t.learn(c)
		return
	}
	if !wasSuspect {
		o.Held = t.Served[0]
	}
	o.Through.add(c.own, due*max(t.Total, c.all()), 1)
	if o.Evidence >= enoughEvidence {
		o.Out, o.Evidence, o.Epochs, o.Scouted = true, 0, 0, 0
	}
}

// awaitReturn adds an epoch's evidence that a lane is back.
func (v *View) awaitReturn(s *slot, lanes []Lane, cdn int, c count) {
	l := &lanes[cdn]
	o, t, r := &l.Outage, &l.Turnout, &s.Tallies[cdn]
	for other := range lanes {
		if other != cdn && s.Tallies[other].NewViewers.Terms == 0 {
			c.others += s.Split[other] * t.Total
		}
	}

	// Those whom caches still send must not pass for a recovery.
	due, evidence := max(c.predicted, t.Cached*t.following()), 0.0
	if due > 0 {
		o.Through.add(c.own, due*c.all(), 1)
		through := stats.Clamp((o.Through.Part+1)/(o.Through.Whole+1), deadThrough, 1.25*lossyThrough)
		evidence = -lossOdds(c, due, through)
	}
	switch failed := s.failedStarts(cdn); {
	case failed > 0 || failed < 0 && o.Symptom == startsFail:
		evidence = -failed
	case o.Symptom == rowsStop && r.Viewers.Sum >= leastWitness:
		evidence = enoughToReturn
	}
	o.Evidence = max(0, o.Evidence+min(evidence, enoughToReturn/2))
	if o.Evidence >= enoughToReturn {
		v.readmit(l, mostInAnEpoch)
		return
	}

	// Where too few come to tell, it is simply tried again.
	const patience, fewest = 30 * time.Minute, 4
	o.Epochs, o.Scouted = o.Epochs+1, o.Scouted+due*c.all()+r.Failed.Sum
	if time.Duration(o.Epochs)*v.Epoch >= patience {
		if o.Scouted < fewest && due > 0 {
			v.readmit(l, 0)
		}
		o.Epochs, o.Scouted = 0, 0
	}
}

// readmit ends an outage, with some evidence still standing against the lane. Its share grows back gradually.
func (v *View) readmit(l *Lane, evidence float64) {
	if l.Outage.Out {
		l.Health.Returning, l.Turnout.Rises = v.returnEpochs(), 0
	}
	l.Outage.Out, l.Outage.Evidence, l.Outage.Held = false, evidence, 0
}

// returnEpochs keeps the gradual return within half an hour, also with long epochs.
func (v *View) returnEpochs() int { return min(returnEpochs, int(30*time.Minute/v.Epoch)) }

// A Probe is what fetching from a CDN has lately shown.
type Probe int

// The values of a Probe. They are saved by number.
const (
	NotProbed Probe = iota
	ProbeUp
	ProbeDown
)

// SetProbe records what a CDN's probe shows.
func (v *View) SetProbe(cdn int, p Probe) {
	if v.Probes[cdn] == ProbeDown && p != ProbeDown && v.Seen {
		for _, g := range v.Groups {
			if g.started() {
				g.Lanes[cdn].Health.Returning = v.returnEpochs() + LateEpochs + 1 // as of the last epoch folded
			}
		}
	}
	v.Probes[cdn] = p
}

// Outage names how a CDN's outage shows, or is empty if it has none.
func (o *Outlook) Outage(cdn int) string {
	if outage := &o.Lanes[cdn].Outage; outage.Out {
		return symptomNames[outage.Symptom]
	}
	return ""
}

// fault says why new viewers should avoid a CDN, or is empty.
func (o *Outlook) fault(cdn int) string {
	switch l := &o.Lanes[cdn]; {
	case o.view.Probes[cdn] == ProbeDown:
		return "its probes fail"
	case l.Outage.Out && l.Outage.Symptom == startsFail:
		return "most of the viewers who are sent to it fail to start"
	case l.Outage.Out && l.Outage.Symptom == rowsStop:
		return "its rows have stopped while the others' go on"
	case l.Outage.Out:
		return "most of the viewers who are sent to it do not arrive"
	case l.Health.Failing:
		return fmt.Sprintf("its metrics are %.3g times the usual or worse", o.view.CollapseFactor)
	}
	return ""
}
