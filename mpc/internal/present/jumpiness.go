package present

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// mostJumpiness keeps a tiny group, whose every viewer is a jump, from outweighing all else.
const mostJumpiness = 3

// Jumpiness returns how far each group's arrivals leap for their size, against those of all. A group of which nothing is
// known is like the others, at 1, and so is every group if none has ever risen.
func Jumpiness(outlooks []*Outlook) []float64 {
	leaps, means := make([]float64, len(outlooks)), make([]float64, len(outlooks))
	for i, o := range outlooks {
		leaps[i], means[i] = o.Group.Arrivals.leap(max(1, int(clock.SampleLength/o.view.Epoch)))
	}

	usual := stats.Sum(leaps) / stats.Sum(means)
	jumpiness := slices.Repeat([]float64{1}, len(outlooks))
	for i := range outlooks {
		if means[i] > 0 && usual > 0 {
			jumpiness[i] = min(mostJumpiness, leaps[i]/means[i]/usual)
		}
	}
	return jumpiness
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
