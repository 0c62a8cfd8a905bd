// Package allot places one step's viewers on the CDNs. The epoch step and the plan's simulation share it, so that a plan
// is judged by the rule that will carry it out.
package allot

import (
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// A Demand is one group's viewers, on their way to the CDNs.
type Demand struct {
	Viewers, Bitrate float64        // new ones, and the Mbps of each
	Bounds           *shares.Bounds // on the shares of them that the CDNs can be given
	Accounts         *[shares.MaxCDNs]int
	// One more viewer on a CDN adds Cost + Slope × Given to the harm of all who watch there.
	Cost, Slope shares.PerCDN

	Movable  shares.PerCDN  // viewers who would leave if they were released
	MoveCost float64        // how much less harm a viewer must add elsewhere to be worth moving
	Most     *shares.PerCDN // the greatest share of new and released viewers together

	Given    shares.PerCDN // new viewers, and moved ones
	Released shares.PerCDN

	left, regret float64
	best         int
}

// An Offer is what one account can take, in Mbps beyond the viewers who stay.
type Offer struct {
	Lean     float64 // within the part of its level that is used without need, with a cushion
	Room     float64 // within its level, with headroom
	Tight    float64 // within its level, if the forecast is exact
	Burst    float64 // on free samples; at most Room if it cannot burst
	Capacity float64
	Excess   float64 // what must leave for it to be within its level, if it is not
	Raise    float64 // how much less harm a viewer must add here than elsewhere to be worth a higher level; infinite if none is
	Urge     float64 // above 1, it bursts even if the others have room
	Spent    bool    // the running sample is over the level already
}

// AllowBurst lets an account take that many Mbps on free samples. One that is beyond that limit already does not burst, so
// that its viewers are moved off.
func (o *Offer) AllowBurst(mbps float64) {
	o.Burst = o.Room
	if mbps > 0 {
		o.Burst = Lesser(o.Capacity, mbps)
	}
}

// An Allotment places the viewers of all groups for one step.
type Allotment struct {
	CDNs     int
	Portions float64 // a group is placed in at most about this many parts
	MovePace float64 // the part of a worthwhile move that is made in this step; 0 if viewers cannot move
	Demands  []Demand
	Offers   []Offer // by account
	// Price returns what an account costs for each Mbps that fits nowhere. It is seldom asked.
	Price func(account int) float64

	Room, Used       accounts.PerAccount // Mbps that were opened, and given
	Bursting, Raised [accounts.MaxAccounts]bool

	spare [accounts.MaxAccounts]bool // those that are open, as fill keeps it for choose
}

// Run sends viewers where they add the least harm within the levels, and reports whether a level had to be raised.
func (a *Allotment) Run() (raised bool) {
	a.giveLeastShares()
	for i := range a.Offers {
		o := &a.Offers[i]
		a.Room[i] = o.Lean
		if o.Burst > o.Room && o.Urge > 1 {
			a.Room[i], a.Bursting[i] = o.Burst, true
		}
	}

	if !a.placeWithinLevels() {
		a.raiseLevels()
		raised = true
	}
	raised = a.buyQoS() || raised

	if a.MovePace > 0 {
		a.relieve()
		a.improve()
	}
	return raised
}

// placeWithinLevels reports whether all new viewers fit. Those who do not at first go into what was held back, if that is
// enough; else into one burst at a time; and last into the headroom.
func (a *Allotment) placeWithinLevels() bool {
	room, tight := func(o *Offer) float64 { return o.Room }, func(o *Offer) float64 { return o.Tight }
	for {
		placed := a.fill() || a.widen(room, true)
		if placed && a.canRelieve() {
			return true
		}
		if !a.openBurst() {
			return a.widen(room, false) || a.widen(tight, false)
		}
	}
}

func (a *Allotment) giveLeastShares() {
	clear(a.Used[:len(a.Offers)])
	a.Bursting, a.Raised = [accounts.MaxAccounts]bool{}, [accounts.MaxAccounts]bool{}
	for i := range a.Demands {
		d := &a.Demands[i]
		d.left, d.Released = d.Viewers, shares.PerCDN{}
		for c := range a.CDNs {
			d.Given[c] = d.Bounds.Lo[c] * d.Viewers
			d.left -= d.Given[c]
			a.Used[d.Accounts[c]] += d.Given[c] * d.Bitrate
		}
	}
}

// wanted returns the accounts that would help if they had more room: those which a group that is not yet placed may use.
// If all are placed, that is every account.
func (a *Allotment) wanted() (wanted [accounts.MaxAccounts]bool, mbps float64) {
	for i := range a.Demands {
		d := &a.Demands[i]
		if d.placed() {
			continue
		}
		mbps += d.left * d.Bitrate
		for c := range a.CDNs {
			wanted[d.Accounts[c]] = wanted[d.Accounts[c]] || d.mayHaveMore(c)
		}
	}
	for i := 0; mbps == 0 && i < len(a.Offers); i++ {
		wanted[i] = true
	}
	return wanted, mbps
}

// openBurst lets one more account burst: one whose sample is spent anyway, else the one with the greatest urge.
func (a *Allotment) openBurst() bool {
	best := -1
	wanted, _ := a.wanted()
	for i := range a.Offers {
		o := &a.Offers[i]
		if !wanted[i] || a.Bursting[i] || o.Burst <= max(o.Room, a.Used[i]) {
			continue
		}
		if best < 0 || o.Spent && !a.Offers[best].Spent || o.Spent == a.Offers[best].Spent && o.Urge > a.Offers[best].Urge {
			best = i
		}
	}
	if best >= 0 {
		a.Room[best], a.Bursting[best] = a.Offers[best].Burst, true
	}
	return best >= 0
}

// widen opens the same part of what each account has left up to a limit, and reports whether everybody fits then. With
// onlyIfEnough, it opens nothing unless that seems enough.
//
// That is a split in proportion to the levels, under which all share a forecast's error, and their peaks add up to the
// audience's.
func (a *Allotment) widen(limit func(*Offer) float64, onlyIfEnough bool) bool {
	for range len(a.Offers) + 1 {
		wanted, needed := a.wanted()
		if needed == 0 {
			return true
		}

		var spare accounts.PerAccount
		all := 0.0
		for i := range a.Offers {
			if wanted[i] {
				spare[i] = Greater(0, limit(&a.Offers[i])-Greater(a.Room[i], a.Used[i]))
				all += spare[i]
			}
		}
		if all <= shares.Negligible || onlyIfEnough && all < needed {
			return false
		}

		const rounding = 1 + 1e-6
		for i := range a.Offers {
			if spare[i] > 0 {
				a.Room[i] = Greater(a.Room[i], a.Used[i]) + spare[i]*Lesser(1, rounding*needed/all)
			}
		}
		a.fill()
	}
	return false
}
