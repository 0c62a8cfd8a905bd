package world

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/livesteer/livesteer/features"
)

const day = 24 * 60

// A truth is a platform with one group and two CDNs, whose answer to any split is known.
type truth struct {
	slowdown   float64 // of CDN 0, at 2,000 viewers
	reportRate float64
}

// simulate returns six days under the given share of CDN 0. Arrivals, conditions and noise do not depend on it.
func (tr truth) simulate(share func(t int) float64) *features.Grid {
	g := features.NewGrid(time.Unix(0, 0), time.Minute, 6*day, []string{"all"}, []string{"a", "b"})
	random := rand.New(rand.NewPCG(1, 2))
	var brief, long, drift [2]float64
	for t := range g.Len {
		busy := math.Sin(2 * math.Pi * float64(t) / day)
		arrivals := 100 * (1.2 + busy) * math.Exp(0.1*random.NormFloat64())
		for c, part := range []float64{share(t), 1 - share(t)} {
			brief[c], long[c] = 0.7*brief[c]+0.7*part*arrivals, 0.97*long[c]+0.3*part*arrivals
			drift[c] = 0.995*drift[c] + 0.012*random.NormFloat64()
			viewers := brief[c] + long[c]
			// Both CDNs are slower at busy hours for reasons of their own, which is not the effect of our load.
			startup := math.Exp(drift[c]+0.1*busy+0.05*random.NormFloat64()) * (1 + float64(1-c)*tr.slowdown*viewers*viewers/(2000*2000))
			cell := features.UnknownCell()
			cell.Viewers, cell.NewViewers, cell.Mbps = float32(viewers), float32(part*arrivals), float32(3*viewers)
			if random.Float64() < tr.reportRate {
				cell.Metrics[0] = float32(startup)
			}
			g.Track(0, c)[t] = cell
		}
	}
	return g
}

func operator(t int) float64 { return 0.5 + 0.45*math.Sin(float64(t/130)*2.4) }

// replay returns the last two days of the operator's trace under another share.
func (tr truth) replay(t *testing.T, share func(t int) float64, each func(w *World, epoch int, cells [][]Cell)) {
	w, err := Fit(t.Context(), tr.simulate(operator), 4*day, 6*day)
	if err != nil {
		t.Fatal(err)
	}
	run, cells := w.Start(), w.NewCells()
	for epoch := range w.Trace.Len {
		s := share(4*day + epoch)
		run.Step([][]float64{{s, 1 - s}}, cells)
		each(w, epoch, cells)
	}
}

func TestOtherSplitsGetWhatTheyWouldReallyHave(t *testing.T) {
	other := func(t int) float64 {
		if t < 4*day {
			return operator(t)
		}
		return 0.6 + 0.25*float64(t/45%2)
	}
	for name, tr := range map[string]truth{"dense": {0.8, 1}, "sparse": {0.8, 0.2}, "no effect of load": {0, 1}} {
		actual := truth{tr.slowdown, 1}.simulate(other).Slice(4*day, 6*day)
		var got, want weightedMean
		tr.replay(t, other, func(_ *World, epoch int, cells [][]Cell) {
			for c, cell := range cells[0] {
				real := actual.Track(0, c)[epoch]
				if math.Abs(cell.Mbps/float64(real.Mbps)-1) > 0.02 {
					t.Fatalf("%s: epoch %d, CDN %d: %.0f Mbps, want %.0f", name, epoch, c, cell.Mbps, real.Mbps)
				}
				got.add(cell.Metrics[0], cell.Viewers)
				want.add(float64(real.Metrics[0]), float64(real.Viewers))
			}
		})
		if math.Abs(got.value()/want.value()-1) > 0.02 {
			t.Errorf("%s: mean startup %.4f, want %.4f", name, got.value(), want.value())
		}
	}
}

func TestTheTracesOwnSplitsGiveTheTraceBack(t *testing.T) {
	truth{0.8, 0.5}.replay(t, operator, func(w *World, epoch int, cells [][]Cell) {
		for c, row := range w.Telemetry(nil, epoch, cells, 1) {
			want := w.Trace.Track(0, c)[epoch]
			if math.IsNaN(row.Metrics[0]) != math.IsNaN(float64(want.Metrics[0])) || !math.IsNaN(row.Metrics[1]) ||
				math.Abs(row.Metrics[0]/float64(want.Metrics[0])-1) > 0.03 || math.Abs(row.Viewers/float64(want.Viewers)-1) > 0.05 {
				t.Fatalf("epoch %d: %+v, want %+v", epoch, row, want)
			}
		}
	})
}

func TestUnseenLoadsAreMarkedAndDoNotLookSafe(t *testing.T) {
	c := fitCurve(truth{0, 1}.simulate(operator).Track(0, 0), 0, time.Minute, 1)
	if within, beyond := c.at(c.seen), c.at(2*c.seen); within > 1.03 || beyond < 1.25 {
		t.Errorf("factors %.3f at the highest load and %.3f at twice that", within, beyond)
	}
	strained := 0
	truth{0, 1}.replay(t, func(int) float64 { return 1 }, func(w *World, epoch int, cells [][]Cell) {
		if cells[0][0].Strain > 1 {
			strained++
		}
		if row := w.Telemetry(nil, epoch, cells, 1)[1]; epoch > day && !math.IsNaN(row.Metrics[0]) {
			t.Fatalf("a CDN without viewers reports %+v", row)
		}
	})
	if strained == 0 || strained > day {
		t.Errorf("%d epochs are strained; only the peaks should be", strained)
	}
}

func TestAnOutlierDoesNotSpreadIntoGaps(t *testing.T) {
	random, x := rand.New(rand.NewPCG(1, 1)), make([]float64, 5000)
	for i := range x {
		if x[i] = math.NaN(); i%5 == 0 {
			x[i] = 1 + 0.1*random.NormFloat64()
		}
	}
	x[2500] = 48
	fillGaps(x, 1.047, time.Minute)
	if x[2500] != 48 || !(math.Abs(x[2501]-1) < 0.2) {
		t.Errorf("the outlier is %v, and the gap after it %v", x[2500], x[2501])
	}
}

func TestViewersWhoNeverArrivedStillFollowTheSplit(t *testing.T) {
	g := features.NewGrid(time.Unix(0, 0), time.Minute, 3*day, []string{"idle", "absent"}, []string{"a", "b"})
	for epoch := range g.Len {
		g.Track(0, 0)[epoch].Viewers, g.Track(0, 0)[epoch].NewViewers = 100, 0
	}
	w, err := Fit(t.Context(), g, day, 3*day)
	if err != nil {
		t.Fatal(err)
	}
	run, cells := w.Start(), w.NewCells()
	for range w.Trace.Len {
		run.Step([][]float64{{0.5, 0.5}, {0.5, 0.5}}, cells)
	}
	if total := cells[0][0].Viewers + cells[0][1].Viewers; !(math.Abs(total-100) < 1e-6) || cells[1][0].Viewers != 0 || w.Known(1, 0) {
		t.Errorf("cells %+v", cells)
	}
}
