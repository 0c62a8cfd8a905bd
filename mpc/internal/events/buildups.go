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

// A build-up is measured from this share of a crowd's peak to its start.
const measuredFrom = 0.4

// NewRecord finds the crowds in an audience, given by epoch. A day has one if all of the build-up that is measured lies
// above a quiet day's peak, and is not so slow that it is merely a busy day's.
func NewRecord(audience []float64, epoch time.Duration) (r Record) {
	const quietDay, slowest = 0.25, 3 * time.Hour // a quantile of the days' peaks; a build-up
	day := int(24 * time.Hour / epoch)
	var peaks []float64
	for viewers := range slices.Chunk(audience, day) {
		peaks = append(peaks, slices.Max(viewers))
	}

	quiet, counted := stats.Quantile(slices.Clone(peaks), quietDay), -1.0
	for i, peak := range peaks {
		at := i*day + slices.Index(audience[i*day:], peak)
		if stillRising := at+1 < len(audience) && audience[at+1] > peak; stillRising || measuredFrom*peak <= quiet {
			continue
		}

		from, start := lastRise(audience[:at+1], measuredFrom*peak), lastRise(audience[:at+1], atEdges*peak)
		length := time.Duration((start - from) * float64(epoch) / math.Log(atEdges/measuredFrom))
		if from > counted && length <= slowest { // else it may have come before the trace, or before midnight
			r[nearest(length)]++
			counted = start
		}
	}
	return r
}

// lastRise returns when an audience that ends above a level last rose through it, in epochs, or -1 if it never did.
func lastRise(audience []float64, level float64) float64 {
	for at, viewers := range slices.Backward(audience) {
		if viewers < level {
			return float64(at) + (level-viewers)/(audience[at+1]-viewers)
		}
	}
	return -1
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
