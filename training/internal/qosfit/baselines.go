package qosfit

import (
	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/qos"
)

// Predict returns what a model expects in each case, at the load that came.
func Predict(m *qos.Model, g *features.Grid, cases []Case) []datasets.Metrics {
	queries := make([]qos.Query, len(cases))
	for i, c := range cases {
		before, _ := c.Split(g)
		queries[i] = qos.Query{Track: c.Track(m), Recent: before}
	}
	predicted := make([]datasets.Metrics, len(cases))
	for i, curve := range m.Predict(queries) {
		_, cell := cases[i].Split(g)
		predicted[i] = curve.At(float64(cell.Viewers))
	}
	return predicted
}

// LastValue returns the latest reading of metric m, if there is one in the last 1,440 cells.
func LastValue(before []features.Cell, m int) (float64, bool) {
	for t := len(before) - 1; t >= max(0, len(before)-qos.MaxWindow); t-- {
		if qos.Measured(&before[t], m) {
			return float64(before[t].Metrics[m]), true
		}
	}
	return 0, false
}
