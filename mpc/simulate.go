package mpc

import (
	"math"
	"runtime"
	"sync"
)

// knobs are what a plan sets.
type knobs struct {
	// Level is a CDN's level as a share of its window's scale or, under volume billing, how unwelcome the CDN is.
	Level perCDN
	// Later is the same for the windows after the running one, such as the coming days under daily peak billing.
	Later perCDN
	// Eager is the share of the expected peak above which a p95 CDN bursts, needed or not. Forced bursts go in its order.
	Eager perCDN
	// FirstBurst is the share of the expected peak above which one CDN bursts, needed or not.
	FirstBurst float64
	// Keenness is how much sooner a CDN bursts while its condition is better than the others'.
	Keenness float64
}

// eager returns the share of the peak above which a CDN bursts, given its edge over the others.
func (k *knobs) eager(cdn int, edge float64) float64 {
	if edge > 0 {
		return k.Eager[cdn] / (1 + k.Keenness*keenest*edge)
	}
	return k.Eager[cdn] * (1 - k.Keenness*keenest*edge)
}

const keenest = 8

// edges turns the CDNs' conditions into how much better each is than the others are on average.
func edges(conditions perCDN, cdns int) (edges perCDN) {
	const widest = 1
	total := sum(conditions[:cdns])
	for c, own := range conditions[:cdns] {
		edges[c] = min(max((total-own)/float64(cdns-1)-own, -widest), widest)
	}
	return edges
}

// simHeadroom is how far the epoch step stays under a level on average.
var simHeadroom = tune("simhead", 0.02)

// A simulation plays the rest of the period under a plan, in several futures.
type simulation struct {
	cfg     *Config
	stay    *stay
	cohorts []*cohort
	futures []future
	windows [maxCDNs][]billedWindow
	plan    *plan
	prices  perCDN // of one more Mbps of level
	period  span
	target  float64
	// Of the period so far, in viewer-samples.
	watched, harmed float64
	leastHarm       float64 // the period's mean, if money were no object
	diversity       float64 // how much of the cohorts' variation in QoS the groups in them really have
}

// A run is one future under one plan.
type run struct {
	cost, planned   float64
	onBill, highest perCDN
	// Up to the period's end, and beyond it where a contract runs longer.
	watched, harmed [2]float64
}

// An outcome is what a plan is expected to bring.
type outcome struct {
	knobs
	even          bool
	cost, planned float64
	onBill        perCDN
	highest       perCDN  // load in any future
	harm          float64 // the period's mean
	spread        float64 // its standard deviation, as a share of the target
	gap           float64 // how far harm, with a margin for chance, is above the target, as a share of it
	risk          float64 // of missing the target in the end
	ahead         float64 // the share of the period's watching that is still to come
}

var (
	margin      = tune("z", 0.1)
	recoverable = tune("rho", 0.5)
	modelError  = tune("modelerr", 0.005)
)

// judge plays a plan in the first so many futures.
func (s *simulation) judge(k knobs, even bool, futures int) outcome {
	runs := make([]run, futures)
	workers := min(runtime.GOMAXPROCS(0), futures/2+1)
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			var p player
			for f := w; f < futures; f += workers {
				runs[f] = p.play(s, &s.futures[f], &k, even)
			}
		})
	}
	wg.Wait()

	o, n := outcome{knobs: k, even: even}, float64(futures)
	squares, whole := 0.0, 0.0
	for _, r := range runs {
		o.cost += r.cost / n
		o.planned += r.planned / n
		for c := range s.cfg.CDNs {
			o.onBill[c] += r.onBill[c] / n
			o.highest[c] = max(o.highest[c], r.highest[c])
		}
		watched, harmed := s.watched+r.watched[0]+crumb, s.harmed+r.harmed[0]
		o.harm += harmed / watched / n
		squares += harmed / watched * harmed / watched / n
		o.ahead += r.watched[0] / watched / n
		whole += (harmed + r.harmed[1]) / (watched + r.watched[1]) / n
	}
	if s.target > 0 {
		o.spread = math.Hypot(s.diversity*math.Sqrt(max(0, squares-o.harm*o.harm))/s.target, modelError*o.ahead)
		o.gap = max(o.harm, whole)/s.target - 1 + margin*o.spread
		// Bad luck can be made up for by later plans, but only with part of what could still be gained now.
		beyondHelp := (o.harm-recoverable*max(0, o.harm-s.leastHarm))/s.target - 1 - nearEnough
		o.risk = math.Erfc(-beyondHelp/(o.spread+crumb)/math.Sqrt2) / 2
	}
	return o
}

// A player holds the scratch space of one run after another.
type player struct {
	allotment
	meters    [maxCDNs]meter
	audiences [maxCohorts][maxCDNs][simClasses]float64
	bounds    [maxCohorts]bounds
	demand    [maxCohorts]demand
}

func (p *player) play(s *simulation, f *future, k *knobs, even bool) run {
	p.cdns, p.portions, p.demands = len(s.cfg.CDNs), 5, p.demand[:len(s.cohorts)]
	var surcharges [maxCohorts]perCDN
	for i, cohort := range s.cohorts {
		p.audiences[i], p.bounds[i] = cohort.audience, cohort.bounds
		if even {
			p.bounds[i].lo = cohort.bounds.even()
		}
		p.demands[i].bounds, p.demands[i].bitrate = &p.bounds[i], cohort.bitrate
		for c := range p.cdns {
			if s.cfg.CDNs[c].Billing == billVolume {
				surcharges[i][c] = s.plan.surcharge(k.Level[c], cohort.bitrate)
			}
		}
	}
	var volume, bursts [maxCDNs]bool
	for c := range p.cdns {
		contract := &s.cfg.CDNs[c]
		volume[c], bursts[c] = contract.Billing == billVolume, contract.mayBurst()
		p.meters[c] = meter{contract: contract, windows: s.windows[c], top: p.meters[c].top}
		p.meters[c].open()
		p.offers[c] = offer{price: s.prices[c]}
	}
	inflation := 1 + simHeadroom
	if even {
		inflation = 1
	}
	var r run
	levels := k.Level
	for i := range f.steps {
		st, flows := &f.steps[i], f.flows[i*len(s.cohorts):]
		var load perCDN
		for g, cohort := range s.cohorts {
			d, fl := &p.demands[g], &flows[g]
			d.viewers = fl.joining
			for c := range p.cdns {
				a := &p.audiences[g][c]
				a[0], a[1], a[2] = a[0]*st.decay[0], a[1]*st.decay[1], a[2]*st.decay[2]
				staying := a[0] + a[1] + a[2]
				load[c] += staying * cohort.bitrate
				half := fl.joining / 2
				from, to := cohort.at(c, staying).marginal, cohort.at(c, staying+half).marginal
				believed := float64(fl.believed[c])
				d.cost[c], d.slope[c] = from*believed+surcharges[g][c], (to-from)*believed/half
			}
		}
		for c := range p.cdns {
			m, o := &p.meters[c], &p.offers[c]
			if st.from >= m.windows[0].to {
				m.close()
				m.open()
				levels[c] = k.Later[c]
			}
			o.capacity = m.contract.capacity() - load[c]
			if o.room = o.capacity; !volume[c] {
				m.aim(levels[c], st.total)
				o.room = lesser(o.room, m.level/inflation-load[c])
			}
			o.tight, o.burst, o.spent = o.room, o.room, o.room < 0
			if bursts[c] {
				w := &m.windows[0]
				o.eager = k.eager(c, st.edge[c]) * s.plan.Peak
				o.burst = lesser(o.capacity, s.stay.burstLimit(m.level, w.free-m.above-st.samples+1, w.to-st.from-st.samples+1)/inflation-load[c])
			}
		}
		p.run(st.total, k.FirstBurst*s.plan.Peak)
		beyond := 0
		if st.from >= s.period.to {
			beyond = 1
		}
		samples := float64(st.samples)
		for g, cohort := range s.cohorts {
			d, fl := &p.demands[g], &flows[g]
			for c := range p.cdns {
				a, given := &p.audiences[g][c], d.given[c]
				a[0], a[1], a[2] = a[0]+given*fl.mix[0], a[1]+given*fl.mix[1], a[2]+given*fl.mix[2]
				viewers := a[0] + a[1] + a[2]
				r.watched[beyond] += viewers * samples
				r.harmed[beyond] += viewers * samples * cohort.at(c, viewers).harm * float64(fl.actual[c])
			}
		}
		for c := range p.cdns {
			if mbps, m := load[c]+p.used[c], &p.meters[c]; volume[c] {
				m.sum += mbps * samples * gbPerSample
			} else {
				m.record(mbps*inflation, st.samples)
				r.highest[c] = greater(r.highest[c], mbps*inflation)
			}
		}
	}
	for c := range p.cdns {
		m := &p.meters[c]
		m.close()
		r.cost, r.planned, r.onBill[c] = r.cost+m.cost, r.planned+m.plannedCost, m.onBill
	}
	return r
}

// at interpolates a cohort's table.
func (k *cohort) at(cdn int, viewers float64) knot {
	x := viewers / k.perKnot
	i := min(max(int(x), 0), curveKnots-1)
	a, b := &k.curves[cdn][i], &k.curves[cdn][i+1]
	x -= float64(i)
	return knot{a.harm + x*(b.harm-a.harm), a.marginal + x*(b.marginal-a.marginal)}
}
