// Package edgesim compares the replication and chunk planners with their papers' baselines, by replaying a request log.
// The log may be real or come from a seeded Workload; the caches and the network are always simulated.
package edgesim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

const (
	// meanSession makes half the sessions last over ten minutes, as on real live TV.
	meanSession = 15 * time.Minute
	maxRequests = 50e6
)

// A Workload is a synthetic audience. Each viewer picks a channel by its size, and a server, a rung and a latency
// uniformly, and asks for one chunk after another until leaving, when a newcomer takes the place.
type Workload struct {
	Seed                    uint64
	Sizes                   Sizes
	Viewers, Servers, Rungs int
	Chunk, Duration         time.Duration
	MinLatency, MaxLatency  time.Duration // behind the live edge
	Switching               float64       // the chance, at each chunk, that a viewer moves one rung up or down
}

// Log returns the workload's requests.
func (w Workload) Log(ctx context.Context) (*datasets.RequestLog, error) {
	requests := float64(w.Viewers) * w.Duration.Seconds() / w.Chunk.Seconds()
	switch {
	case w.Viewers < 1 || w.Servers < 1 || w.Rungs < 1 || w.Chunk <= 0 || w.Duration < w.Chunk || len(w.Sizes.Channels) == 0:
		return nil, errors.New("a workload needs at least one viewer, server, rung and channel, and must last at least a chunk")
	case w.Servers > w.Viewers:
		return nil, fmt.Errorf("there are more servers (%d) than viewers (%d)", w.Servers, w.Viewers)
	case w.MinLatency < 0 || w.MaxLatency < w.MinLatency:
		return nil, fmt.Errorf("latencies from %v to %v are no range", w.MinLatency, w.MaxLatency)
	case !(w.Switching >= 0 && w.Switching <= 1):
		return nil, fmt.Errorf("the chance of switching is %g; it must be from 0 to 1", w.Switching)
	case requests > maxRequests:
		return nil, fmt.Errorf("the workload would have %.3g requests; the limit is %.3g, so use fewer viewers or a shorter time", requests, maxRequests)
	}
	log := &datasets.RequestLog{Channels: w.Sizes.Channels, Requests: make([]datasets.Request, 0, int(requests)+w.Viewers)}
	for i := range w.Servers {
		log.Servers = append(log.Servers, fmt.Sprint("edge", i))
	}
	rng := rand.New(rand.NewPCG(w.Seed, 1))
	phases := make([]time.Duration, len(log.Channels)) // channels do not publish in step
	for i := range phases {
		phases[i] = time.Duration(rng.Int64N(int64(w.Chunk)))
	}
	present, arriving := cumulative(w.Sizes.Present), cumulative(w.Sizes.Arriving)
	for range w.Viewers {
		for at, sizes := time.Duration(0), present; at < w.Duration; sizes = arriving {
			channel, _ := slices.BinarySearch(sizes, (1-rng.Float64())*sizes[len(sizes)-1])
			r := datasets.Request{Channel: int32(channel), Server: rng.Int32N(int32(w.Servers)), Rung: rng.Int32N(int32(w.Rungs)), Count: 1}
			latency := w.MinLatency + time.Duration(rng.Float64()*float64(w.MaxLatency-w.MinLatency))
			// This viewer asks for chunk c at c × Chunk + offset; chunk 0 is old enough for the slowest viewer.
			offset := phases[channel] + latency - w.MaxLatency - w.Chunk
			leaves := min(w.Duration, at+time.Duration(rng.ExpFloat64()*float64(meanSession)))
			for r.Chunk = int((at - offset + w.Chunk - 1) / w.Chunk); ; r.Chunk++ {
				if r.At = time.Duration(r.Chunk)*w.Chunk + offset; r.At >= leaves {
					break
				}
				log.Requests = append(log.Requests, r)
				if w.Switching > 0 && rng.Float64() < w.Switching {
					r.Rung = min(max(r.Rung+2*rng.Int32N(2)-1, 0), int32(w.Rungs-1))
				}
			}
			at = leaves
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(log.Requests, func(a, b datasets.Request) int { return cmp.Compare(a.At, b.At) })
	return log, nil
}

func cumulative(sizes []float64) []float64 {
	sums, sum := make([]float64, len(sizes)), 0.0
	for i, size := range sizes {
		sum += size
		sums[i] = sum
	}
	return sums
}
