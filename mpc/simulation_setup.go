package mpc

import (
	"math"
	"slices"
)

// planner holds what planning takes from the bundle.
type planner struct {
	classes      *classes
	drift, trust float64
}

func (c *Controller) newPlanner() *planner {
	p := &planner{classes: c.stay.classes(), drift: driftSamples(c.bundle.History)}
	// The mean, over the minutes that a new viewer will watch, of what is left of the present condition.
	whole := 0.0
	for _, settled := range p.classes.settled {
		for class, viewers := range settled {
			p.trust += viewers * p.drift / (p.drift + p.classes.samples[class])
			whole += viewers
		}
	}
	p.trust /= whole
	return p
}

// expected returns the viewer-samples still to come in the period.
func (s *simulation) expected() float64 {
	total := 0.0
	for _, f := range s.futures {
		for _, st := range f.steps {
			if st.from < s.period.to {
				total += st.total * float64(st.samples)
			}
		}
	}
	return total / s.plan.Bitrate / float64(len(s.futures))
}

// newSimulation draws futures, and sets the plan's scales from them.
func (c *Controller) newSimulation(outlooks []*outlook, now int) *simulation {
	l, p := c.ledger, &c.Plan
	s := &simulation{cfg: &c.cfg, stay: &c.stay, plan: p, cohorts: c.cohorts(outlooks), period: l.main.spanOf(now), target: c.target}
	harm, seconds, _ := c.periodHarm(span{s.period.from, now + 1})
	s.watched = seconds / sampleSeconds
	s.harmed = s.watched * harm

	// The horizon is the end of the last period that is running.
	ahead := span{now, s.period.to}
	for _, own := range l.calendars {
		ahead.to = max(ahead.to, own.spanOf(now).to)
	}
	cuts := []int{s.period.to, ahead.to}
	for cdn := range c.cfg.CDNs {
		s.windows[cdn] = l.billedWindows(cdn, ahead)
		for _, w := range s.windows[cdn] {
			cuts = append(cuts, min(w.to, ahead.to))
		}
		p.Until = min(p.Until, s.windows[cdn][0].to)
	}
	slices.Sort(cuts)

	present, most := make([]float64, len(s.cohorts)), make([]float64, len(s.cohorts))
	conditions := make([][][maxCDNs][]float32, len(s.cohorts))
	var viewers, groups, cohorts float64
	for k, cohort := range s.cohorts {
		c.takeStock(cohort, c.planner.classes)
		for m, o := range cohort.members {
			present[k] += sum(o.arrivals) / float64(len(o.arrivals))
			size := cohort.weights[m] * cohort.size
			groups += size * size
		}
		conditions[k] = c.drawConditions(cohort, futures, ahead)
		p.Bitrate, viewers, cohorts = p.Bitrate+cohort.size, viewers+cohort.size/cohort.bitrate, cohorts+cohort.size*cohort.size
	}
	p.Bitrate /= viewers
	s.diversity = max(math.Sqrt(groups/cohorts), 0.5) // groups on one CDN are not independent
	for f, arrivals := range c.demandDays(s.cohorts, now).draw(futures, ahead, present) {
		drawn, peaks := c.planner.newFuture(s.cohorts, ahead, cuts, arrivals, func(k int) *[maxCDNs][]float32 { return &conditions[k][f] }, len(c.cfg.CDNs))
		s.futures = append(s.futures, drawn)
		for k := range most {
			most[k] = max(most[k], peaks[k])
		}
	}
	for k, cohort := range s.cohorts {
		c.tabulate(cohort, most[k])
		for cdn := range c.cfg.CDNs {
			p.Harm += cohort.curves[cdn][0].harm / float64(len(s.cohorts)*len(c.cfg.CDNs))
		}
	}
	if !positive(p.Harm) {
		p.Harm = 1 // without metrics, only prices tell CDNs apart
	}
	p.Peak = s.peak(ahead, 0.5)
	for cdn := range c.cfg.CDNs {
		for i := range s.windows[cdn] {
			w := &s.windows[cdn][i]
			if w.scale = s.peak(w.span, 0.5); follows(w.span) {
				w.scale = s.peak(w.span, 0.2) // it rises with the day's audience, so it may start low
			}
		}
		if w := &s.windows[cdn][0]; w.reached > w.scale {
			w.scale = w.reached
		}
		p.Scale[cdn] = s.windows[cdn][0].scale
		s.prices[cdn] = c.cfg.CDNs[cdn].unitPrice(l.paid(cdn, now)) / l.windowsIn(cdn, now)
	}
	return s
}

// peak returns a quantile, over the futures, of the highest total in a span. It is never 0.
func (s *simulation) peak(within span, quantile float64) float64 {
	peaks := make([]float64, len(s.futures))
	for f := range peaks {
		peaks[f] = s.futures[f].peak(within)
	}
	slices.Sort(peaks)
	return max(peaks[int(quantile*float64(len(peaks)))], 1e-3)
}
