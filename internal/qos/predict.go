package qos

import (
	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
)

// A Query asks for a track's curve in the epoch after Recent.
type Query struct {
	Track  *Track
	Recent []features.Cell
}

// Predict returns a curve for each query.
func (m *Model) Predict(queries []Query) []Curve {
	curves := make([]Curve, len(queries))
	for i, q := range queries {
		belief := m.Follow(q.Track, q.Recent, nil)
		factors := m.Factors(q.Track, &belief)
		curves[i] = Curve{q.Track.Curve.Loads, make([]datasets.Metrics, len(q.Track.Curve.Loads))}
		for k, usual := range q.Track.Curve.Metrics {
			curves[i].Metrics[k] = datasets.Metrics{usual[0] * factors[0], usual[1] * factors[1], usual[2] * factors[2]}
		}
	}
	return curves
}
