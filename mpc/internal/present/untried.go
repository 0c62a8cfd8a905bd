package present

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// A CDN that the training trace did not have starts with a small share, which doubles for each hour of sound service.
const (
	firstShare = 0.05
	doubling   = time.Hour
)

// What is far outside the training trace.
const (
	farAudience = 3 // times its highest
	farFewer    = 5 // times fewer new viewers than on its quietest day; days differ more than their peaks do
	oldModel    = 45 * 24 * time.Hour
)

// findNewcomers notes the CDNs of which the models have seen nothing: those that the bundle does not list, and those
// that it lists without ever having measured their condition.
func (v *View) findNewcomers() {
	h := v.Bundle.History
	if h == nil || !v.Cautious {
		return
	}
	measured := make([]bool, len(v.Bundle.CDNs))
	for _, tracks := range h.Conditions {
		for c, track := range tracks {
			measured[c] = measured[c] || slices.Min(track) != slices.Max(track)
		}
	}
	for cdn, name := range v.TrainedAs {
		c := slices.Index(v.Bundle.CDNs, name)
		v.newcomer[cdn] = c < 0 || !measured[c] && slices.Contains(measured, true)
	}
}

// earn counts an epoch in which a new CDN served the group soundly.
func (v *View) earn(l *Lane, cdn int, r *report) {
	if v.newcomer[cdn] && r.Viewers.Sum >= leastWitness && !l.troubled() {
		l.Proven += v.Epoch
	}
}

// Earned returns the greatest share that a CDN has earned with the group: 1, unless it is new.
func (o *Outlook) Earned(cdn int) float64 {
	if !o.view.newcomer[cdn] {
		return 1
	}
	return min(1, firstShare*math.Exp2(float64(o.Lanes[cdn].Proven)/float64(doubling)))
}

// Dependable returns the bounds that a plan may count on.
func (o *Outlook) Dependable() shares.Bounds {
	b := o.Allowed
	for cdn := range o.Lanes {
		if earned := o.Earned(cdn); earned < 1 {
			b.Limit(cdn, earned)
		}
	}
	return b
}

// An excess is the part of a lane's expected harm that has lately not come. Beyond the trace's loads the curve is a
// cautious guess, and would hide a collapse. There the lane's own last epochs say what is usual.
type excess float64

// correct returns a ratio of harm to the expected as one to the usual, and learns from it. At least that part of the
// expected harm is usual.
func (e *excess) correct(ratio, least, collapse float64) float64 {
	const falling, rising = 0.3, 0.02 // an epoch; slowly, or a collapse that takes minutes would become the usual
	if !(least < 1) {
		*e = 0
		return ratio
	}

	lately := 1 - float64(*e)
	usual := max(lately, least)
	switch {
	case ratio < lately:
		*e += excess(falling * (lately - ratio))
	case ratio < usual*collapse:
		*e -= excess(rising * (min(ratio, 1) - lately))
	}
	return ratio / usual
}

// againstUsual sets a lane's harm against what is usual at its load, as a whole and for its stalls alone. Start-up
// weighs so much that stalls could otherwise never make a collapse. Either is NaN or 0 if the report does not tell.
func (v *View) againstUsual(g *Group, l *Lane, cdn int, r *report) (whole, stalls float64) {
	if r.Weights == [3]float64{} {
		return math.NaN(), 0
	}
	viewers, reported := r.Viewers.Sum, r.metrics()
	curve, top := v.Bundle.QoS.Usual(g.Name, v.TrainedAs[cdn]), v.Bundle.QoS.HighestLoad(g.Name, v.TrainedAs[cdn])
	weights, congested := v.Weights, g.congested(cdn, viewers)
	for m := range weights {
		if math.IsNaN(reported[m]) {
			weights[m] = 0
		}
	}

	against := func(e *excess, w Weights) float64 {
		expected, least := w.Harm(curve.At(viewers))*congested, 1.0
		if viewers > top {
			least = w.Harm(curve.At(top/2)) / expected
		}
		return e.correct(w.Harm(reported)/expected/math.Exp(l.Standing), least, v.CollapseFactor)
	}
	whole = against(&l.Excess, weights)

	// Stalls are noisy, so they need many viewers and a margin, and must matter.
	const enoughViewers, margin, leastPart = 500, 1.25, 0.1
	weights[datasets.Startup] = 0
	stalls = against(&l.StallExcess, weights) / margin
	if viewers < enoughViewers || weights.Harm(reported) <= leastPart*v.Weights.Harm(reported) {
		return whole, 0
	}
	return whole, stalls
}

// TrainedAudience returns about the group's highest audience in the training trace, or 0 without one.
func (o *Outlook) TrainedAudience() (viewers float64) {
	v := o.view
	for cdn, name := range v.TrainedAs {
		if !v.Untrained() && !v.newcomer[cdn] {
			viewers += v.Bundle.QoS.HighestLoad(o.Name, name)
		}
	}
	return viewers
}

// BeyondTraining reports whether the group's audience is far above or far below any that the models have seen.
func (o *Outlook) BeyondTraining() bool { return o.farAbove() || o.tooFew }

func (o *Outlook) farAbove() bool {
	trained := o.TrainedAudience()
	return trained > 0 && o.Viewers() > farAudience*trained
}

// farBelow sets the new viewers of the last half hour against those of each day of the training trace: at that time,
// and an hour before and after it, since programmes and clocks shift.
func (o *Outlook) farBelow() bool {
	const span, fewestEpochs, fewestViewers = 30 * time.Minute, 3, 100
	v, h := o.view, o.view.Bundle.History
	group := slices.Index(v.Bundle.Groups, o.Name)
	if h == nil || group < 0 || o.Group == nil {
		return false
	}

	a, epochs := &o.Group.Arrivals, max(fewestEpochs, int(span/v.Epoch))
	arrived, observed := 0.0, 0.0
	for i := max(0, len(a.Recent)-epochs); i < len(a.Recent); i++ {
		if a.Live[i] == 1 && !math.IsNaN(a.Recent[i]) {
			arrived, observed = arrived+a.Recent[i], observed+1
		}
	}
	if observed < fewestEpochs {
		return false
	}

	trace, day, hour := h.Arrivals[group], v.epochsPerDay(), int(time.Hour/v.Epoch)
	compared := false
	for at := clock.Mod(v.Newest+1-epochs-v.EpochOf(h.Start), day); at+epochs <= len(trace); at += day {
		for _, from := range [...]int{at, at - hour, at + hour} {
			if from < 0 || from+epochs > len(trace) {
				continue
			}
			if meanOfEpochs(trace[from:from+epochs])*observed <= max(farFewer*arrived, fewestViewers) {
				return false
			}
			compared = true
		}
	}
	return compared
}

// meanOfEpochs leaves out what is unknown. If all is, the programme may have been off the air, and it is 0.
func meanOfEpochs(arrivals []float32) float64 {
	total, count := 0.0, 0.0
	for _, x := range arrivals {
		if !math.IsNaN(float64(x)) {
			total, count = total+float64(x), count+1
		}
	}
	return total / max(count, 1)
}

// checkTraining warns of what the models have not seen.
func (o *Outlook) checkTraining() {
	o.tooFew = o.farBelow()
	if o.farAbove() {
		o.warn("the audience is %.0f times the highest that the model was trained on, so its QoS is a guess; retrain",
			o.Viewers()/o.TrainedAudience())
	} else if o.tooFew {
		o.warn("the audience is far below any that the model was trained on: new viewers are under 1/%d of the fewest "+
			"at this time of day, so the plan may buy too much; check the telemetry, or retrain", farFewer)
	}
	for cdn, name := range o.view.CDNs {
		if earned := o.Earned(cdn); earned < 1 && o.Allowed.Hi[cdn] > 0 {
			o.warn("%s is new to the model, and has earned up to %.0f%% of new viewers so far", name, 100*earned)
		}
	}
}

// AgeWarnings says when the training trace is long past.
func (v *View) AgeWarnings() []string {
	end := v.Bundle.Record.To
	if age := v.TimeOf(v.Newest).Sub(end); v.Seen && !end.IsZero() && age > oldModel {
		return []string{fmt.Sprintf("the model is old: it was trained on rows that end %.0f days ago; retrain", age.Hours()/24)}
	}
	return nil
}
