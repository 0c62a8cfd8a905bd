package mpc

// simHeadroom is how far the epoch step stays under a level on average.
const simHeadroom = 0.02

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
				left := k.spendable(c, w.free-m.above, w.free, w.to-st.from, st.total/s.plan.Peak)
				o.burst = lesser(o.capacity, s.stay.burstLimit(m.level, left-st.samples+1, w.to-st.from-st.samples+1)/inflation-load[c])
			}
		}
		overflow := p.run(st.total, k.FirstBurst*s.plan.Peak)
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
				if overflow && p.used[c] > greater(p.offers[c].burst, 0)+0.01*mbps && p.room[c] == p.offers[c].capacity {
					// The next plan would make this the level.
					m.floor = greater(m.floor, mbps*inflation)
					m.aim(levels[c], st.total)
				}
				m.record(mbps*inflation, st.samples)
			}
		}
	}
	for c := range p.cdns {
		m := &p.meters[c]
		m.close()
		r.billed[c] = m.first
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
