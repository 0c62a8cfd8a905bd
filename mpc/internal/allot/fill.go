package allot

import (
	"math"

	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// fill places what the rooms allow, and reports whether that was everybody. The group that would lose most by its second
// choice goes first (Vogel's rule), so scarce room goes to those whom it helps most.
func (a *Allotment) fill() bool {
	for i := range a.Offers {
		a.spare[i] = a.open(i)
	}
	for i := range a.Demands {
		a.choose(&a.Demands[i])
	}
	for {
		var d *Demand
		for i := range a.Demands {
			if other := &a.Demands[i]; other.best >= 0 && (d == nil || other.regret > d.regret) {
				d = other
			}
		}
		if d == nil {
			break
		}

		// Half of what would make the first choice as bad as the second can go at once.
		c, account, amount := d.best, d.Accounts[d.best], d.left
		if d.regret < 2*d.Slope[c]*amount {
			amount = Lesser(amount, Greater(d.Viewers/a.Portions, d.regret/(2*d.Slope[c])))
		}
		amount = Lesser(amount, Lesser(d.Bounds.Hi[c]*d.Viewers-d.Given[c], (a.Room[account]-a.Used[account])/d.Bitrate))
		d.Given[c] += amount
		d.left -= amount
		a.Used[account] += amount * d.Bitrate

		// An account that has filled up changes every group's choice.
		if a.open(account) {
			a.choose(d)
			continue
		}
		a.spare[account] = false
		for i := range a.Demands {
			a.choose(&a.Demands[i])
		}
	}

	for i := range a.Demands {
		if !a.Demands[i].placed() {
			return false
		}
	}
	return true
}

func (a *Allotment) open(i int) bool {
	return a.Room[i]-a.Used[i] > shares.Negligible*(1+math.Abs(a.Used[i]))
}

func (d *Demand) placed() bool { return !(d.left > shares.Negligible*d.Viewers) }

func (d *Demand) mayHaveMore(c int) bool {
	return d.Given[c] < (d.Bounds.Hi[c]-shares.Negligible)*d.Viewers
}

// choose finds the CDN on which a group's next viewer adds least, and by how much it beats the second.
func (a *Allotment) choose(d *Demand) {
	d.best = -1
	if d.placed() {
		return
	}

	first, second := math.MaxFloat64, math.MaxFloat64
	for c := range a.CDNs {
		if !a.spare[d.Accounts[c]] || !d.mayHaveMore(c) {
			continue
		}
		if cost := d.Cost[c] + d.Slope[c]*d.Given[c]; cost < first {
			d.best, first, second = c, cost, first
		} else if cost < second {
			second = cost
		}
	}
	d.regret = second - first
}

// Lesser is min without its care for NaN, which costs a fifth of a simulation.
func Lesser(a, b float64) float64 {
	if b < a {
		return b
	}
	return a
}

// Greater is the counterpart of Lesser.
func Greater(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}
