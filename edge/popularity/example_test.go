package popularity_test

import (
	"context"
	"fmt"
	"log"

	"github.com/livesteer/livesteer/edge/popularity"
)

func ExampleSolve() {
	plan, err := popularity.Solve(context.Background(), popularity.Request{
		ChunkS: 5, PeriodS: 10, Method: popularity.Shift,
		Requests: []popularity.Count{
			{Server: "e1", Channel: "final", Chunk: 40, Count: 30},
			{Server: "e1", Channel: "final", Chunk: 41, Count: 10},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plan.Scores)
	// Output: [{e1 final 42 0.75} {e1 final 43 0.25}]
}
