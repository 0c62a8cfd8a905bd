package present

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/model/conformal"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/parallel"
)

// An Expectation is one model's forecast of a group's new viewers, from the next epoch on.
type Expectation struct {
	Model            string
	Arrivals, Lo, Hi []float64 // by epoch, with the ends of their 90% intervals
}

// A trackRecord holds the errors of the forecaster that does not steer, so that it has intervals of its own.
type trackRecord struct {
	Intervals *conformal.Tracker
	Issued    []issued // as in Group
	Judged    int      // the newest epoch that has been set against them
}

// forecastAhead returns each group's arrivals from the newest row on, through the delay and the model's horizon after
// it, and the model that gave them. Beyond the horizon, the model goes on from its own forecast.
func (v *View) forecastAhead(model string) (forecasts [][]float64, madeBy []string) {
	epochs := v.Unobserved() + v.Bundle.Arrivals.Horizon()
	histories := make([]features.Regular, len(v.Groups))
	for i, g := range v.Groups {
		g.Arrivals.Recent = slices.Grow(g.Arrivals.Recent, 2*epochs) // so that appending copies nothing
		start := v.TimeOf(g.Arrivals.First)
		histories[i] = features.Regular{ID: g.Name, Start: start, Step: v.Epoch, Values: g.Arrivals.Recent}
	}

	madeBy = slices.Repeat([]string{model}, len(v.Groups))
	ask := func(batch []features.Regular) []models.ArrivalForecast {
		return v.Bundle.ForecastArrivals(model, batch)
	}
	for made := 0; made < v.Unobserved()+1; made += v.Bundle.Arrivals.Horizon() {
		for i, forecast := range parallel.Batches(histories, groupBatch, ask) {
			histories[i].Values = append(histories[i].Values, forecast.Values...)
			if forecast.Model != model {
				madeBy[i] = forecast.Model
			}
		}
	}

	forecasts = make([][]float64, len(v.Groups))
	for i, g := range v.Groups {
		made := histories[i].Values[len(g.Arrivals.Recent):]
		for h := range epochs {
			forecasts[i] = append(forecasts[i], made[min(h, len(made)-1)])
		}
	}
	return forecasts, madeBy
}

// setArrivals takes a forecast that begins after the newest row, and keeps it to be judged by the rows to come.
func (o *Outlook) setArrivals(forecast []float64, model string) {
	switch v := o.view; {
	case v.Untrained():
		model = models.ForecasterNaive
	case model != v.Forecaster:
		o.warn("the arrival model %s gave no usable forecast; %s stands in", v.Forecaster, model)
	}

	g := o.Group
	g.trackIntervals(len(forecast))
	g.Issued[clock.Mod(g.Open+1, len(g.Issued))] = issued{g.Open + 1, forecast}
	o.Expectation = o.view.expectation(model, forecast, g.Intervals)
}

// expectation gives a forecast its intervals, and leaves out the epochs before the next.
func (v *View) expectation(model string, forecast []float64, intervals *conformal.Tracker) Expectation {
	lows, highs := slices.Clone(forecast), slices.Clone(forecast)
	for h, expected := range forecast {
		if lo, hi := intervals.Interval(h, expected); accounts.Usable(hi) {
			lows[h], highs[h] = min(max(0, lo), expected), max(hi, expected)
		}
	}
	next := v.Unobserved()
	return Expectation{model, forecast[next:], lows[next:], highs[next:]}
}

// Alternatives returns what the bundle's other forecaster expects of each outlook's group, or nil if it has only one.
// No decision depends on them.
func (v *View) Alternatives(outlooks []*Outlook) []Expectation {
	if v.Bundle.ARIMA == nil {
		return nil
	}
	other := models.ForecasterARIMA
	if v.Forecaster == other {
		other = models.ForecasterNetwork
	}

	forecasts, madeBy := v.forecastAhead(other)
	v.expectCrowds(outlooks, forecasts)
	alternatives := make([]Expectation, len(outlooks))
	for i, g := range v.Groups {
		g.Alternative.follow(g, forecasts[i])
		alternatives[i] = v.expectation(madeBy[i], forecasts[i], g.Alternative.Intervals)
	}
	return alternatives
}

// follow judges the earlier forecasts by the epochs that have closed since, and keeps a new one.
func (r *trackRecord) follow(g *Group, forecast []float64) {
	if r.Intervals == nil || len(r.Issued) < len(forecast) || len(r.Issued) != len(r.Intervals.Horizons) {
		*r = trackRecord{Intervals: conformal.New(len(forecast)), Issued: make([]issued, len(forecast))}
	}

	for _, earlier := range r.Issued {
		for h, value := range earlier.Values {
			if epoch := earlier.First + h; epoch > r.Judged && epoch < g.Open {
				r.Intervals.Update(h, value, g.Arrivals.at(epoch))
			}
		}
	}
	r.Judged, r.Issued[clock.Mod(g.Open+1, len(r.Issued))] = g.Open-1, issued{g.Open + 1, forecast}
}

// at returns the arrivals of a recent epoch, or NaN.
func (a *Arrivals) at(epoch int) float64 {
	if i := epoch - a.First; i >= 0 && i < len(a.Recent) {
		return a.Recent[i]
	}
	return math.NaN()
}
