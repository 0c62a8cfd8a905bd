package allocation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/livesteer/livesteer/edge/allocation"
)

func ExampleSolve() {
	plan, err := allocation.Solve(context.Background(), allocation.Request{
		Groups: []allocation.Group{
			{Name: "lyon", Demand: 6, Prefers: []string{"paris", "milan"}},
			{Name: "lille", Demand: 7, Prefers: []string{"paris"}},
		},
		Clusters: []allocation.Cluster{
			{Name: "paris", Capacity: 10, Prefers: []string{"lille", "lyon"}},
			{Name: "milan", Capacity: 10},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plan.Assignments, plan.Stability)
	fmt.Println("left out by the greedy method:", plan.Greedy.Unassigned)
	// Output:
	// map[lille:paris lyon:milan] reached
	// left out by the greedy method: 1
}
