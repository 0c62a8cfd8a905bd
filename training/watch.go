package training

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/training/internal/watchfit"
)

// ErrSessions marks an error of [Train] that is the fault of Options.Sessions, not of the trace.
var ErrSessions = errors.New("the sessions give no watch time")

func trainWatch(ctx context.Context, b *models.Bundle, g *features.Grid, split int, o Options) (err error) {
	model := "deconvolution"
	if len(o.Sessions) > 0 {
		model = "sessions"
		if b.Watch, err = watchfit.FromSessions(ctx, o.Sessions, g.Epoch); err != nil {
			return fmt.Errorf("%w: %w", ErrSessions, err)
		}
	} else if b.Watch, err = watchfit.FromTrace(ctx, g.Slice(0, split), o.scaled(60_000, 1500)); err != nil {
		return fmt.Errorf("fitting the watch time: %w", err)
	}
	var check audienceCheck
	for _, group := range largestGroups(g, 3) {
		check.add(b.Watch, g, group, split, o.Horizon)
	}
	addScore(b, "viewers", model, check.projected, check.naive)
	if ratio := check.modelled / check.observed; len(o.Sessions) > 0 && math.Abs(math.Log(ratio)) > math.Log(1.3) {
		o.warnf("the sessions imply %.2g times the viewers that the trace shows; check that both are of one audience, and that duration_s is in seconds", ratio)
	}
	return nil
}

// An audienceCheck scores a watch time given the true arrivals.
type audienceCheck struct {
	projected, naive   errorSums // over the horizon, anchored on the viewers last observed
	modelled, observed float64   // viewer-epochs, never anchored
}

func (c *audienceCheck) add(w *models.WatchTime, g *features.Grid, group, split, horizon int) {
	arrivals, viewers := g.Arrivals(group), g.Viewers(group)
	advance := func(classes *[models.MaxWatchClasses]float64, t int) (total float64) {
		for k, share := range w.Shares(g.Time(t)) {
			classes[k] = w.Keep()[k]*classes[k] + share*arrivals[t]
			total += classes[k]
		}
		return total
	}
	var classes [models.MaxWatchClasses]float64
	for t := range arrivals {
		if math.IsNaN(arrivals[t]) {
			continue
		}
		total := advance(&classes, t)
		if math.IsNaN(viewers[t]) || total == 0 {
			continue
		}
		c.modelled, c.observed = c.modelled+total, c.observed+viewers[t]
		if t < split {
			continue
		}
		ahead := classes
		for k := range ahead {
			ahead[k] *= viewers[t] / total
		}
		for u := t + 1; u <= t+horizon && u < g.Len && !math.IsNaN(arrivals[u]+viewers[u]); u++ {
			c.projected.add(advance(&ahead, u)-viewers[u], 1)
			c.naive.add(viewers[t]-viewers[u], 1)
		}
	}
}
