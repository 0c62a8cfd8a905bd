package models

import "math"

// settledExcess is how close to the noise's the state's variance must be for the filter to stop tracking it.
const settledExcess = 1e-10

// An ARIMAFilter applies a model to a series one value at a time. It is a Kalman filter on Akaike's form, whose
// state is the forecasts of the next few values, so gaps and the start of the series are treated exactly.
type ARIMAFilter struct {
	model     *ARIMA
	ar, psi   []float64 // of the undifferenced series
	intercept float64

	first      []float64 // consecutive values, until there are D of them to start from
	last       float64
	signed     bool
	state      []float64
	cov        [][]float64 // of state, in units of the noise's variance
	settled    bool        // cov is psi × psi, and stays so until a gap
	gain, edge []float64   // scratch
}

// Filter returns a filter that has seen nothing yet.
func (m *ARIMA) Filter() *ARIMAFilter {
	f := &ARIMAFilter{model: m, ar: m.integratedAR(), intercept: m.Mean}
	for _, a := range m.AR {
		f.intercept -= a * m.Mean
	}
	n := max(len(f.ar), len(m.MA)+1)
	f.psi, f.gain, f.edge = impulse(f.ar, m.MA, n), make([]float64, n), make([]float64, n)
	if m.D == 0 {
		f.start()
	}
	return f
}

// Update takes the next value, which may be NaN. It returns the value's distance from its forecast, and the variance
// of that distance in units of the model's Variance. The variance is 0 if the value is unknown or among the first D.
func (f *ARIMAFilter) Update(y float64) (innovation, variance float64) {
	known := !unknownValue(y)
	if known {
		f.last, f.signed = y, f.signed || y < 0
	}
	switch {
	case f.state == nil && known:
		if f.first = append(f.first, y); len(f.first) == f.model.D {
			f.start()
		}
		return 0, 0
	case f.state == nil:
		f.first = f.first[:0]
		return 0, 0
	case !known:
		f.advance(f.state, f.psi, 0)
		f.advanceCovariance()
		return 0, 0
	case f.settled:
		innovation = y - f.state[0]
		f.advance(f.state, f.psi, innovation)
		return innovation, 1
	}
	innovation, variance = y-f.state[0], max(f.cov[0][0], 1)
	for i, c := range f.cov[0] {
		f.gain[i] = c / variance
	}
	excess := 0.0
	for i, row := range f.cov {
		excess += math.Abs(row[i] - f.psi[i]*f.psi[i])
		scaled := f.gain[i] * variance
		for j, g := range f.gain {
			row[j] -= scaled * g
		}
	}
	f.advance(f.state, f.gain, innovation)
	f.advanceCovariance()
	f.settled = excess < settledExcess
	return innovation, variance
}

// Forecast returns the next horizon values. They are not negative unless some value of the series was.
func (f *ARIMAFilter) Forecast(horizon int) []float64 {
	forecasts, state := make([]float64, horizon), append([]float64(nil), f.state...)
	for h := range forecasts {
		forecasts[h] = f.last
		if state != nil {
			forecasts[h] = state[0]
			f.advance(state, f.psi, 0)
		}
		if !f.signed {
			forecasts[h] = max(forecasts[h], 0)
		}
	}
	return forecasts
}

// start sets the state to the stationary distribution of the differences, summed up from the first D values.
func (f *ARIMAFilter) start() {
	m, n := f.model, len(f.psi)
	gamma, psi := autocovariances(m.AR, m.MA, n), impulse(m.AR, m.MA, n)
	f.state, f.cov = make([]float64, n), make([][]float64, n)
	for i := range n {
		f.state[i], f.cov[i] = m.Mean, make([]float64, n)
		for j := range i + 1 {
			c := gamma[i-j]
			for k := range j {
				c -= psi[k] * psi[k+i-j]
			}
			f.cov[i][j], f.cov[j][i] = c, c
		}
	}
	// Afterwards first[i] is the latest difference of order D-1-i.
	for order := 1; order < m.D; order++ {
		for i := range m.D - order {
			f.first[i] = f.first[i+1] - f.first[i]
		}
	}
	for _, latest := range f.first {
		f.state[0] += latest
		for i := 1; i < n; i++ {
			f.state[i] += f.state[i-1]
			for j := range n {
				f.cov[i][j] += f.cov[i-1][j]
			}
		}
		for _, row := range f.cov {
			for j := 1; j < n; j++ {
				row[j] += row[j-1]
			}
		}
	}
}

// advance corrects a state by gain × innovation and moves it one step on.
func (f *ARIMAFilter) advance(state, gain []float64, innovation float64) {
	end, next := len(state)-1, f.intercept
	for i, a := range f.ar {
		next += a * (state[end-i] + gain[end-i]*innovation)
	}
	for i := range end {
		state[i] = state[i+1] + gain[i+1]*innovation
	}
	state[end] = next
}

func (f *ARIMAFilter) advanceCovariance() {
	end, corner := len(f.cov)-1, 0.0
	for i, row := range f.cov {
		sum := 0.0
		for k, a := range f.ar {
			sum += a * row[end-k]
		}
		f.edge[i] = sum
	}
	for k, a := range f.ar {
		corner += a * f.edge[end-k]
	}
	for i := range end {
		row, below := f.cov[i], f.cov[i+1]
		for j := range end {
			row[j] = below[j+1] + f.psi[i]*f.psi[j]
		}
		row[end] = f.edge[i+1] + f.psi[i]*f.psi[end]
	}
	for i := range end {
		f.cov[end][i] = f.cov[i][end]
	}
	f.cov[end][end], f.settled = corner+f.psi[end]*f.psi[end], false
}
