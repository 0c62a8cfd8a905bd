package events

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
)

// buildUps are the times over which a crowd may grow by e, from a kick-off that all tune in for to a slow evening.
var buildUps = [...]time.Duration{30 * time.Second, 3 * time.Minute, 20 * time.Minute, 60 * time.Minute}

// A Record counts a platform's past crowds by their build-up. Without any, each is as likely as any other.
type Record [len(buildUps)]float64

// NewRecord finds the crowds in an audience, given by epoch. A day has one if its peak is far above a quiet day's.
func NewRecord(audience []float64, epoch time.Duration) (r Record) {
	const quietDay, standsOut = 0.25, 2 // a quantile of the days' peaks, and a multiple of it
	day := int(24 * time.Hour / epoch)
	var peaks []float64
	for viewers := range slices.Chunk(audience, day) {
		peaks = append(peaks, slices.Max(viewers))
	}

	least, counted := standsOut*stats.Quantile(slices.Clone(peaks), quietDay), -1
	for i, peak := range peaks {
		if peak <= least {
			continue
		}
		start, length := buildUpTo(audience[:i*day+slices.Index(audience[i*day:], peak)+1], epoch)
		if start > counted { // else it came before the trace, or before midnight
			r[nearest(length)]++
			counted = start
		}
	}
	return r
}

// buildUpTo measures the build-up of a crowd that peaks in an audience's last epoch, over the last third of the way to its
// start. The start is an epoch, or -1 if the audience begins too late to tell.
func buildUpTo(audience []float64, epoch time.Duration) (start int, length time.Duration) {
	const before = 2.0 / 3
	peak := audience[len(audience)-1]
	lastBelow := func(share float64) int {
		at := len(audience) - 1
		for at >= 0 && audience[at] >= share*peak {
			at--
		}
		return at
	}

	start, earlier := lastBelow(atEdges), lastBelow(before*atEdges)
	if earlier < 0 {
		return -1, 0
	}
	return start, time.Duration(float64(start-earlier) * float64(epoch) / -math.Log(before))
}

// nearest returns the build-up that differs from a time by the least factor.
func nearest(length time.Duration) int {
	at := 0
	for at+1 < len(buildUps) && length.Seconds() > math.Sqrt(buildUps[at].Seconds()*buildUps[at+1].Seconds()) {
		at++
	}
	return at
}

// odds returns the chance that the next crowd has a build-up. None is ever ruled out.
func (r Record) odds(buildUp int) float64 {
	const doubt = 0.5 // in crowds
	return (r[buildUp] + doubt/float64(len(r))) / (stats.Sum(r[:]) + doubt)
}
