package present

import (
	"math"

	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// mostJumpiness keeps a tiny group, whose every viewer is a jump, from outweighing all else.
const mostJumpiness = 3

// setJumpiness sets each group's leaps against those of all. Where none has ever risen, all are alike.
func setJumpiness(outlooks []*Outlook) {
	leaps, arrivals := 0.0, 0.0
	for _, o := range outlooks {
		if leap, mean := o.Group.Arrivals.leap(max(1, int(clock.SampleLength/o.view.Epoch))); mean > 0 {
			o.Jumpiness, leaps, arrivals = leap/mean, leaps+leap, arrivals+mean
		}
	}

	for _, o := range outlooks {
		if leaps > 0 {
			o.Jumpiness = min(mostJumpiness, o.Jumpiness*arrivals/leaps)
		} else {
			o.Jumpiness = 1
		}
	}
}

// leap returns the size of the recent rises over that many epochs, and the mean arrivals. It is the fourth root of their
// mean fourth power, since the few largest set a peak.
func (a *Arrivals) leap(epochs int) (leap, mean float64) {
	var fourths, total, count float64
	for i := epochs; i < len(a.Recent); i += epochs {
		rise := a.Recent[i] - a.Recent[i-epochs]
		if math.IsNaN(rise) {
			continue
		}
		total, count = total+a.Recent[i], count+1
		if rise > 0 {
			fourths += rise * rise * rise * rise
		}
	}
	count = max(count, 1)
	return math.Sqrt(math.Sqrt(fourths / count)), total / count
}
