package budget

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/allot"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/planner"
	"github.com/livesteer/livesteer/mpc/internal/policy"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// An epoch is one step of carrying out the plan.
type epoch struct {
	*policy.Situation
	*State
	moves     planner.Moves
	loads     []load
	standings [accounts.MaxAccounts]standing // empty under volume billing
	parts     []float64                      // of the running sample, that each epoch from the next one on covers
}

// split sends the viewers where they add the least harm within the levels.
func (e *epoch) split() (result policy.Result) {
	now := e.Sample()
	for i := range e.loads {
		result.Levels[i] = e.Level(e.Ledger, i, now, e.loads[i].total[0])
	}
	if e.Plan.Even {
		return result
	}

	a := allot.Allotment{
		CDNs: len(e.View.CDNs), Portions: max(numbers.LeastPortions, numbers.Portions/math.Sqrt(float64(len(e.Outlooks)))),
		Price: e.price,
	}
	if e.moves.Enabled {
		a.MovePace = planner.MovePace(e.View.Epoch)
	}
	for at := e.Next; clock.SampleOf(at) == now; at = at.Add(e.View.Epoch) {
		e.parts = append(e.parts, e.overlap(at, now))
	}
	for i, account := range e.Ledger.Accounts {
		if account.Billing != accounts.Volume {
			e.standings[i] = e.standing(i)
		}
		a.Offers = append(a.Offers, e.offer(i))
	}
	jumpiness := make([]float64, len(e.Outlooks))
	if e.Plan.Controls.Wariness > 0 { // it reads each group's past, and nothing else weighs it
		jumpiness = present.Jumpiness(e.Outlooks)
	}
	for i, o := range e.Outlooks {
		a.Demands = append(a.Demands, e.demand(o, jumpiness[i]))
	}

	if a.Run() {
		e.Overtaken = true
	}

	for i, o := range e.Outlooks {
		o.Steer(a.Demands[i].Given, a.Demands[i].Released)
	}
	for i, account := range e.Ledger.Accounts {
		o := &a.Offers[i]
		if a.Bursting[i] && a.Used[i] > o.Tight {
			e.Burst[i] = now
		}
		result.Bursting[i] = account.MayBurst && (e.Burst[i] == now || o.Spent && o.Burst > o.Room)
	}
	return result
}

// overlap returns the part of a sample that the epoch which begins at a time covers.
func (e *epoch) overlap(at time.Time, sample int) float64 {
	from := clock.SampleTime(sample).Sub(at)
	return float64(max(0, min(e.View.Epoch, from+clock.SampleLength)-max(0, from))) / float64(clock.SampleLength)
}

// demand prices a group's viewers on each CDN by the harm that they add, to themselves and to those already there.
func (e *epoch) demand(o *present.Outlook, jumpiness float64) allot.Demand {
	scales := &e.Plan.Scales
	d := allot.Demand{Viewers: o.Coming(), Bitrate: o.Bitrate, Bounds: new(o.Reach()), Accounts: new(e.Ledger.AccountsOf(o.Name))}
	if e.moves.Enabled && !o.Pinned {
		d.Movable, d.MoveCost = o.Movable(), scales.MoveCost(e.moves.CostMinutes)
	}
	d.Most = &o.Bounds.Hi

	for cdn := range o.Lanes {
		// A viewer stays on while the CDN's present condition fades into its usual one.
		harm := func(viewers float64) float64 {
			return viewers * (e.Plan.Trust*o.Harm(cdn, viewers) + (1-e.Plan.Trust)*o.UsualHarm(cdn, viewers))
		}

		// A parabola through three points gives the first and second derivative.
		from, width := o.Staying(cdn), max(d.Viewers, 1)/2
		h0, h1, h2 := harm(from), harm(from+width), harm(from+2*width)
		d.Slope[cdn] = max(0, h2-2*h1+h0) / (width * width)
		d.Cost[cdn] = (h1-h0)/width - d.Slope[cdn]*width/2
		account := d.Accounts[cdn]
		d.Cost[cdn] += scales.Surcharge(&e.Plan.Controls, account, e.Ledger.Accounts[account], e.standings[account].price, o.Bitrate, jumpiness)
	}
	return d
}

// sampleSoFar returns an account's mean Mbps in a sample from the epochs before the next one, seen or not.
func (e *epoch) sampleSoFar(account, sample int) float64 {
	mbps := e.Ledger.Accounts[account].Highest(clock.Between(sample, sample+1))
	for i, unobserved := range e.loads[account].unobserved {
		mbps += unobserved * e.overlap(e.View.TimeOf(e.View.Newest+1+i), sample)
	}
	return mbps
}

// freeLeft returns how many free samples an account has left above a level, before the running one.
func (e *epoch) freeLeft(i int, level float64) int {
	account, now := e.Ledger.Accounts[i], e.Sample()
	window, free := account.Window(now)
	unfinished := max(window.From, min(now, clock.SampleOf(e.View.TimeOf(e.View.Newest+1))))
	free -= account.Above(clock.Between(window.From, unfinished), level)
	for sample := unfinished; sample < now; sample++ {
		if e.sampleSoFar(i, sample) > level {
			free--
		}
	}
	return free
}

// offer returns what an account can take.
func (e *epoch) offer(i int) allot.Offer {
	account, l := e.Ledger.Accounts[i], &e.loads[i]

	// The margin under a capacity is kept here, where prices are known, so that RespectCapacity has nothing to move.
	capacity := (account.Capacity - l.base[0]) * l.likely
	beyond := max(0, l.base[0]-account.Capacity)
	if account.Billing == accounts.Volume {
		return allot.Offer{
			Lean: capacity, Room: capacity, Tight: capacity, Burst: capacity, Capacity: capacity,
			Excess: beyond, Raise: math.Inf(1),
		}
	}

	s := e.standings[i]
	o := allot.Offer{Capacity: capacity, Excess: beyond}
	o.Raise = e.Plan.Scales.Raise(&e.Plan.Controls, account, s.price)
	e.offerRoom(&o, i, s)
	if account.MayBurst {
		e.offerBurst(&o, i, s)
	}
	return o
}

// price returns what an account costs for each Mbps that fits nowhere.
func (e *epoch) price(i int) float64 {
	account, l, now := e.Ledger.Accounts[i], &e.loads[i], e.Sample()
	if account.Billing == accounts.Volume {
		return math.Inf(1)
	}
	s := e.standings[i]
	if !account.MayBurst {
		return s.price
	}

	window, free := account.Window(now)
	return s.price * planner.Overdraft{
		Level: s.level, Load: l.base[0], Total: l.total[0], Free: free, ToEnd: s.toEnd,
		Freeing: func(samples int) float64 { return account.NthHighest(window, free-samples) },
	}.Share(&e.View.Stay, e.moves.Obeying)
}

// A standing is where an account with a level is in its window.
type standing struct {
	level, paid float64 // Mbps
	price       float64 // of one more Mbps of level
	sofar       float64 // the running sample's mean Mbps from the epochs before the next one
	left, toEnd int     // free samples; samples to the window's end
}

func (e *epoch) standing(i int) standing {
	account, now := e.Ledger.Accounts[i], e.Sample()
	window, free := account.Window(now)
	s := standing{paid: account.Paid(now), sofar: e.sampleSoFar(i, now), toEnd: window.To - now}
	s.level = max(e.planned(e.Ledger, i, now, e.loads[i].total[0]), s.paid) + shares.Negligible
	s.price = account.UnitPrice(s.level) / account.WindowsIn(now)
	if free > 0 {
		s.left = e.freeLeft(i, s.level)
	}
	return s
}

// offerRoom sets what an account can take within its level, and how far it is beyond that already.
func (e *epoch) offerRoom(o *allot.Offer, i int, s standing) {
	l, plan := &e.loads[i], &e.Plan
	headroom := plan.Scales.Headroom(&plan.Controls, i, l.total[0], s.left > planner.FewFree || s.toEnd <= s.left)
	lean, cushion := plan.Scales.Lean(&plan.Controls, i, s.level, s.paid, l.total[0])
	o.Tight = min(o.Capacity, l.room(s.level, 0, s.sofar, e.parts))
	o.Room = min(o.Tight, l.room(s.level, headroom, s.sofar, e.parts))
	o.Lean = min(o.Room, l.room(lean, headroom+cushion, s.sofar, e.parts))
	o.Burst = o.Room

	least := s.sofar
	for h, part := range e.parts[:min(len(e.parts), len(l.base))] {
		least += part * l.base[h]
	}
	o.Spent = least > s.level
	if l.base[0] > s.level {
		o.Excess = max(o.Excess, l.base[0]-s.level/(1+plan.Scales.Headroom(&plan.Controls, i, 1, true)))
	}
}

// offerBurst sets how high an account may burst, and how keen it is to.
func (e *epoch) offerBurst(o *allot.Offer, i int, s standing) {
	l, now, plan := &e.loads[i], e.Sample(), &e.Plan
	spentAtOnce := int((e.View.Epoch - 1) / clock.SampleLength) // beyond the first, by a long epoch
	limit := e.View.Stay.BurstLimit(s.level, s.left-spentAtOnce, s.toEnd-spentAtOnce, e.moves.Obeying)
	o.AllowBurst(limit - l.base[0])

	busy, bursting := l.total[0]/plan.Scales.Crowd(&plan.Controls, i), e.Burst[i] == now
	o.Urge = plan.Controls.Urge(busy, l.advantage)
	o.Spent = o.Spent || bursting
	if e.moves.Enabled && bursting && e.Next.After(clock.SampleTime(now)) && s.sofar > s.level*(1-stats.Sum(e.parts)) {
		o.Urge = max(o.Urge, 2) // the sample is paid for, and viewers can leave when it ends
	}
}
