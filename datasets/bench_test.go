package datasets

import (
	"path/filepath"
	"testing"
)

// BenchmarkReadDelivery reads a million rows of ten columns, all the way to checked and ordered rows.
func BenchmarkReadDelivery(b *testing.B) {
	rows := Synthetic(SyntheticOptions{Seed: 1, Groups: 33, Days: 7})
	for _, format := range []string{"parquet", "csv"} {
		b.Run(format, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "trace."+format)
			if err := writeTrace(b.Context(), path, rows); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				if got, err := ReadDelivery(b.Context(), path, Options{}); err != nil || len(got) != len(rows) {
					b.Fatalf("read %d of %d rows: %v", len(got), len(rows), err)
				}
			}
			b.ReportMetric(float64(b.N*len(rows))/b.Elapsed().Seconds(), "rows/s")
		})
	}
}

func BenchmarkSynthetic(b *testing.B) {
	rows := 0
	for b.Loop() {
		rows += len(Synthetic(SyntheticOptions{Seed: 1, Groups: 1000, Epochs: 720}))
	}
	b.ReportMetric(float64(rows)/b.Elapsed().Seconds(), "rows/s")
}
