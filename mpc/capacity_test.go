package mpc

import (
	"math/rand/v2"
	"testing"
)

// By the max-flow min-cut theorem, the least excess is the most by which some set of CDNs is short of room for the
// viewers who can go nowhere else.
func TestCapacityIsExceededOnlyWhenNothingHasRoom(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 500 {
		cdns := 2 + rng.IntN(4)
		var room perCDN
		for c := range cdns {
			room[c] = 150 * rng.Float64()
		}
		outlooks := make([]*outlook, 1+rng.IntN(6))
		for i := range outlooks {
			o := &outlook{bitrate: 100 * rng.Float64()}
			for c := range cdns {
				o.bounds.hi[c] = rng.Float64() * float64(rng.IntN(2))
			}
			o.bounds.hi[rng.IntN(cdns)] = 1
			o.bounds.raise(perCDN{0.1 * rng.Float64()})
			o.split, outlooks[i] = o.bounds.fit(perCDN{rng.Float64(), rng.Float64(), rng.Float64()}), o
		}
		least := 0.0
		for set := range 1 << cdns {
			short := 0.0
			for c := range cdns {
				short -= room[c] * float64(set>>c&1)
			}
			for _, o := range outlooks {
				inside, outside := 0.0, 0.0
				for c := range cdns {
					inside, outside = inside+o.bounds.lo[c]*float64(set>>c&1), outside+o.bounds.hi[c]*float64(1-set>>c&1)
				}
				short += o.bitrate * max(inside, 1-outside)
			}
			least = max(least, short)
		}
		excess := 0.0
		for _, left := range shed(outlooks, cdns, room, func(o *outlook) float64 { return o.bitrate }) {
			excess += max(0, -left)
		}
		if excess > least+1e-6 {
			t.Fatalf("%v Mbps are over capacity, where %v must be", excess, least)
		}
	}
}

func TestEveryPolicyKeepsToCapacity(t *testing.T) {
	for _, policy := range Policies() {
		cfg := testConfig(policy)
		cfg.CDNs[2].CapacityMbps = 1500
		l := newLoop(t, cfg, 23)
		l.SetOverrides(Overrides{Drained: []string{"gamma"}}) // until the arrivals are known
		l.decisions = l.Decide()
		l.run(15).SetOverrides(Overrides{})
		for range 25 {
			// An epoch's arrivals may be above their interval, one time in twenty.
			if mbps := l.run(1).mbps("gamma"); mbps > 1500*1.05 {
				t.Fatalf("%s: gamma carries %.0f Mbps", policy, mbps)
			}
		}
	}
}
