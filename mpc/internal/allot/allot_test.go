package allot

import (
	"math"
	"testing"

	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// hundred is 100 new viewers of 1 Mbps, who do best on the first of three CDNs and worst on the last. The second
// is the cheapest.
func hundred(offers ...Offer) *Allotment {
	all := shares.Bounds{Hi: shares.PerCDN{1, 1, 1}}
	for i := range offers {
		o := &offers[i]
		o.Lean, o.Tight, o.Burst = o.Room, max(o.Tight, o.Room), max(o.Burst, o.Room)
		o.Capacity = math.Inf(1)
		if o.Raise == 0 {
			o.Raise = math.Inf(1)
		}
	}
	price := func(account int) float64 { return []float64{3, 1, 2}[account] }
	return &Allotment{CDNs: 3, Portions: 10, Offers: offers, Price: price, Demands: []Demand{{
		Viewers: 100, Bitrate: 1, Bounds: &all, Most: &all.Hi, Accounts: &[shares.MaxCDNs]int{0, 1, 2}, Cost: shares.PerCDN{1, 2, 3},
	}}}
}

func equal(got shares.PerCDN, want ...float64) bool {
	for cdn, viewers := range want {
		if math.Abs(got[cdn]-viewers) > 1e-3 {
			return false
		}
	}
	return true
}

func TestNewViewersArePlacedInTheCheapestOrder(t *testing.T) {
	for name, test := range map[string]struct {
		offers   []Offer
		want     []float64
		overflow bool
	}{
		"the best first":               {[]Offer{{Room: 30}, {Room: 50}, {Room: 90}}, []float64{30, 50, 20}, false},
		"a burst before the headroom":  {[]Offer{{Room: 30, Tight: 90}, {Room: 30}, {Room: 10, Burst: 90}}, []float64{30, 30, 40}, false},
		"all give up headroom alike":   {[]Offer{{Room: 20, Tight: 60}, {Room: 20, Tight: 40}, {Room: 20, Tight: 40}}, []float64{40, 30, 30}, false},
		"the cheapest level is raised": {[]Offer{{Room: 10}, {Room: 10}, {Room: 10}}, []float64{10, 80, 10}, true},
		"much harm is worth a level":   {[]Offer{{Room: 10, Raise: 1.5}, {Room: 10}, {Room: 90}}, []float64{90, 10, 0}, true},
		"a little is not":              {[]Offer{{Room: 10, Raise: 2.5}, {Room: 10}, {Room: 90}}, []float64{10, 10, 80}, false},
	} {
		a := hundred(test.offers...)
		if overflow := a.Run(); overflow != test.overflow || !equal(a.Demands[0].Given, test.want...) {
			t.Errorf("%s: got %v and overflow %v, want %v", name, a.Demands[0].Given[:3], overflow, test.want)
		}
	}
}

func TestViewersAreMovedOnlyWhereItIsWorthIt(t *testing.T) {
	for name, test := range map[string]struct {
		offers   []Offer
		cost     float64
		released []float64
	}{
		"off a CDN that is over its level":   {[]Offer{{Room: -40, Excess: 40}, {Room: 500}, {}}, 9, []float64{40, 0, 0}},
		"not if it can only burst":           {[]Offer{{Room: -40, Excess: 40, Burst: 900}, {Room: 110}, {}}, 9, []float64{0, 0, 0}},
		"to a much better one, as room lets": {[]Offer{{Room: 130}, {}, {}}, 1.5, []float64{0, 0, 30}},
		"a part of them at a time":           {[]Offer{{Room: 900}, {}, {}}, 1.5, []float64{0, 0, 50}},
		"not for less than a move costs":     {[]Offer{{Room: 900}, {}, {}}, 2.5, []float64{0, 0, 0}},
	} {
		a := hundred(test.offers...)
		d := &a.Demands[0]
		a.MovePace, d.Movable, d.MoveCost = 0.25, shares.PerCDN{200, 200, 200}, test.cost
		a.Run()
		if !equal(d.Released, test.released...) {
			t.Errorf("%s: released %v, want %v", name, d.Released[:3], test.released)
		}
	}
}

func TestABurstGoesOnOnlyWithinItsLimit(t *testing.T) {
	for allowed, want := range map[float64]float64{-140: 40, 10: 0} {
		a := hundred(Offer{Room: -900, Excess: 40, Urge: 2}, Offer{Room: 500}, Offer{})
		a.Offers[0].AllowBurst(allowed)
		d := &a.Demands[0]
		a.MovePace, d.Movable, d.MoveCost = 0.25, shares.PerCDN{200, 200, 200}, 9
		if a.Run(); !equal(d.Released, want) {
			t.Errorf("with %v Mbps to its limit, %v viewers are released, want %v", allowed, d.Released[0], want)
		}
	}
}

func TestABurstStaysAtItsCapacity(t *testing.T) {
	for capacity, want := range map[float64]float64{0: 0, -25: 25} {
		a := hundred(Offer{Room: -900, Excess: 140, Urge: 2}, Offer{Room: 500}, Offer{})
		a.Offers[0].Capacity = capacity
		a.Offers[0].AllowBurst(1000)
		d := &a.Demands[0]
		a.MovePace, d.Movable, d.MoveCost = 0.25, shares.PerCDN{200, 200, 200}, 9
		if a.Run(); !equal(d.Released, want) {
			t.Errorf("with %v Mbps to its capacity, %v viewers are released, want %v", capacity, d.Released[0], want)
		}
	}
}
