package present

import (
	"fmt"
	"math"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/parallel"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// LeastArrivals are planned for in an empty epoch, so that a viewer who does come has a split.
const LeastArrivals = 0.01

// groupBatch is how many groups a model is asked about at once, on one core.
const groupBatch = 64

// An Outlook is what the models expect of one group from the next epoch on, and what it may be given.
type Outlook struct {
	Name string
	Expectation
	Bitrate   float64 // Mbps per viewer
	Lanes     []Lane  // with the audience that stays into the next epoch
	Failing   [shares.MaxCDNs]bool
	Allowed   shares.Bounds // by the configuration
	Bounds    shares.Bounds // now
	Pinned    bool
	NoneSound bool // every CDN looks bad, so none counts as failing for its metrics
	Warnings  []string

	Obedience  Obedience
	Unobserved []shares.PerCDN // viewers in each epoch between the newest row and the next epoch

	Split, Release shares.PerCDN // to be served; the policy sets them

	Group               *Group
	view                *View
	curves              []models.Curve
	trained             [shares.MaxCDNs]models.Curve
	standing, congested shares.PerCDN // factors on the trained harm: the lasting one, and that at the latest load
	leaving             shares.PerCDN
	inForce             shares.PerCDN // in the epoch before the next
	tooFew              bool          // by farBelow, which reads the whole trace
}

func (o *Outlook) warn(format string, args ...any) {
	o.Warnings = append(o.Warnings, fmt.Sprintf(format, args...))
}

// Coming is the next epoch's new viewers. It is never 0.
func (o *Outlook) Coming() float64 { return max(o.Arrivals[0], LeastArrivals) }

// Staying is the viewers on a CDN who stay into the next epoch.
func (o *Outlook) Staying(cdn int) float64 { return o.Lanes[cdn].Audience.Total() }

// Viewers is the group's audience in the next epoch.
func (o *Outlook) Viewers() float64 {
	viewers := o.Arrivals[0]
	for cdn := range o.Lanes {
		viewers += o.Staying(cdn)
	}
	return viewers
}

// Harm is what each of that many viewers of the group is predicted to meet on a CDN. The model has taken what congestion
// adds at the latest load for the CDN's condition.
func (o *Outlook) Harm(cdn int, viewers float64) float64 {
	return o.view.Weights.Harm(o.curves[cdn].At(viewers)) * o.Group.congested(cdn, viewers) / o.congested[cdn]
}

// Metrics is what Harm is made of. Those that the models lack are 0.
func (o *Outlook) Metrics(cdn int, viewers float64) datasets.Metrics {
	metrics := o.curves[cdn].At(viewers)
	for m, known := range o.view.Bundle.Metrics {
		metrics[m] *= o.Group.congested(cdn, viewers) / o.congested[cdn]
		if !known {
			metrics[m] = 0
		}
	}
	return metrics
}

// UsualHarm is Harm without the CDN's present condition.
func (o *Outlook) UsualHarm(cdn int, viewers float64) float64 {
	return o.view.Weights.Harm(o.trained[cdn].At(viewers)) * o.Group.congested(cdn, viewers) * o.standing[cdn]
}

// setCurves takes the model's curves, and what is needed to read them.
func (o *Outlook) setCurves(curves []models.Curve) {
	o.curves = curves
	for cdn, name := range o.view.TrainedAs {
		o.trained[cdn] = o.view.Bundle.QoS.Usual(o.Name, name)
		o.standing[cdn], o.congested[cdn] = math.Exp(o.Lanes[cdn].Standing), o.Group.congested(cdn, o.Staying(cdn))
	}
}

// Condition is the harm that the group meets on a CDN now, over what is usual.
func (o *Outlook) Condition(cdn int) float64 {
	if ratio := o.Harm(cdn, o.Staying(cdn)) / o.UsualHarm(cdn, o.Staying(cdn)); stats.Positive(ratio) {
		return ratio
	}
	return 1
}

// Outlooks runs the models for all groups. Each split is even at first.
func (v *View) Outlooks() []*Outlook {
	v.noteDecision()
	cdns, window := len(v.CDNs), v.Bundle.QoS.Window()
	queries := make([]models.QoSQuery, 0, len(v.Groups)*cdns)
	cells := make([]features.Cell, 0, len(v.Groups)*cdns*window)
	for _, g := range v.Groups {
		v.advance(g, v.Newest)
		g.complete(g.Open-LateEpochs, g.Open)
		for cdn, name := range v.TrainedAs {
			for e := g.Open - window + 1; e <= g.Open; e++ {
				cells = append(cells, g.slot(e).Tallies[cdn].cell())
			}
			queries = append(queries, models.QoSQuery{Group: g.Name, CDN: name, Recent: cells[len(cells)-window:]})
		}
	}
	curves := parallel.Batches(queries, groupBatch*cdns, v.Bundle.QoS.Predict)

	outlooks := make([]*Outlook, len(v.Groups))
	for i, g := range v.Groups {
		outlooks[i] = &Outlook{
			Name: g.Name, Bitrate: v.bitrateNow(g), Lanes: v.lanesNow(g), Obedience: *g.steeredBy(),
			Group: g, view: v,
		}
		outlooks[i].setCurves(curves[i*cdns : (i+1)*cdns])
	}
	forecasts, madeBy := v.forecastAhead(v.Forecaster) // after the lanes, which put back whom an outage lost
	v.Crowds = v.crowds(outlooks)
	v.expectCrowds(outlooks, forecasts)

	for i, o := range outlooks {
		o.setArrivals(forecasts[i], madeBy[i])
		o.catchUp(forecasts[i])
		o.checkCurves()
		o.bound()
		o.checkTelemetry()
		o.checkTraining()
		o.Split = o.Bounds.Even()
	}
	return outlooks
}

// Unseen returns the outlook of a group of which nothing is known. It is split as the others' new viewers are.
func (v *View) Unseen(others []*Outlook) *Outlook {
	o := &Outlook{Lanes: make([]Lane, len(v.CDNs)), Allowed: v.Bounds, Bounds: v.Bounds, Obedience: Perfect, view: v}
	o.Arrivals = []float64{0}
	var joining shares.PerCDN
	for cdn := range v.CDNs {
		for _, other := range others {
			joining[cdn] += other.Split[cdn] * other.Coming()
		}
	}

	o.setCurves(o.trained[:])
	o.drain()
	o.Split = o.Bounds.Fit(joining)
	o.warn("this group has not been observed; it gets the mean split of the others")
	return o
}

// checkCurves replaces those that give no numbers.
func (o *Outlook) checkCurves() {
	for cdn, name := range o.view.CDNs {
		if !accounts.Usable(o.Harm(cdn, o.Staying(cdn)+o.Hi[0])) {
			o.warn("the QoS model gave no usable curve for %s; its usual one is used", name)
			o.curves[cdn] = o.trained[cdn]
		}
	}
}
