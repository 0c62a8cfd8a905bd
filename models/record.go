package models

import "time"

// A Record says what a bundle was trained on, how, and how well it did. It holds neither file names nor the time of
// training, so that the same rows and settings give the same bundle.
type Record struct {
	From          time.Time `json:"from"` // the start of the trace's first epoch
	To            time.Time `json:"to"`   // the end of its last
	Sessions      int       `json:"sessions,omitempty"`
	ContinuedFrom string    `json:"continued_from,omitempty"` // the ID of the bundle that training started from

	Seed     uint64    `json:"seed"`
	Arrivals NetRecord `json:"arrivals"`
	QoS      NetRecord `json:"qos"`

	ValidatedFrom time.Time `json:"validated_from"` // the scores are of the rows from here on
	Scores        []Score   `json:"scores"`
}

// A NetRecord holds the settings that a network was trained with.
type NetRecord struct {
	Hidden       []int   `json:"hidden"`
	Window       int     `json:"window"`
	Epochs       int     `json:"epochs"`
	MaxSamples   int     `json:"max_samples"`
	LearningRate float64 `json:"learning_rate"`
}

// A Score holds a model's errors on rows that it was not fitted to, beside those of repeating the last value.
type Score struct {
	Target    string  `json:"target"` // the column that was predicted
	Model     string  `json:"model"`
	Samples   int     `json:"samples"`
	RMSE      float64 `json:"rmse"`
	MAE       float64 `json:"mae"`
	NaiveRMSE float64 `json:"naive_rmse"`
	NaiveMAE  float64 `json:"naive_mae"`
}
