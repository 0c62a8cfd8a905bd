package training

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// FitLinear fits a ridge regression for each of horizon steps. A season of 0 is none, and NaN is unknown.
func FitLinear(ctx context.Context, values []float64, horizon, season int) (*Regression, error) {
	return fitRegression(ctx, values, horizon, season, fitRidgeStep)
}

func fitRidgeStep(rows [][]float64, targets []float64) (regressor, error) {
	k := len(rows[0])
	gram, moments := mat.NewSymDense(k, nil), make([]float64, k)
	for i, row := range rows {
		gram.SymRankOne(gram, 1, mat.NewVecDense(k, row))
		floats.AddScaled(moments, targets[i], row)
	}
	// The penalty weighs as much as one row. It also keeps collinear or constant inputs solvable.
	for j := range k {
		gram.SetSym(j, j, gram.At(j, j)*(1+1/float64(len(rows)))+1e-9)
	}
	var factors mat.Cholesky
	var weights mat.VecDense
	if !factors.Factorize(gram) || factors.SolveVecTo(&weights, mat.NewVecDense(k, moments)) != nil || math.IsNaN(mat.Sum(&weights)) {
		return nil, errors.New("its least-squares problem has no stable solution")
	}
	return func(rows [][]float64) []float64 {
		outputs := make([]float64, len(rows))
		for i, row := range rows {
			outputs[i] = floats.Dot(row, weights.RawVector().Data)
		}
		return outputs
	}, nil
}
