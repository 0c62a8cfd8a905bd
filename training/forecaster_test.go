package training

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/models"
)

func seriesEvery(step time.Duration, n int, seed uint64, value func(t int, noise float64) float64) features.Regular {
	random := rand.New(rand.NewPCG(seed, 1))
	s := features.Regular{ID: "s", Start: time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC), Step: step}
	for t := range n {
		s.Values = append(s.Values, value(t, random.NormFloat64()))
	}
	return s
}

// showAt8 is an hourly audience that doubles for one hour a day. Its noise is 3.
func showAt8(t int, noise float64) float64 {
	if t%24 == 20 {
		return 200 + 3*noise
	}
	return 100 + 3*noise
}

func quickForecaster() ForecasterOptions {
	return ForecasterOptions{NetSettings: NetSettings{Hidden: []int{16}, Window: 6, MaxSamples: 3000, Seed: 1}, Horizon: 2}
}

func mustFitForecaster(t testing.TB, o ForecasterOptions, series ...features.Regular) (*models.Forecaster, Validation) {
	t.Helper()
	f, v, err := FitForecaster(t.Context(), series, o)
	if err != nil {
		t.Fatal(err)
	}
	return f, v
}

// nextEpochRMSE scores f on a series from the given epoch on.
func nextEpochRMSE(f *models.Forecaster, s features.Regular, from int) (rmse float64) {
	for t := from; t < len(s.Values); t++ {
		rmse = math.Hypot(rmse, f.Predict([]features.Regular{upTo(s, t)})[0][0]-s.Values[t])
	}
	return rmse / math.Sqrt(float64(len(s.Values)-from))
}

func TestForecasterLearnsASeasonAndCarriesItToAGroupOfAnotherSize(t *testing.T) {
	for _, linearHead := range []bool{false, true} {
		o := quickForecaster()
		o.LinearHead = linearHead
		f, v := mustFitForecaster(t, o, seriesEvery(time.Hour, 900, 1, showAt8))
		if v.Samples != 2*135-1 || v.RMSE > 4.5 || math.Abs(v.NaiveRMSE-29) > 2 {
			t.Errorf("validation %+v, want an RMSE near the noise of 3, and near 29 for the last value", v)
		}
		larger := seriesEvery(time.Hour, 900, 2, func(t int, noise float64) float64 { return 1000 * showAt8(t, noise) })
		if rmse := nextEpochRMSE(f, larger, 700); rmse > 4500 {
			t.Errorf("RMSE %g on an unseen group, whose noise is 3000", rmse)
		}
	}
}

func TestTheNetworkLearnsWhatTheSkipCannot(t *testing.T) {
	// Each change is a chaotic function of the last, with which it is uncorrelated.
	level, x := 1e6, 0.3
	s := seriesEvery(time.Minute, 2000, 1, func(int, float64) float64 {
		x = math.Cos(4 * math.Acos(x))
		level += x
		return level
	})
	o := quickForecaster()
	o.Horizon, o.MaxSamples, o.Epochs, o.LearningRate = 1, 2000, 1, 1e-9
	_, skip := mustFitForecaster(t, o, s)
	o.MaxSamples, o.Epochs, o.LearningRate = 40_000, 30, 0.02
	if _, both := mustFitForecaster(t, o, s); both.RMSE > 0.9*skip.RMSE {
		t.Errorf("RMSE %g with the network and %g without", both.RMSE, skip.RMSE)
	}
}

func TestAFirstFlashCrowdIsNotForecastToLeave(t *testing.T) {
	calm := func(_ int, noise float64) float64 { return 100 + 10*noise }
	f, _ := mustFitForecaster(t, quickForecaster(), seriesEvery(time.Minute, 2500, 1, calm))
	crowded := seriesEvery(time.Minute, 2500, 2, func(t int, noise float64) float64 {
		root := 10 + 0.5*noise + 2*min(10, max(0, float64(t-2480)))
		return root * root
	})
	if got := f.Predict([]features.Regular{crowded})[0]; math.Abs(got[1]/900-1) > 0.15 {
		t.Errorf("got %.0f for a crowd that has stood at 900 for ten minutes", got)
	}
}

func TestForecasterOnAwkwardSeries(t *testing.T) {
	for name, c := range map[string]struct {
		value     func(t int, noise float64) float64
		low, high float64
	}{
		"sevens":    {func(int, float64) float64 { return 7 }, 7, 7},
		"zeros":     {func(int, float64) float64 { return 0 }, 0, 0},
		"one spike": {func(t int, _ float64) float64 { return float64(1000 * max(0, 1-(t-50)*(t-50))) }, 0, 50},
		"a ramp":    {func(t int, _ float64) float64 { return float64(t + 1) }, 100.5, 101.5},
		"negative":  {func(_ int, noise float64) float64 { return noise - 50 }, -53, -47},
		"huge":      {func(_ int, noise float64) float64 { return 1e300 * (50 + noise) }, 47e300, 53e300},
		"mostly gaps": {func(t int, noise float64) float64 {
			return []float64{50 + noise, math.NaN(), math.NaN(), math.Inf(1)}[t%4]
		}, 47, 53},
		"ends in a gap": {func(t int, noise float64) float64 { return []float64{50 + noise, math.NaN()}[t/60] }, 47, 53},
	} {
		s := seriesEvery(time.Minute, 100, 1, c.value)
		f, v := mustFitForecaster(t, quickForecaster(), s)
		if got := f.Predict([]features.Regular{s})[0][0]; !(got >= c.low && got <= c.high) || !isKnown(v.RMSE+v.MAE+v.NaiveRMSE) {
			t.Errorf("%s: got %g, want %g to %g; validation %+v", name, got, c.low, c.high, v)
		}
	}
}

func TestForecasterDependsOnTheSeedAndNotOnTheCores(t *testing.T) {
	stored := func(cores int, seed uint64) []byte {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		o := quickForecaster()
		o.Seed = seed
		f, _ := mustFitForecaster(t, o, seriesEvery(time.Hour, 400, 1, showAt8), seriesEvery(time.Hour, 300, 2, showAt8))
		data, err := f.MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	if want := stored(1, 1); !bytes.Equal(stored(5, 1), want) || bytes.Equal(stored(1, 2), want) {
		t.Error("want the same bytes on 1 and 5 cores, and others from another seed")
	}
}

func TestContinuingKeepsWhatAShortSeriesCannotTeach(t *testing.T) {
	old, _ := mustFitForecaster(t, quickForecaster(), seriesEvery(time.Hour, 900, 1, showAt8))
	before, _ := old.MarshalBinary()
	short, test := seriesEvery(time.Hour, 60, 2, showAt8), seriesEvery(time.Hour, 900, 3, showAt8)
	fresh, _ := mustFitForecaster(t, quickForecaster(), short)
	continued, v := mustFitForecaster(t, ForecasterOptions{From: old, Horizon: 4}, short)
	if a, b := nextEpochRMSE(continued, test, 700), nextEpochRMSE(fresh, test, 700); a > 6 || a > b {
		t.Errorf("RMSE %g when continued and %g when fresh", a, b)
	}
	if after, _ := old.MarshalBinary(); continued.Horizon() != 4 || !slices.Equal(v.Settings.Hidden, []int{16}) || !bytes.Equal(before, after) {
		t.Errorf("horizon %d and settings %+v, or the earlier model changed", continued.Horizon(), v.Settings)
	}
}

func TestADayIsAsLongAsTheDataShow(t *testing.T) {
	for _, want := range []float64{288, 283.4} {
		s := seriesEvery(5*time.Minute, 4000, 1, func(t int, noise float64) float64 {
			hours := 24 * math.Mod(float64(t), want) / want
			return 100 + 10*math.Sin(hours*hours) + noise
		})
		if got := epochsInADay([]features.Regular{s}); math.Abs(got-want) > 0.15 {
			t.Errorf("got %g epochs, want %g", got, want)
		}
	}
	smooth := func(t int, noise float64) float64 { return 100 + 50*math.Sin(2*math.Pi*float64(t)/288) + noise }
	if got := epochsInADay([]features.Regular{seriesEvery(5*time.Minute, 4000, 1, smooth)}); got != 288 {
		t.Errorf("got %g epochs without evidence against 288", got)
	}
}

func TestFitForecasterNamesWhatIsWrong(t *testing.T) {
	good := seriesEvery(time.Hour, 50, 1, showAt8)
	old, _ := mustFitForecaster(t, quickForecaster(), good)
	one := func(s features.Regular) []features.Regular { return []features.Regular{s} }
	minutely := seriesEvery(time.Minute, 50, 1, showAt8)
	for want, c := range map[string]struct {
		series []features.Regular
		ForecasterOptions
	}{
		"no series": {},
		`"s" is too short: it has 14 known values, and forecasting 3 ahead needs 15`: {series: one(upTo(good, 14))},
		"fit a forecaster to each step":                                              {series: []features.Regular{good, minutely}},
		"it must be positive":                                                        {series: one(features.Regular{Values: good.Values})},
		"horizon must be":                                                            {one(good), ForecasterOptions{Horizon: -1}},
		"hidden sizes must be":                                                       {one(good), ForecasterOptions{NetSettings: NetSettings{Hidden: []int{8, 0}}}},
		"learning rate (NaN)":                                                        {one(good), ForecasterOptions{NetSettings: NetSettings{LearningRate: math.NaN()}}},
		"has a step of 1h0m0s and the":                                               {one(minutely), ForecasterOptions{From: old}},
		"which cannot change":                                                        {one(good), ForecasterOptions{From: old, NetSettings: NetSettings{Window: 9}}},
		"has not been fitted":                                                        {one(good), ForecasterOptions{From: new(models.Forecaster)}},
	} {
		if _, _, err := FitForecaster(t.Context(), c.series, c.ForecasterOptions); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := FitForecaster(ctx, one(good), quickForecaster()); !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v after cancelling", err)
	}
}

func ExampleFitForecaster() {
	// Three weeks of an audience that doubles at 20:00 every day.
	audience := features.Regular{Start: time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC), Step: time.Hour}
	for hour := range 21*24 + 19 {
		audience.Values = append(audience.Values, 100)
		if hour%24 == 20 {
			audience.Values[hour] = 200
		}
	}
	series := []features.Regular{audience}
	f, _, err := FitForecaster(context.Background(), series, ForecasterOptions{Horizon: 3})
	if err != nil {
		fmt.Println(err)
		return
	}
	for h, viewers := range f.Predict(series)[0] {
		fmt.Printf("%d:00: about %.0f0\n", 19+h, viewers/10)
	}
	// Output:
	// 19:00: about 100
	// 20:00: about 200
	// 21:00: about 100
}

func TestSparseCountsAreForecastAtTheirMean(t *testing.T) {
	for _, mean := range []float64{0.05, 0.3, 1, 3} {
		counts := distuv.Poisson{Lambda: mean, Src: rand.NewPCG(1, 1)}
		s := seriesEvery(time.Minute, 6000, 1, func(int, float64) float64 { return counts.Rand() })
		f, _ := mustFitForecaster(t, quickForecaster(), upTo(s, 4000))
		var histories []features.Regular
		for t := 4000; t < 6000; t++ {
			histories = append(histories, upTo(s, t))
		}
		var got float64
		for _, forecast := range f.Predict(histories) {
			got += forecast[0] / 2000
		}
		excess := nextEpochRMSE(f, s, 4000) / stat.StdDev(s.Values[4000:], nil)
		if math.Abs(got/mean-1) > 0.12 || excess > 1.02 {
			t.Errorf("counts that average %g: forecasts average %.3f, with %.3f times the least RMSE", mean, got, excess)
		}
	}
}
