package training

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/models"
)

// FitPopularity fits STV's α, and the shift, to a request log: each is the value whose forecasts are nearest to the
// requests that followed, by PopularityError. A chunk length of zero is measured from the log, and a period of zero
// is two chunks, as in the paper.
func FitPopularity(ctx context.Context, log *datasets.RequestLog, chunk, period time.Duration) (*models.Popularity, error) {
	if chunk == 0 {
		var err error
		if chunk, err = ChunkLength(log); err != nil {
			return nil, err
		}
	}
	period = cmp.Or(period, 2*chunk)
	if chunk < 0 || period < chunk {
		return nil, fmt.Errorf("a period of %v holds no chunk of %v", period, chunk)
	}
	steps := periodSteps(log, period)
	if len(steps) == 0 {
		return nil, fmt.Errorf("no channel has requests in two whole periods of %v in a row; give a longer log", period)
	}
	m := &models.Popularity{ChunkS: chunk.Seconds(), PeriodS: period.Seconds()}
	m.Alpha = minimiseOnGrid(ctx, 0.05, 1, func(alpha float64) float64 {
		m.Alpha = alpha
		return meanDistance(steps, m.STV)
	})
	advance := m.PeriodS / m.ChunkS
	m.Shift = minimiseOnGrid(ctx, advance/2, advance*3/2, func(shift float64) float64 {
		m.Shift = shift
		return meanDistance(steps, m.Shifted)
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return m, nil
}

// PopularityError returns the Hellinger distance between each of the model's two forecasts and the requests that
// followed, for each channel and period, averaged with the requests as weights. Servers and rungs are taken together.
// It is NaN if no channel has requests in two periods in a row.
func PopularityError(log *datasets.RequestLog, m models.Popularity) (stv, shifted float64) {
	steps := periodSteps(log, time.Duration(math.Round(m.PeriodS*float64(time.Second))))
	return meanDistance(steps, m.STV), meanDistance(steps, m.Shifted)
}

// ChunkLength measures how long a log's chunks are: the median time between the first requests for two in a row, to a
// hundredth of a second.
func ChunkLength(log *datasets.RequestLog) (time.Duration, error) {
	type key struct {
		channel int32
		chunk   int
	}
	first := map[key]time.Duration{}
	var gaps []time.Duration
	for _, r := range log.Requests {
		if _, seen := first[key{r.Channel, r.Chunk}]; seen {
			continue
		}
		first[key{r.Channel, r.Chunk}] = r.At
		if before, ok := first[key{r.Channel, r.Chunk - 1}]; ok {
			gaps = append(gaps, r.At-before)
		}
	}
	slices.Sort(gaps)
	if len(gaps) == 0 || gaps[len(gaps)/2] < 10*time.Millisecond {
		return 0, errors.New("the log does not show how long a chunk is: chunks must be numbered 1, 2, 3 and so on, and times be finer than a chunk")
	}
	return gaps[len(gaps)/2].Round(10 * time.Millisecond), nil
}

// A periodStep holds a channel's requests in two periods in a row.
type periodStep struct{ last, next []models.ChunkCount }

// periodSteps leaves out the log's last period, which is cut short.
func periodSteps(log *datasets.RequestLog, period time.Duration) []periodStep {
	var steps []periodStep
	var last map[int32][]models.ChunkCount
	for rest := log.Requests; len(rest) > 0; {
		end := rest[0].At + period - (rest[0].At-log.Requests[0].At)%period
		n := slices.IndexFunc(rest, func(r datasets.Request) bool { return r.At >= end })
		if n < 0 {
			break
		}
		next := countByChannel(rest[:n])
		for _, channel := range slices.Sorted(maps.Keys(next)) {
			if last[channel] != nil {
				steps = append(steps, periodStep{last[channel], next[channel]})
			}
		}
		if last, rest = next, rest[n:]; rest[0].At >= end+period {
			last = nil
		}
	}
	return steps
}

func countByChannel(requests []datasets.Request) map[int32][]models.ChunkCount {
	counts := map[int32][]models.ChunkCount{}
	for _, r := range requests {
		own := counts[r.Channel]
		at, found := slices.BinarySearchFunc(own, r.Chunk, func(c models.ChunkCount, chunk int) int { return cmp.Compare(c.Chunk, chunk) })
		if !found {
			own = slices.Insert(own, at, models.ChunkCount{Chunk: r.Chunk})
			counts[r.Channel] = own
		}
		own[at].Count += float64(r.Count)
	}
	return counts
}

func meanDistance(steps []periodStep, forecast func(dst, last []models.ChunkCount) []models.ChunkCount) float64 {
	var sum, weights float64
	var expected []models.ChunkCount
	for _, step := range steps {
		weight := 0.0
		for _, c := range step.next {
			weight += c.Count
		}
		expected = forecast(expected[:0], step.last)
		sum, weights = sum+weight*models.Hellinger(expected, step.next), weights+weight
	}
	return sum / weights
}

// minimiseOnGrid searches a coarse grid and then a fine one around its best point. The distance has a kink at every
// whole shift, which misleads methods that assume a smooth curve. Among equals it takes the highest.
func minimiseOnGrid(ctx context.Context, low, high float64, f func(float64) float64) float64 {
	const intervals = 20
	best, least := low, math.Inf(1)
	for range 2 {
		step := (high - low) / intervals
		for i := 0; i <= intervals && ctx.Err() == nil; i++ {
			x := math.Round((low+float64(i)*step)*1e4) / 1e4
			if y := f(x); y <= least {
				best, least = x, y
			}
		}
		low, high = max(low, best-step), min(high, best+step)
	}
	return best
}
