package training

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/livesteer/livesteer/features"
)

const (
	dayTolerance = 0.04    // how far the day of the data may be from that of the clock
	dayEvidence  = 6       // standard errors by which it must fit better
	dayCycles    = 14      // days over which the series is compared with itself
	dayEpochs    = 1 << 15 // the latest epochs of a series that are looked at
	daySeries    = 8
)

// epochsInADay returns the length of the series' daily cycle. That is 24 hours, unless the changes clearly repeat at
// a slightly different lag, as they do when a collector that polls "every five minutes" has its rows stamped by count.
func epochsInADay(series []features.Regular) float64 {
	clock := float64(24*time.Hour) / float64(series[0].Step)
	correlations, pairs := changeCorrelations(series[:min(len(series), daySeries)])
	cycles := min(dayCycles, int(float64(len(correlations)/2)/clock))
	if cycles < 2 || clock*dayTolerance < 2 {
		return clock
	}
	score := func(day float64) (sum float64) {
		for k := 1; k <= cycles; k++ {
			lag, part := math.Modf(float64(k) * day)
			sum += (1-part)*correlations[int(lag)] + part*correlations[int(lag)+1]
		}
		return sum
	}
	best := clock
	for day := clock * (1 - dayTolerance); day <= clock*(1+dayTolerance); day += 0.1 / float64(cycles) {
		if score(day) > score(best) {
			best = day
		}
	}
	if score(best) < 2*score(clock)+dayEvidence*math.Sqrt(float64(cycles)/float64(pairs)) {
		return clock
	}
	return best
}

// changeCorrelations returns the autocorrelation of the series' changes by lag, and the number of changes behind it.
func changeCorrelations(series []features.Regular) (correlations []float64, pairs int) {
	longest := 2
	for _, s := range series {
		longest = max(longest, min(len(s.Values), dayEpochs))
	}
	size := 2 << bits.Len(uint(longest-1))
	fft, power := fourier.NewFFT(size), make([]complex128, size/2+1)
	for _, s := range series {
		values, changes := s.Values[max(0, len(s.Values)-dayEpochs):], make([]float64, size)
		var sizes []float64
		for t := 1; t < len(values); t++ {
			if change := values[t] - values[t-1]; isKnown(change) && change != 0 {
				changes[t], sizes = change, append(sizes, math.Abs(change))
			}
		}
		if len(sizes) == 0 {
			continue
		}
		// Clipping keeps two chance spikes from passing for a cycle.
		slices.Sort(sizes)
		limit := sizes[len(sizes)*9/10]
		for t, change := range changes {
			changes[t] = max(-1, min(1, change/limit))
		}
		for i, c := range fft.Coefficients(nil, changes) {
			power[i] += complex(real(c)*real(c)+imag(c)*imag(c), 0)
		}
		pairs += len(sizes)
	}
	if pairs == 0 {
		return nil, 0
	}
	correlations = fft.Sequence(nil, power)[:longest]
	variance := correlations[0]
	for lag := range correlations {
		correlations[lag] /= variance
	}
	return correlations, pairs
}
