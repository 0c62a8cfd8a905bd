package replication_test

import (
	"context"
	"fmt"
	"log"

	"github.com/livesteer/livesteer/edge/replication"
)

func ExampleSolve() {
	plan, err := replication.Solve(context.Background(), replication.Request{
		WindowS: 60,
		Budget:  1,
		Servers: []replication.Server{{Name: "e1", Mbps: 100, CacheMB: 40}},
		Streams: []replication.Stream{{Name: "final/720p", Mbps: 2.5, Viewers: 30}, {Name: "final/1080p", Mbps: 5, Viewers: 8}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plan.ServedMbps, plan.Placements, plan.Unserved)
	// Output: 75 [{e1 final/720p 30}] [{final/1080p 8}]
}
