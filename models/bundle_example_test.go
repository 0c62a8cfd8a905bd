package models_test

import (
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
)

func ExampleLoad() {
	bundle, err := models.Load("testdata/bundle-v1")
	if err != nil {
		log.Fatal(err)
	}
	// For five epochs, 2,000 viewers in Europe have waited three times as long as usual on alpha.
	usual := bundle.QoS.Usual("europe", "alpha").At(2000)
	slow := features.Cell{Viewers: 2000, NewViewers: 150}
	for m, x := range usual {
		slow.Metrics[m] = float32(3 * x)
	}
	query := models.QoSQuery{Group: "europe", CDN: "alpha", Recent: slices.Repeat([]features.Cell{slow}, 5)}
	curve := bundle.QoS.Predict([]models.QoSQuery{query})[0]
	fmt.Printf("next epoch: %.0f times the usual startup time\n", curve.At(2000)[datasets.Startup]/usual[datasets.Startup])
	// Output: next epoch: 3 times the usual startup time
}

func ExampleNewCurve() {
	curve, err := models.NewCurve([]float64{0, 1000, 2000}, []datasets.Metrics{{0.5}, {0.5}, {1.5}})
	if err != nil {
		log.Fatal(err)
	}
	for _, viewers := range []float64{500, 1500, 3000} {
		fmt.Println(viewers, curve.At(viewers)[datasets.Startup])
	}
	// Output:
	// 500 0.5
	// 1500 1
	// 3000 2.5
}

func ExampleNewWatchTime() {
	// Three viewers in four halve every epoch, and of the rest a tenth leaves.
	watch, err := models.NewWatchTime([]float64{0.5, 0.9}, [][]float64{{0.75, 0.25}})
	if err != nil {
		log.Fatal(err)
	}
	var at time.Time
	fmt.Printf("%.2f are left after two epochs, and the mean stay is %.0f epochs\n", watch.Survival(at, 2), watch.MeanEpochs(at))
	// Output: 0.39 are left after two epochs, and the mean stay is 4 epochs
}
