package qosfit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/livesteer/livesteer/internal/model/qos"
	"github.com/livesteer/livesteer/training/internal/fit"
)

func TestCurvesAreFoundAmidDriftAndIncidents(t *testing.T) {
	for name, curve := range map[string]func(float64) float64{
		"flat":       flat,
		"congested":  congested,
		"a knee":     func(load float64) float64 { return 1 + 3*max(0, load-0.6) },
		"a step":     func(load float64) float64 { return 1 + 0.8/(1+math.Exp(-20*(load-0.5))) },
		"saturating": func(load float64) float64 { return 1 + math.Sqrt(load) },
		"a collapse": func(load float64) float64 { return 1 / (1.05 - load) },
	} {
		t.Run(name, func(t *testing.T) {
			g := world{days: 7, sizes: []float64{5000}, curve: curve}.trace(1)
			m := &mustFit(t, g, nil).Model
			wantShape(t, m.Track(0, 0), 5000, curve, 0.05, 0.3, 0.45, 0.6, 0.75, 0.9)
			if ratio, _ := bias(m, g, 0); math.Abs(ratio-1) > 0.01 {
				t.Errorf("predictions are %.3f of the readings", ratio)
			}
		})
	}
}

func TestSlowEveningsAreNotBlamedOnLoad(t *testing.T) {
	m := mustFit(t, world{days: 7, sizes: []float64{5000}, curve: flat, evening: 0.3}.trace(2), nil).Model
	wantShape(t, m.Track(0, 0), 5000, flat, 0.015, 0.5, 0.9)
}

func TestASharpRushHourIsNotBlamedOnLoadUnderOneSplit(t *testing.T) {
	g := world{days: 7, sizes: []float64{5000}, curve: flat, calm: true}.trace(2)
	r, size := rand.New(rand.NewPCG(1, 2)), 1.0
	for at := range g.Len {
		size += (0.3 + r.Float64() - size) / 10
		hours := float64(at%1440-20*60) / 60
		rush, cell := math.Exp(-hours*hours), &g.Track(0, 0)[at]
		cell.Viewers, cell.Metrics[0] = float32(math.Ceil(5000*size*(0.1+0.9*rush))), cell.Metrics[0]*float32(1+0.4*rush*rush)
	}
	wantShape(t, mustFit(t, g, nil).Model.Track(0, 0), 5000, flat, 0.1, 0.5, 0.8)
}

func TestLoadsNeverShownFollowTheTrendAndNeverLookSafe(t *testing.T) {
	m := mustFit(t, world{days: 7, sizes: []float64{5000}, curve: congested}.trace(3), nil).Model
	wantShape(t, m.Track(0, 0), 5000, congested, 0.2, 1.2, 1.5)

	m = mustFit(t, world{days: 2, sizes: []float64{5000}, curve: flat}.trace(3), nil).Model
	track := m.Track(0, 0)
	for times, want := range map[float64][2]float64{1.2: {1.01, 1.1}, 2: {1.19, 1.5}, 10: {5, 50}} {
		if got := track.Curve.At(times * track.Top)[0] / track.Curve.At(0)[0]; got < want[0] || got > want[1] {
			t.Errorf("at %g times the highest load a flat CDN is %.2f times as slow, want %g to %g", times, got, want[0], want[1])
		}
	}
}

func TestTheDoubtAboutUntriedLoadsIsNotCountedTwice(t *testing.T) {
	for seed := range uint64(6) {
		mild := func(load float64) float64 { return 1 + 0.1*load }
		track := mustFit(t, world{days: 2, sizes: []float64{5000}, curve: mild}.trace(seed), nil).Model.Track(0, 0)
		if got := track.Curve.At(3 * track.Top)[0] / track.Curve.At(track.Top)[0]; got < 1.69 || got > 2 {
			t.Errorf("seed %d: at three times the highest load a CDN is %.2f times as slow, want 1.7 to 2", seed, got)
		}
	}
}

func TestSmallAndUnseenGroupsBorrowTheShape(t *testing.T) {
	m := mustFit(t, world{days: 4, sizes: []float64{8000, 20}, curve: congested}.trace(4), nil).Model
	wantShape(t, m.Track(1, 0), 20, congested, 0.12, 0.5, 0.8)
	wantShape(t, m.Track(2, 0), 8000, congested, 0.06, 0.5, 0.8)
}

func TestAwkwardReadingsGiveNeitherALoadEffectNorABias(t *testing.T) {
	for name, c := range map[string]struct {
		size    float64
		measure func(r *rand.Rand, metric, viewers float64) float64
	}{
		"rare stalls of few viewers": {40, func(r *rand.Rand, metric, viewers float64) (stalls float64) {
			for range int(viewers) {
				if r.Float64() < 0.05*metric {
					stalls++
				}
			}
			return stalls / viewers
		}},
		"sparse, with outliers": {500, func(r *rand.Rand, metric, _ float64) float64 {
			switch u := r.Float64(); {
			case u < 0.75:
				return math.NaN()
			case u < 0.77:
				return metric * (1 + 5*r.ExpFloat64())
			}
			return metric * math.Exp(0.05*r.NormFloat64())
		}},
	} {
		t.Run(name, func(t *testing.T) {
			g := world{days: 7, sizes: []float64{c.size}, curve: flat, measure: c.measure}.trace(5)
			m := &mustFit(t, g, nil).Model
			wantShape(t, m.Track(0, 0), c.size, flat, 0.06, 0.4, 0.7)
			if ratio, _ := bias(m, g, 0); math.Abs(ratio-1) > 0.04 {
				t.Errorf("predictions are %.3f of the readings", ratio)
			}
		})
	}
}

func TestATraceWithoutIncidentsOrTricklesStillGivesAFilterForThem(t *testing.T) {
	g := world{days: 2, sizes: []float64{50_000}, curve: flat, calm: true}.trace(6)
	m := &mustFit(t, g, nil).Model
	after := func(viewers, factor float32) float64 {
		recent := append(g.Track(0, 0)[:0:0], g.Track(0, 0)[:100]...)
		before := m.Predict([]qos.Query{{Track: m.Track(0, 0), Recent: recent}})[0]
		for range 2 {
			recent = append(recent, recent[99])
			last := &recent[len(recent)-1]
			last.Viewers, last.NewViewers, last.Metrics[0] = viewers, viewers/10, factor*last.Metrics[0]
		}
		return m.Predict([]qos.Query{{Track: m.Track(0, 0), Recent: recent}})[0].At(1000)[0] / before.At(1000)[0]
	}
	if incident, trickle := after(10_000, 3), after(3, 1.5); incident < 2.7 || trickle > 1.12 {
		t.Errorf("an incident of 3 times gives %.2f, and 1.5 times from three viewers %.2f", incident, trickle)
	}
}

func TestAnEarlierModelHoldsWhereANewTraceIsSilent(t *testing.T) {
	old := mustFit(t, world{days: 7, sizes: []float64{5000}, curve: congested}.trace(7), nil).Model
	light := world{days: 2, sizes: []float64{1500}, curve: func(load float64) float64 { return 2 * congested(0.3*load) }}.trace(8)
	track := mustFit(t, light, &old).Model.Track(0, 0)
	wantShape(t, track, 5000, func(load float64) float64 { return old.Track(0, 0).Curve.At(5000 * load)[0] }, 0.05, 0.5, 0.7, 0.9)
	if level := track.Curve.At(500)[0]; level < 1.9 || level > 2.4 {
		t.Errorf("the level is %.2f, want the new trace's, a little above 2", level)
	}
}

func TestExtendLearnsTheLoadsOfTheLaterRows(t *testing.T) {
	g := world{days: 5, sizes: []float64{5000}, curve: congested}.trace(9)
	for t := range 2880 {
		if cell := &g.Track(0, 0)[t]; cell.Viewers > 1500 {
			cell.Metrics[0] = float32(math.NaN())
		}
	}
	f, err := mustFit(t, g.Slice(0, 2880), nil).Extend(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	wantShape(t, f.Model.Track(0, 0), 5000, congested, 0.06, 0.5, 0.85)
}

func TestTheNetworkLearnsWhatTheFiltersCannot(t *testing.T) {
	epoch := 0 // every third epoch is slow, as if a job ran then
	g := world{days: 3, sizes: []float64{5000}, curve: flat, calm: true, measure: func(r *rand.Rand, metric, _ float64) float64 {
		epoch++
		return metric * (1 + 0.3*float64(epoch%3/2) + 0.01*r.NormFloat64())
	}}.trace(10)
	plain := mustFit(t, g.Slice(0, 3000), nil).Model
	options := fit.Options{MaxSamples: 12_000, LearningRate: 0.02, Seed: 1}
	m, err := Network(t.Context(), plain, qos.Net{Window: 5, Hidden: []int{16}}, g.Slice(0, 3500), 3000, options)
	if err != nil {
		t.Fatal(err)
	}
	_, before := bias(&plain, g, 3500)
	if ratio, after := bias(m, g, 3500); after > before/3 || math.Abs(ratio-1) > 0.02 {
		t.Errorf("the network takes the RMSE from %.3f to %.3f, with predictions %.3f of the readings", before, after, ratio)
	}
}

func TestLossGradientAgainstFiniteDifferences(t *testing.T) {
	s := samples{weights: []float64{0.7}, targets: []target{{[3]float64{1.4, math.NaN(), 0.6}, [3]float64{0.1, -0.04, 0.02}}}}
	y, grad := []float32{2, -1, 0.5, 1, 1, 1, -3, 0.25, 4}, make([]float32, qos.Outputs)
	s.Loss(0, y, grad)
	for i := range y {
		const step = 1.0 / 256
		at := func(change float32) float64 {
			moved := append(y[:0:0], y...)
			moved[i] += change
			return s.Loss(0, moved, make([]float32, len(y)))
		}
		if want := (at(step) - at(-step)) / (2 * step); math.Abs(float64(grad[i])-want) > 1e-4*(1+math.Abs(want)) {
			t.Errorf("output %d has gradient %g, want %g", i, grad[i], want)
		}
	}
}
