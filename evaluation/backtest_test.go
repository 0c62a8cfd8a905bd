package evaluation

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/training"
)

func hourly(id string, n int, value func(t int) float64) features.Regular {
	s := features.Regular{ID: id, Start: monday, Step: time.Hour}
	for t := range n {
		s.Values = append(s.Values, value(t))
	}
	return s
}

func noisyCycle(t int) float64 {
	return 100 + 50*math.Sin(2*math.Pi*float64(t)/24) + 3*rand.New(rand.NewPCG(1, uint64(t))).NormFloat64()
}

func quickBacktest(names ...string) BacktestOptions {
	return BacktestOptions{Models: names, Horizon: 3, TestFraction: 0.2, Nets: training.NetSettings{Hidden: []int{8}, Window: 6, Epochs: 2, Seed: 1}}
}

func backtestOf(t *testing.T, o BacktestOptions, series ...features.Regular) *BacktestResult {
	t.Helper()
	r, err := Backtest(t.Context(), series, o)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(r); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestEveryModelCopesWithAwkwardSeries(t *testing.T) {
	const n = 100 // the first cutoff is 79
	from := func(start int, factor float64) func(int) float64 {
		return func(t int) float64 {
			if t >= start {
				return factor * noisyCycle(t)
			}
			return noisyCycle(t)
		}
	}
	spikeAt := func(at int) func(int) float64 {
		return func(t int) float64 { return float64(1000 * max(0, 1-(t-at)*(t-at))) }
	}
	proportional := func(factor float64) func(forecast, forecast) bool {
		return func(f, plain forecast) bool {
			return math.Abs(f.value/factor/plain.value-1) < 1e-3 && math.Abs(f.hi/factor/plain.hi-1) < 1e-2
		}
	}
	cases := []struct {
		name   string
		value  func(t int) float64
		each   func(f, plain forecast) bool // plain is the forecast for noisyCycle
		scores func(s Scores) bool
	}{
		{"sevens", func(int) float64 { return 7 }, func(f, _ forecast) bool { return math.Abs(f.value-7) < 1e-6 }, func(s Scores) bool { return s.MASE == nil && *s.Coverage == 1 }},
		{"zeros", func(int) float64 { return 0 }, func(f, _ forecast) bool { return f.value < 1e-6 }, nil},
		{"a spike to fit to", spikeAt(40), nil, nil},
		{"a spike to forecast", spikeAt(85), nil, nil},
		{"times 1e-6", from(0, 1e-6), proportional(1e-6), nil},
		{"times 1e9", from(0, 1e9), proportional(1e9), nil},
		{"ten times the peak", from(85, 15), nil, nil},
		// Of 18 cutoffs × 3 steps, those that forecast steps 84 to 91 have nothing to be scored against.
		{"a long gap", func(t int) float64 {
			if t >= 84 && t < 92 || t >= 30 && t < 36 {
				return math.NaN()
			}
			return 1000 + noisyCycle(t)
		}, func(f, _ forecast) bool { return f.value > 900 }, func(s Scores) bool { return s.Count == 54-24 && *s.MAE < 100 }},
		{"nothing to score", from(80, math.NaN()), nil, func(s Scores) bool { return s.Count == 0 && s.RMSE == nil }},
	}
	for _, model := range ForecastModels() {
		plain := backtestOf(t, quickBacktest(model), hourly("plain", n, noisyCycle)).cases[0].runs[0]
		for _, c := range cases {
			t.Run(model+"/"+c.name, func(t *testing.T) {
				r := backtestOf(t, quickBacktest(model), hourly(c.name, n, c.value))
				if len(r.Warnings) > 0 || c.scores != nil && !c.scores(r.Models[0].Scores) {
					t.Errorf("warnings %q, scores %s", r.Warnings, must(json.Marshal(r.Models[0].Scores)))
				}
				for i, f := range r.cases[0].runs[0] {
					if !(0 <= f.lo && f.lo <= f.value && f.value <= f.hi) || math.IsInf(f.hi, 0) || c.each != nil && !c.each(f, plain[i]) {
						t.Fatalf("forecast %d is %+v; of the plain series, %+v", i, f, plain[i])
					}
				}
			})
		}
		t.Run(model+"/later values change no forecast", func(t *testing.T) {
			const unchanged = (90 - 79) * 3
			if run := backtestOf(t, quickBacktest(model), hourly("plain", n, from(90, -3))).cases[0].runs[0]; !slices.Equal(run[:unchanged], plain[:unchanged]) {
				t.Errorf("forecasts %v, want %v", run[:unchanged], plain[:unchanged])
			}
		})
		t.Run(model+"/too short", func(t *testing.T) {
			_, err := Backtest(t.Context(), []features.Regular{hourly("stub", 10, noisyCycle)}, quickBacktest(model))
			if err == nil || !strings.Contains(err.Error(), `"stub" is too short: it has 10 steps, and needs 11`) {
				t.Errorf("error %v", err)
			}
			backtestOf(t, quickBacktest(model), hourly("stub", 11, noisyCycle))
		})
	}
}

func TestScoresMatchArithmetic(t *testing.T) {
	r := backtestOf(t, quickBacktest("naive", "arima"), hourly("line", 100, func(t int) float64 { return float64(2 * t) }))
	// The naive forecast is 2, 4 and 6 too low, and the series' step is 2.
	if s := r.Models[0]; s.Count != 54 || *s.MAE != 4 || *s.MASE != 2 || math.Abs(*s.RMSE-math.Sqrt(56.0/3)) > 1e-9 || *s.ByHorizon[2].MAE != 6 {
		t.Errorf("naive: %s", must(json.Marshal(s)))
	}
	if *r.Models[1].RMSE > 1e-9 {
		t.Errorf("ARIMA's RMSE on a straight line is %v", *r.Models[1].RMSE)
	}
}

func TestBaselinesLearnACycle(t *testing.T) {
	r := backtestOf(t, quickBacktest("naive", "seasonal_naive", "linear", "tree", "arima"), hourly("cycle", 1000, noisyCycle))
	for _, m := range r.Models[1:] {
		if *m.RMSE > 0.5**r.Models[0].RMSE || math.Abs(*m.Coverage-0.9) > 0.04 {
			t.Errorf("%s: RMSE %.2f against naive's %.2f, coverage %.3f", m.Name, *m.RMSE, *r.Models[0].RMSE, *m.Coverage)
		}
	}
}

func TestAFailedFitFallsBackForThatSeriesAlone(t *testing.T) {
	r := backtestOf(t, quickBacktest("naive", "linear"), hourly("long", 200, noisyCycle), hourly("brief", 15, noisyCycle), hourly("stub", 3, noisyCycle))
	long, brief := r.Series[0].Models, r.Series[1].Models
	if long[1].Fallback != "" || *long[1].RMSE >= *long[0].RMSE || brief[1].Fallback == "" || *brief[1].RMSE != *brief[0].RMSE {
		t.Errorf("scores %s", must(json.Marshal(r.Series)))
	}
	if warnings := strings.Join(r.Warnings, "\n"); !strings.Contains(warnings, `"stub" is too short`) || !strings.Contains(warnings, `"brief": linear falls back to naive`) {
		t.Errorf("warnings %q", warnings)
	}
}

func TestASharedNetworkSeesNothingOfAnySeriesTestTime(t *testing.T) {
	forecasts := func(factor float64) []forecast {
		longer := hourly("longer", 150, noisyCycle) // it is fitted to 120 steps, the other to 80
		for i := 80; i < 150; i++ {
			longer.Values[i] *= factor
		}
		return backtestOf(t, quickBacktest("lstm_nalu"), hourly("shorter", 100, noisyCycle), longer).cases[0].runs[0]
	}
	if !slices.Equal(forecasts(1), forecasts(5)) {
		t.Error("another series' later values changed the forecasts")
	}
}
