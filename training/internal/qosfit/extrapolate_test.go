package qosfit

import (
	"math/rand/v2"
	"testing"
)

func TestACurveNeverFallsWhereverItsHighestLoadLies(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 1000 {
		shape := cdnShape{largest: 1 + 2000*r.Float64()}
		var rises [3]rise // flat, in steps, and steady
		for k := range segments {
			shape.knots[k+1] = shape.knots[k] + 0.002 + r.Float64()/10
			rises[1][k], rises[2][k] = max(0, r.Float64()-0.7), r.Float64()/10
		}

		f := Fit{shapes: []cdnShape{shape}}
		track := f.newTrack(0, &rises, 1+1000*r.Float64(), shape.largest*r.Float64())
		if err := track.Curve.Check(); err != nil {
			t.Fatalf("case %d: %v", i, err)
		}
	}
}

func TestACDNIsNoWeakerForHavingSharedTheAudienceWithMany(t *testing.T) {
	for cdns := 2; cdns <= 8; cdns++ {
		const peak = 1000
		var shape cdnShape
		for k := range shape.knots {
			shape.knots[k] = float64(k) / segments / float64(cdns)
		}

		f := Fit{shapes: []cdnShape{shape}}
		track := f.newTrack(0, &[3]rise{}, peak, peak/float64(cdns))
		if got := track.Curve.At(0.6 * peak)[0]; got <= 1 || got > 1.45 {
			t.Errorf("one of %d flat CDNs is taken to be %.2f times as slow with 60%% of the peak, want up to 1.45", cdns, got)
		}
	}
}
