package allot

import (
	"math"

	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// buyQoS raises levels for the new viewers who would otherwise meet much more harm, as in an incident or a crowd that
// congests a CDN. It reports whether it did.
func (a *Allotment) buyQoS() (raised bool) {
	for i := range a.Demands {
		d := &a.Demands[i]
		from, to, highest, lowest := -1, -1, math.Inf(-1), math.Inf(1)
		for c := range a.CDNs {
			o, cost := &a.Offers[d.Accounts[c]], d.marginal(c)
			if cost+o.Raise < lowest && d.mayHaveMore(c) {
				to, lowest = c, cost+o.Raise
			}
			if a.Raised[d.Accounts[c]] && !math.IsInf(o.Raise, 1) {
				cost += o.Raise // which is saved
			}
			if cost > highest && d.Given[c] > (d.Bounds.Lo[c]+shares.Negligible)*d.Viewers {
				from, highest = c, cost
			}
		}
		if from < 0 || to < 0 || from == to || highest <= lowest {
			continue
		}

		account := d.Accounts[to]
		viewers := Lesser(d.Given[from]-d.Bounds.Lo[from]*d.Viewers, d.Bounds.Hi[to]*d.Viewers-d.Given[to])
		viewers = Lesser(viewers, (highest-lowest)/(d.Slope[from]+d.Slope[to]))
		viewers = Greater(0, Lesser(viewers, (a.Offers[account].Capacity-a.Used[account])/d.Bitrate))
		d.Given[from], d.Given[to] = d.Given[from]-viewers, d.Given[to]+viewers
		a.Used[d.Accounts[from]] -= viewers * d.Bitrate
		a.Used[account] += viewers * d.Bitrate
		if a.Used[account] > a.Offers[account].Tight {
			a.Raised[account], raised = true, true
		}
	}
	return raised
}

// raiseLevels opens the accounts up to their capacities, cheapest first, and then beyond.
func (a *Allotment) raiseLevels() {
	for range a.Offers {
		cheapest, least := -1, 0.0
		wanted, _ := a.wanted()
		for i := range a.Offers {
			if !wanted[i] || a.Raised[i] {
				continue
			}
			if price := a.Price(i); cheapest < 0 || price < least {
				cheapest, least = i, price
			}
		}
		if cheapest < 0 {
			break
		}
		a.Raised[cheapest], a.Room[cheapest] = true, a.Offers[cheapest].Capacity
		if a.fill() {
			return
		}
	}

	for i := range a.Offers {
		a.Room[i] = math.Inf(1)
	}
	a.fill()
}
