package datasets_test

import (
	"context"
	"fmt"
	"log"

	"github.com/livesteer/livesteer/datasets"
)

// A German spreadsheet saved this file, with a title, semicolons, decimal commas and its own column names.
func ExampleReadDelivery() {
	rows, err := datasets.ReadDelivery(context.Background(), "testdata/export.csv", datasets.Options{
		Columns: map[string]string{"time": "Zeit", "cdn": "Anbieter"},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range rows {
		fmt.Println(row.Time, row.CDN, row.Viewers, row.Metrics[datasets.Startup])
	}
	// Output:
	// 2026-03-17 18:30:00 +0000 UTC alpha 12480 0.62
	// 2026-03-17 18:30:00 +0000 UTC beta 903 NaN
}
