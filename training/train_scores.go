package training

import (
	"math"

	"github.com/livesteer/livesteer/models"
)

// errorSums add up weighted errors.
type errorSums struct {
	count                      int
	weight, squares, absolutes float64
}

func (e *errorSums) add(err, weight float64) {
	e.count++
	e.weight += weight
	e.squares += weight * err * err
	e.absolutes += weight * math.Abs(err)
}

func (e errorSums) rmse() float64 { return math.Sqrt(e.squares / e.weight) }
func (e errorSums) mae() float64  { return e.absolutes / e.weight }

// addScore records a model's errors beside the naive ones, if anything was scored.
func addScore(b *models.Bundle, target, model string, e, naive errorSums) {
	if e.weight > 0 {
		b.Record.Scores = append(b.Record.Scores, models.Score{
			Target: target, Model: model, Samples: e.count, RMSE: e.rmse(), MAE: e.mae(), NaiveRMSE: naive.rmse(), NaiveMAE: naive.mae(),
		})
	}
}

func netRecord(s NetSettings) models.NetRecord {
	return models.NetRecord{Hidden: s.Hidden, Window: s.Window, Epochs: s.Epochs, MaxSamples: s.MaxSamples, LearningRate: s.LearningRate}
}
