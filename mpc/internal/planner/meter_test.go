package planner

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAMeterKeepsTheHighestSamples(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, free := range []int{0, 1, 5, 100} {
		m, all := meter{top: make([]float64, free+1)}, make([]float64, free+1)
		for range 300 {
			mbps, samples := float64(r.IntN(200)), 1+r.IntN(12)
			m.record(mbps, samples)
			all = slices.Sorted(slices.Values(append(all, slices.Repeat([]float64{mbps}, samples)...)))
			if want := all[len(all)-free-1:]; !slices.Equal(m.top, want) {
				t.Fatalf("with %d free it keeps %v, want %v", free, m.top, want)
			}
		}
	}
}
