package models

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/livesteer/livesteer/features"
)

// A Forecaster predicts the next values of a series, such as a group's arrivals. It is safe for concurrent use.
type Forecaster struct {
	horizon int
}

// NaiveForecaster returns an untrained forecaster, which repeats the last known value.
func NaiveForecaster(horizon int) *Forecaster { return &Forecaster{horizon: horizon} }

// Horizon returns how many epochs ahead f predicts.
func (f *Forecaster) Horizon() int { return f.horizon }

// Lookback returns the most epochs of history that f reads.
func (f *Forecaster) Lookback() int { return 7*24*60 + 60 }

// Predict returns, for each history, the Horizon values that follow it.
func (f *Forecaster) Predict(histories []features.Regular) [][]float64 {
	forecasts := make([][]float64, len(histories))
	for i, history := range histories {
		last := 0.0
		for t := len(history.Values) - 1; t >= max(0, len(history.Values)-f.Lookback()); t-- {
			if !math.IsNaN(history.Values[t]) {
				last = history.Values[t]
				break
			}
		}
		for range f.horizon {
			forecasts[i] = append(forecasts[i], last)
		}
	}
	return forecasts
}

// MarshalBinary implements encoding.BinaryMarshaler.
func (f *Forecaster) MarshalBinary() ([]byte, error) {
	return binary.LittleEndian.AppendUint16(nil, uint16(f.horizon)), nil
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (f *Forecaster) UnmarshalBinary(data []byte) error {
	if len(data) != 2 {
		return errors.New("the forecaster is damaged")
	}
	f.horizon = int(binary.LittleEndian.Uint16(data))
	return nil
}
