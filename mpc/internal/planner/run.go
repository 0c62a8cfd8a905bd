package planner

import (
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/allot"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/futures"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// A result is what one future brings under one plan.
type result struct {
	cost, planned  float64
	onBill, billed accounts.PerAccount
	// Up to the period's end, and beyond it where a contract runs longer.
	watched, harmed [2]float64
}

// A run plays one future after another, in the same memory.
type run struct {
	allot.Allotment
	sim      *simulation
	controls *Controls
	moving   bool
	result   result
	step     *step
	marks    []mark // of that step

	meters     [accounts.MaxAccounts]meter
	offers     [accounts.MaxAccounts]allot.Offer
	crowds     accounts.PerAccount // the total above which each bursts
	load       accounts.PerAccount // Mbps of those who stay
	audiences  [futures.MaxCohorts][shares.MaxCDNs]stock
	surcharges [futures.MaxCohorts]shares.PerCDN
	bounds     [futures.MaxCohorts]shares.Bounds
	demands    [futures.MaxCohorts]allot.Demand
}

// play takes a future step by step, as the epoch step would. With even, it plays round-robin.
func (r *run) play(s *simulation, f *future, k *Controls, even bool) result {
	r.start(s, k, even)
	for i := range f.steps {
		flows := f.flows[i*len(s.cohorts):]
		r.step, r.marks = &f.steps[i], f.marks[i*len(s.accounts):]
		r.age(flows)
		r.offer()
		r.Run()
		r.join(flows)
		r.meter()
	}

	for i := range r.Offers {
		m := &r.meters[i]
		m.close()
		r.result.billed[i], r.result.onBill[i] = m.first, m.onBill
		r.result.cost += m.cost
		r.result.planned += m.plannedCost
	}
	return r.result
}

func (r *run) start(s *simulation, k *Controls, even bool) {
	r.sim, r.controls, r.result, r.moving = s, k, result{}, s.moves.Enabled && !even
	r.CDNs, r.Portions, r.Demands, r.Offers = s.cdns, model.Portions, r.demands[:len(s.cohorts)], r.offers[:len(s.accounts)]
	r.Price = r.price

	for i, cohort := range s.cohorts {
		r.audiences[i], r.bounds[i] = cohort.audience, cohort.reach
		if even {
			r.bounds[i].Lo = cohort.even
		}
		r.Demands[i] = allot.Demand{
			Bounds: &r.bounds[i], Accounts: &cohort.Accounts, Most: &cohort.Bounds.Hi, MoveCost: s.MoveCost(s.moves.CostMinutes),
		}
		for cdn, account := range cohort.Accounts[:s.cdns] {
			r.surcharges[i][cdn] = s.Surcharge(k, account, s.accounts[account], s.prices[account], cohort.Bitrate, cohort.jumpiness)
		}
	}

	for i, account := range s.accounts {
		m := &r.meters[i]
		*m = meter{Contract: &account.Contract, byVolume: account.Billing == accounts.Volume, windows: s.windows[i], top: m.top}
		m.control = k.Level[i] + k.Today[i]
		m.open()
		r.crowds[i] = s.Crowd(k, i)
		r.Offers[i] = allot.Offer{Raise: s.Raise(k, account, s.prices[i])}
	}
}

// age lets the step's leavers go, and prices the new viewers by the harm that they would add.
func (r *run) age(flows []flow) {
	st := r.step
	clear(r.load[:len(r.Offers)])
	for g, cohort := range r.sim.cohorts {
		d, fl := &r.Demands[g], &flows[g]
		d.Viewers, d.Bitrate = fl.foreseen, fl.bitrate
		half, all := fl.foreseen/2, 0.0
		for c := range r.CDNs {
			a := &r.audiences[g][c]
			a[0], a[1], a[2] = a[0]*st.decay[0], a[1]*st.decay[1], a[2]*st.decay[2]
			staying := a[0] + a[1] + a[2]
			r.load[cohort.Accounts[c]] += staying * fl.bitrate
			d.Movable[c], all = staying, all+staying

			from, to := cohort.at(c, staying).marginal, cohort.at(c, staying+half).marginal
			believed := float64(fl.believed[c])
			d.Cost[c], d.Slope[c] = from*believed+r.surcharges[g][c], (to-from)*believed/half
		}

		for c := 0; r.moving && c < r.CDNs; c++ {
			d.Movable[c] = allot.Greater(0, d.Movable[c]-cohort.Obedience.Deaf[c]*all) * r.sim.moves.Obeying
		}
	}

	r.MovePace = 0
	if r.moving {
		r.MovePace = st.movePace
	}
}

// offer works out what each account can take.
func (r *run) offer() {
	s, k, st := r.sim, r.controls, r.step
	for i := range r.Offers {
		m, o, mark := &r.meters[i], &r.Offers[i], &r.marks[i]
		if st.from >= m.windows[0].To {
			m.close()
			m.open()
			m.control = k.Level[i]
		}

		o.Capacity = m.Capacity - r.load[i]
		if m.byVolume {
			o.Lean, o.Room, o.Tight, o.Burst = o.Capacity, o.Capacity, o.Capacity, o.Capacity
			continue
		}

		m.aim(mark.foreseen)
		w := &m.windows[0]
		left, toEnd := w.Free-m.above, w.To-st.from
		headroom := s.Headroom(k, i, mark.foreseen, left > FewFree || toEnd <= left)
		lean, cushion := s.Lean(k, i, m.level, m.paid, mark.foreseen)
		o.Tight = allot.Lesser(o.Capacity, m.level-r.load[i])
		o.Room = allot.Lesser(o.Tight, o.Tight*mark.safe(headroom))
		o.Lean = allot.Lesser(o.Room, (lean-r.load[i])*mark.safe(headroom+cushion))
		o.Burst, o.Spent, o.Excess = o.Room, o.Tight < 0, 0
		if o.Spent {
			o.Excess = -o.Room
		}

		if m.MayBurst {
			busy := mark.foreseen / r.crowds[i]
			limit := s.stay.BurstLimit(m.level, left-st.samples+1, toEnd-st.samples+1, s.moves.Obeying)
			o.AllowBurst(limit - r.load[i])
			o.Urge = k.Urge(busy, mark.advantage)
		}
	}
}

// price returns what an account costs for each Mbps that fits nowhere.
func (r *run) price(account int) float64 { return r.sim.prices[account] * r.billedShare(account) }

// billedShare returns how much of such an Mbps is billed.
func (r *run) billedShare(account int) float64 {
	m := &r.meters[account]
	if !m.MayBurst {
		return 1
	}
	return Overdraft{
		Level: m.level, Load: r.load[account], Total: r.marks[account].foreseen,
		Free: m.windows[0].Free, ToEnd: m.windows[0].To - r.step.from, Freeing: func(samples int) float64 { return m.top[samples] },
	}.Share(r.sim.stay, r.sim.moves.Obeying)
}

// join adds the new viewers and moves the released ones, and counts the harm that all meet.
func (r *run) join(flows []flow) {
	beyond, samples := 0, float64(r.step.samples)
	if r.step.from >= r.sim.period.To {
		beyond = 1
	}
	for g, cohort := range r.sim.cohorts {
		d, fl := &r.Demands[g], &flows[g]
		r.surprise(d, fl)
		mix := fl.mix
		if r.moving && d.Released != (shares.PerCDN{}) {
			moved := r.release(g, &mix)
			r.result.harmed[beyond] += moved * r.sim.Harm * r.sim.moves.CostMinutes / clock.SampleLength.Minutes()
		}

		for c := range r.CDNs {
			a, given := &r.audiences[g][c], d.Given[c]
			a[0], a[1], a[2] = a[0]+given*mix[0], a[1]+given*mix[1], a[2]+given*mix[2]
			viewers := a[0] + a[1] + a[2]
			r.result.watched[beyond] += viewers * samples
			r.result.harmed[beyond] += viewers * samples * cohort.at(c, viewers).harm * float64(fl.actual[c])
		}
	}
}

// surprise lets the viewers come who were not foreseen. They follow the split like the others.
func (r *run) surprise(d *allot.Demand, fl *flow) {
	given := d.Viewers
	for c := 0; r.moving && c < r.CDNs; c++ {
		given += d.Released[c]
	}
	more := (fl.joining - fl.foreseen) / given
	for c := range r.CDNs {
		r.Used[d.Accounts[c]] += more * d.Given[c] * d.Bitrate
		d.Given[c] += more * d.Given[c]
	}
	d.Viewers = fl.joining
}

// release takes a cohort's released viewers off their CDNs, and mixes their classes into those of its new ones.
func (r *run) release(g int, mix *stock) (moved float64) {
	d := &r.Demands[g]
	for class := range mix {
		mix[class] *= d.Viewers
	}
	for c := range r.CDNs {
		a := &r.audiences[g][c]
		part := d.Released[c] / (a[0] + a[1] + a[2] + shares.Negligible)
		for class, viewers := range a {
			mix[class], a[class] = mix[class]+part*viewers, viewers-part*viewers
		}
		moved += d.Released[c]
	}
	for class := range mix {
		mix[class] /= d.Viewers + moved
	}
	return moved
}

// meter records the step's traffic.
func (r *run) meter() {
	st := r.step
	for i := range r.Offers {
		m, mbps := &r.meters[i], r.load[i]+r.Used[i]
		if m.byVolume {
			m.sum += mbps * float64(st.samples) * accounts.GBPerSample
			continue
		}

		if r.Raised[i] && r.Used[i] > allot.Greater(r.Offers[i].Burst, 0) && mbps > m.level*(1+model.Overshoot) && r.billedShare(i) == 1 {
			// The next plan would make this the level, unless it is an overdraft, of which little is billed.
			m.floor = allot.Greater(m.floor, mbps)
			m.aim(r.marks[i].total)
		}
		m.record(mbps, st.samples)
	}
}
