package chunks_test

import (
	"context"
	"fmt"
	"log"

	"github.com/livesteer/livesteer/edge/chunks"
)

func ExampleSolve() {
	plan, err := chunks.Solve(context.Background(), chunks.Request{
		ChunkS: 4, PeriodS: 8, Ladder: []chunks.Rung{{Mbps: 6}},
		Servers: []chunks.Server{{Name: "e1", CacheMB: 3}, {Name: "e2", CacheMB: 3}},
		Requests: []chunks.Count{
			{Server: "e1", Channel: "final", Chunk: 40, Count: 30},
			{Server: "e2", Channel: "final", Chunk: 40, Count: 10},
			{Server: "e2", Channel: "final", Chunk: 41, Count: 20},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range plan.Servers {
		fmt.Println(s.Server, "prefetches", s.Prefetch, "and misses", s.Misses)
	}
	// Output:
	// e1 prefetches [{final 42 0 origin}] and misses []
	// e2 prefetches [{final 43 0 origin}] and misses [{final 42 0 e1}]
}
