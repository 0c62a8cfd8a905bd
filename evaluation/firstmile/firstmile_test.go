package firstmile_test

import (
	"context"
	"fmt"

	"github.com/livesteer/livesteer/evaluation/firstmile"
)

func ExampleCompare() {
	result, err := firstmile.Compare(context.Background(), firstmile.Options{Seed: 1, Workloads: 2, Alphas: []float64{0.5}})
	if err != nil {
		panic(err)
	}
	for _, row := range result.Rows[:3] {
		fmt.Printf("%s, %s: faster than nearest: %t\n", row.Architecture, row.Method, row.WorstLatencyChange < 0)
	}
	// Output:
	// one hop, nearest: faster than nearest: false
	// one hop, nearest, best rates: faster than nearest: true
	// one hop, best: faster than nearest: true
}
