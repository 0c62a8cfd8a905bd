// Package stats holds the small statistics that several packages share. They are plain loops, so their results are the
// same on every run: gonum's sums depend on how a slice is aligned, which would break bit-for-bit restarts.
package stats

import (
	"math"
	"slices"
	"sort"
)

// Sum adds from the first value to the last.
func Sum[T int | int64 | float32 | float64](values []T) (sum T) {
	for _, value := range values {
		sum += value
	}
	return sum
}

// Quantile sorts the values in place and returns the one nearest to position q × (n - 1), or 0 if there are none.
func Quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(math.Round(q*float64(len(values)-1)))]
}

// Above counts the numbers of a rising list that exceed x.
func Above(rising []float64, x float64) int {
	return len(rising) - sort.Search(len(rising), func(i int) bool { return rising[i] > x })
}
