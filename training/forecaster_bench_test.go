package training

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/livesteer/livesteer/features"
)

// driftingArrivals returns minutes of arrivals with a daily cycle, slow drift and the noise of a count.
func driftingArrivals(rows int, seed uint64) features.Regular {
	random, drift := rand.New(rand.NewPCG(seed, 2)), 0.0
	return seriesEvery(time.Minute, rows, seed, func(t int, noise float64) float64 {
		drift = 0.99*drift + 0.02*random.NormFloat64()
		mean := 300 * math.Exp(drift+math.Sin(2*math.Pi*float64(t)/1440))
		return max(0, math.Round(mean+math.Sqrt(mean)*noise))
	})
}

// BenchmarkFitForecaster shows how time and memory grow with the rows, at the default settings.
func BenchmarkFitForecaster(b *testing.B) {
	for _, rows := range []int{2_000, 20_000, 200_000, 2_000_000} {
		b.Run(fmt.Sprint("rows=", rows), func(b *testing.B) {
			s := driftingArrivals(rows, 1)
			b.ReportAllocs()
			b.ResetTimer()
			for range b.N {
				mustFitForecaster(b, ForecasterOptions{Horizon: 5}, s)
			}
		})
	}
}

// BenchmarkForecasterPredict uses the default network, with every season, and a week of minutes for each group.
func BenchmarkForecasterPredict(b *testing.B) {
	s := driftingArrivals(21*1440, 1)
	f, _ := mustFitForecaster(b, ForecasterOptions{Horizon: 5, NetSettings: NetSettings{MaxSamples: 2000}}, s)
	for _, groups := range []int{1, 1000} {
		histories := make([]features.Regular, groups)
		for i := range histories {
			histories[i] = features.Regular{Start: s.Time(i), Step: s.Step, Values: slices.Clone(s.Values[i:][:f.Lookback()])}
		}
		b.Run(fmt.Sprint("groups=", groups), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				f.Predict(histories)
			}
			b.ReportMetric(1e6*b.Elapsed().Seconds()/float64(b.N*groups), "µs/history")
		})
	}
}
