package training_test

import (
	"context"
	"fmt"
	"log"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/training"
)

func ExampleTrain() {
	grid, err := features.FromDelivery(datasets.Synthetic(datasets.SyntheticOptions{Days: 1, Groups: 1}), features.GridOptions{})
	if err != nil {
		log.Fatal(err)
	}
	bundle, err := training.Train(context.Background(), grid, training.Options{Seed: 1, Effort: 0.002})
	if err != nil {
		log.Fatal(err)
	}
	// bundle.Save("model") would store it for the server.
	startup := func(cdn string) float64 { return bundle.QoS.Usual("europe", cdn).At(1000)[datasets.Startup] }
	fmt.Println(bundle.CDNs, "alpha starts sooner than gamma:", startup("alpha") < startup("gamma"))
	// Output: [alpha beta gamma] alpha starts sooner than gamma: true
}
