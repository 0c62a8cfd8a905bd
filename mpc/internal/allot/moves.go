package allot

import (
	"math"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// excesses returns the Mbps that are to be moved off each account that is over its limit, as far as they can be.
func (a *Allotment) excesses() (excess, movable accounts.PerAccount) {
	for i := range a.Demands {
		d := &a.Demands[i]
		for c := range a.CDNs {
			movable[d.Accounts[c]] += d.Movable[c] * d.Bitrate
		}
	}
	for i := range a.Offers {
		if over := a.over(i); over > 0 {
			excess[i] = Lesser(over+a.Used[i], movable[i])
		}
	}
	return excess, movable
}

// over returns the Mbps by which an account is over its level or, while it bursts, its capacity.
func (a *Allotment) over(account int) float64 {
	if a.Bursting[account] {
		return -a.Offers[account].Capacity
	}
	return a.Offers[account].Excess
}

func (a *Allotment) anyExcess() bool {
	for i := range a.Offers {
		if a.over(i) > 0 {
			return a.MovePace > 0
		}
	}
	return false
}

// canRelieve reports whether the others have room for all who are to be moved off the accounts that are over their levels.
func (a *Allotment) canRelieve() bool {
	if !a.anyExcess() {
		return true
	}
	excess, _ := a.excesses()
	lacking := 0.0
	for i := range a.Offers {
		lacking += excess[i] - Greater(0, Greater(a.Room[i], a.Offers[i].Room)-a.Used[i])
	}
	return lacking <= 0
}

// relieve moves viewers off the accounts that are over their levels, the same part of every group.
func (a *Allotment) relieve() {
	if !a.anyExcess() {
		return
	}
	excess, movable := a.excesses()
	lean := a.Room
	defer func() { a.Room = lean }()
	for i := range a.Offers {
		a.Room[i] = Greater(a.Room[i], a.Offers[i].Room)
	}

	for i := range a.Demands {
		d := &a.Demands[i]
		for from := range a.CDNs {
			account := d.Accounts[from]
			if excess[account] <= 0 {
				continue
			}
			left := d.Movable[from] * excess[account] / movable[account]
			for range a.CDNs {
				to := a.destination(d, from)
				if to < 0 || left <= shares.Negligible {
					break
				}
				left -= a.move(d, from, to, left)
			}
		}
	}
}

// improve moves viewers to where they add less harm by more than a move costs. Moving x narrows the difference by
// x × the sum of the two slopes.
func (a *Allotment) improve() {
	for i := range a.Demands {
		d := &a.Demands[i]
		for from := range a.CDNs {
			to := a.destination(d, from)
			if to < 0 {
				continue
			}
			if gain := d.marginal(from) - d.marginal(to) - d.MoveCost; gain > 0 {
				worthwhile := Lesser(d.Movable[from]-d.Released[from], gain/(d.Slope[from]+d.Slope[to]))
				a.move(d, from, to, a.MovePace*worthwhile)
			}
		}
	}
}

// destination returns the CDN with room on which a moved viewer adds least, or -1.
func (a *Allotment) destination(d *Demand, from int) int {
	best := -1
	for c := range a.CDNs {
		if c == from || d.Released[c] > 0 || !a.open(d.Accounts[c]) || d.admits(c) <= shares.Negligible*d.Viewers {
			continue
		}
		if best < 0 || d.marginal(c) < d.marginal(best) {
			best = c
		}
	}
	return best
}

// move moves up to that many viewers, and returns how many it could.
func (a *Allotment) move(d *Demand, from, to int, viewers float64) float64 {
	account := d.Accounts[to]
	viewers = Greater(0, Lesser(viewers, Lesser(d.admits(to), (a.Room[account]-a.Used[account])/d.Bitrate)))
	d.Released[from] += viewers
	d.Given[to] += viewers
	a.Used[d.Accounts[from]] -= viewers * d.Bitrate
	a.Used[account] += viewers * d.Bitrate
	return viewers
}

// admits returns the x more viewers that a CDN's greatest share allows: given + x ≤ most × (all + x).
func (d *Demand) admits(c int) float64 {
	if d.Most[c] >= 1 {
		return math.Inf(1)
	}
	all := 0.0
	for _, given := range d.Given {
		all += given
	}
	return (d.Most[c]*all - d.Given[c]) / (1 - d.Most[c])
}

func (d *Demand) marginal(c int) float64 { return d.Cost[c] + d.Slope[c]*(d.Given[c]-d.Released[c]) }
