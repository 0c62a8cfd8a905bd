package edgesim_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/livesteer/livesteer/edge/chunks"
	"github.com/livesteer/livesteer/evaluation/edgesim"
)

func ExampleCompareChunks() {
	ctx, chunk := context.Background(), 5*time.Second
	requests, err := edgesim.Workload{
		Seed: 1, Sizes: edgesim.ZipfSizes(20), Viewers: 50, Servers: 1, Rungs: 1,
		Chunk: chunk, Duration: 2 * time.Minute, MaxLatency: 30 * time.Second,
	}.Log(ctx)
	if err != nil {
		log.Fatal(err)
	}
	report, err := edgesim.CompareChunks(ctx, requests, edgesim.ChunkOptions{
		Ladder: []float64{4}, Chunk: chunk, Period: 2 * chunk, Lead: 2 * chunk, CachesMB: []float64{100}, Delays: chunks.DefaultDelays(),
	})
	if err != nil {
		log.Fatal(err)
	}
	best := report.Results[0]
	for _, r := range report.Results {
		if r.HitRatio > best.HitRatio {
			best = r
		}
	}
	fmt.Println("most hits:", best.Policy)
	// Output: most hits: joint
}
