package present

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// archiveSamples is how far back the period plan looks for days like those to come.
const archiveSamples = 35 * clock.SamplesPerDay

// Arrivals is a group's new viewers over time: epoch by epoch as far back as the forecaster reads, and before that by
// sample. NaN is unknown.
type Arrivals struct {
	First  int // the epoch of Recent[0]
	Recent []float64
	Live   []byte // 1 where Recent was observed, 0 where it is unknown or from the training trace

	ArchiveFirst int       // the sample of Archive[0]
	Archive      []float32 // mean new viewers an epoch
}

func (v *View) keptEpochs() int {
	return max(v.Bundle.Arrivals.Lookback(), v.Bundle.QoS.Window(), int(24*time.Hour/v.Epoch))
}

// seedArrivals returns what the training trace says of a group's arrivals before its first epoch.
func (v *View) seedArrivals(group string, epoch int) Arrivals {
	a := Arrivals{First: epoch - v.keptEpochs()}
	a.extend(epoch, v.keptEpochs(), v.Epoch)
	if g := slices.Index(v.Bundle.Groups, group); g >= 0 && v.Bundle.History != nil {
		trace, start := v.Bundle.History.Arrivals[g], v.EpochOf(v.Bundle.History.Start)
		for e := max(a.First, start); e < min(epoch, start+len(trace)); e++ {
			a.Recent[e-a.First] = float64(trace[e-start])
		}
	}
	return a
}

// extend makes room up to an epoch, and archives what is then more than kept epochs old.
func (a *Arrivals) extend(epoch, kept int, length time.Duration) {
	// Archiving by whole hours moves whole samples, and copies seldom.
	hour := int(time.Hour / length)
	if cut := (epoch - kept) - clock.Mod(epoch-kept, hour); cut-a.First >= max(hour, kept/8) {
		old := min(cut-a.First, len(a.Recent))
		a.archive(a.Recent[:old], length)
		a.First, a.Recent, a.Live = cut, slices.Delete(a.Recent, 0, old), slices.Delete(a.Live, 0, old)
	}
	missing := max(0, epoch+1-a.First-len(a.Recent))
	a.Recent, a.Live = slices.Grow(a.Recent, missing), slices.Grow(a.Live, missing)
	for range missing {
		a.Recent, a.Live = append(a.Recent, math.NaN()), append(a.Live, 0)
	}
}

func (a *Arrivals) archive(values []float64, length time.Duration) {
	bySample(values, a.First, length, func(sample int, mean float64) {
		if sample-(a.ArchiveFirst+len(a.Archive)) > archiveSamples || len(a.Archive) == 0 {
			a.ArchiveFirst, a.Archive = sample, nil
		}
		for a.ArchiveFirst+len(a.Archive) <= sample {
			a.Archive = append(a.Archive, float32(math.NaN()))
		}
		a.Archive[sample-a.ArchiveFirst] = float32(mean)
	})
	if old := len(a.Archive) - archiveSamples; old > 0 {
		a.ArchiveFirst, a.Archive = a.ArchiveFirst+old, slices.Delete(a.Archive, 0, old)
	}
}

// Series returns all that is known.
func (a *Arrivals) Series(length time.Duration) Series {
	s := Series{First: a.ArchiveFirst, Means: slices.Clone(a.Archive)}
	bySample(a.Recent, a.First, length, s.add)
	s.finish(sampleOfEpoch(a.First+len(a.Recent), length))
	return s
}

func (a *Arrivals) set(epoch int, value float64) {
	if i := epoch - a.First; i >= 0 && i < len(a.Recent) {
		a.Recent[i], a.Live[i] = value, 1
	}
}

// add counts a row that came too late for its group's window.
func (a *Arrivals) add(epoch int, sign, viewers float64) {
	if i := epoch - a.First; i >= 0 && i < len(a.Recent) && accounts.Usable(viewers) {
		if a.Live[i] == 0 || math.IsNaN(a.Recent[i]) {
			a.Recent[i] = 0
		}
		a.set(epoch, max(0, a.Recent[i]+sign*viewers))
	}
}
