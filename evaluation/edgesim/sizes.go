package edgesim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

// Sizes are the relative audiences of channels: among the viewers present at the start, and among those who arrive.
type Sizes struct {
	Channels          []string
	Present, Arriving []float64
}

// ZipfSizes gives the channel of rank r a size of 1 / r^1.2, as the STV paper does.
func ZipfSizes(channels int) Sizes {
	var s Sizes
	for rank := 1; rank <= channels; rank++ {
		s.Channels, s.Present = append(s.Channels, fmt.Sprint("ch", rank)), append(s.Present, math.Pow(float64(rank), -1.2))
	}
	s.Arriving = s.Present
	return s
}

// SizesOf takes the viewers present from one of the table's times, which the seed picks, and those who arrive from the next.
func SizesOf(audiences []datasets.Audience, seed uint64) Sizes {
	if len(audiences) == 0 {
		return Sizes{}
	}
	var s Sizes
	var times []time.Time
	for _, a := range audiences {
		s.Channels, times = append(s.Channels, a.Channel), append(times, a.Time)
	}
	// Sorted, so that the order of the rows does not matter.
	slices.Sort(s.Channels)
	slices.SortFunc(times, time.Time.Compare)
	s.Channels, times = slices.Compact(s.Channels), slices.CompactFunc(times, time.Time.Equal)
	first := rand.New(rand.NewPCG(seed, 2)).IntN(max(1, len(times)-1))

	s.Present, s.Arriving = make([]float64, len(s.Channels)), make([]float64, len(s.Channels))
	for _, a := range audiences {
		channel, _ := slices.BinarySearch(s.Channels, a.Channel)
		if a.Time.Equal(times[first]) {
			s.Present[channel] += a.Viewers
		}
		if a.Time.Equal(times[min(first+1, len(times)-1)]) {
			s.Arriving[channel] += a.Viewers
		}
	}
	return s
}
