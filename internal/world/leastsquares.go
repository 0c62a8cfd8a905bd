package world

import "math"

// leastSquares gathers a weighted regression whose coefficients may not be negative.
type leastSquares struct {
	gram    [][]float64
	moments []float64
}

func newLeastSquares(n int) *leastSquares {
	l := &leastSquares{gram: make([][]float64, n), moments: make([]float64, n)}
	for i := range l.gram {
		l.gram[i] = make([]float64, n)
	}
	return l
}

func (l *leastSquares) add(x []float64, y, weight float64) {
	for i, xi := range x {
		if xi == 0 {
			continue
		}
		l.moments[i] += weight * xi * y
		for j, xj := range x {
			l.gram[i][j] += weight * xi * xj
		}
	}
}

// solve descends one coefficient at a time, which converges because the problem is convex.
func (l *leastSquares) solve() []float64 {
	const sweeps, settled = 20000, 1e-9
	x := make([]float64, len(l.moments))
	for range sweeps {
		moved := 0.0
		for i, row := range l.gram {
			if row[i] == 0 {
				continue
			}
			slope := l.moments[i]
			for j, g := range row {
				slope -= g * x[j]
			}
			next := max(0, x[i]+slope/row[i])
			moved, x[i] = max(moved, math.Abs(next-x[i])), next
		}
		if moved < settled {
			break
		}
	}
	return x
}
