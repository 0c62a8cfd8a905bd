package ridge

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestSolveFindsTheTermsThatMatterAndShrinksTheRest(t *testing.T) {
	// Term 2 repeats term 1, term 3 is always zero, and 40 more are noise.
	random, r := rand.New(rand.NewPCG(1, 1)), New([]int{4, 40})
	for range 150 {
		terms := make([]float32, 44)
		for j := range terms {
			terms[j] = float32(random.NormFloat64())
		}
		terms[2], terms[3] = terms[1], 0
		r.Add(terms, float64(2*terms[0]-terms[1])+0.5*random.NormFloat64(), 1)
		r.Add(terms, math.NaN(), 1)
	}
	b := r.Solve(1)
	if math.Abs(b[0]-2) > 0.15 || math.Abs(b[1]+b[2]+1) > 0.15 || b[3] != 0 {
		t.Errorf("got %.2f, want 2, two that sum to -1, and 0", b[:4])
	}
	// With next to no weight on the prior, the fit is plain least squares.
	plain := floats.Norm(r.Solve(1e-9)[4:], 2)
	once, overlapping := floats.Norm(b[4:], 2), floats.Norm(r.Solve(4)[4:], 2)
	if once > 0.75*plain || overlapping > 0.25*plain {
		t.Errorf("the noise terms have a length of %.3f, %.3f if rows overlap, and %.3f by least squares", once, overlapping, plain)
	}
}

func TestRowsCountByTheirWeight(t *testing.T) {
	r := New([]int{1})
	for range 1000 {
		r.Add([]float32{1}, 1, 3)
		r.Add([]float32{1}, 5, 1)
	}
	if got := r.Solve(1)[0]; math.Abs(got-2) > 0.01 {
		t.Errorf("got %g, want the weighted mean, 2", got)
	}
}

func TestNoEvidenceGivesZeros(t *testing.T) {
	r := New([]int{2})
	for range 2 {
		if got := r.Solve(1); !slices.Equal(got, []float64{0, 0}) {
			t.Errorf("got %v", got)
		}
		r.Add([]float32{1, 2}, 0, 1)
	}
}
