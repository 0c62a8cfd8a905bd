package present

import (
	"math"
	"testing"
	"time"
)

func TestJumpinessIsAgainstAllViewers(t *testing.T) {
	nan := math.NaN()
	for name, test := range map[string]struct {
		first, second []float64
		want          [2]float64
	}{
		"size does not count":  {[]float64{10, 20, 10}, []float64{100, 200, 100}, [2]float64{1, 1}},
		"one group alone":      {[]float64{10, 20, 10}, []float64{15, 15, 15}, [2]float64{2, 0}},
		"a tiny one is capped": {[]float64{0, 2, 0}, []float64{99, 99, 99}, [2]float64{mostJumpiness, 0}},
		"a new one is average": {[]float64{10, 20, 10}, []float64{nan, nan, nan}, [2]float64{1, 1}},
		"falls and gaps":       {[]float64{30, 20, nan, 90}, nil, [2]float64{1, 1}},
	} {
		v := &View{Settings: Settings{Epoch: 5 * time.Minute}}
		outlooks := []*Outlook{
			{view: v, Group: &Group{Arrivals: Arrivals{Recent: test.first}}},
			{view: v, Group: &Group{Arrivals: Arrivals{Recent: test.second}}},
		}
		for i, got := range Jumpiness(outlooks) {
			if !(math.Abs(got-test.want[i]) < 1e-9) {
				t.Errorf("%s: group %d has %v, want %v", name, i, got, test.want[i])
			}
		}
	}
}
