package training_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/training"
)

// shortTrace returns 300 epochs of one group on two CDNs, after each cell has passed through change.
func shortTrace(t *testing.T, change func(cdn, epoch int, cell *features.Cell)) *features.Grid {
	t.Helper()
	rows := datasets.Synthetic(datasets.SyntheticOptions{Seed: 2, Epochs: 300, Groups: 1, CDNs: []string{"alpha", "beta"}})
	g, err := features.FromDelivery(rows, features.GridOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for cdn := range g.CDNs {
		for epoch := 0; epoch < g.Len && change != nil; epoch++ {
			change(cdn, epoch, &g.Track(0, cdn)[epoch])
		}
	}
	return g
}

func mustTrain(t *testing.T, g *features.Grid, o training.Options) *models.Bundle {
	t.Helper()
	b, err := training.Train(t.Context(), g, o)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestTheBundleDependsOnTheSeedAndNotOnTheCores(t *testing.T) {
	g := shortTrace(t, nil)
	id := func(cores int, seed uint64) string {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		o := testbundle.Options()
		o.Seed = seed
		return mustTrain(t, g, o).ID()
	}
	if one, four, other := id(1, 1), id(4, 1), id(4, 2); one == "" || one != four || one == other {
		t.Errorf("one core gives %q, four give %q, and another seed %q", one, four, other)
	}
}

func TestEveryModelOfTheTestBundleIsScored(t *testing.T) {
	var scored []string
	for _, s := range testbundle.Bundle(t).Record.Scores {
		scored = append(scored, s.Target+" "+s.Model)
		if s.Target != "new_viewers" && s.RMSE > 0.95*s.NaiveRMSE { // arrivals need more effort than a test has
			t.Errorf("%+v does not beat the last value", s)
		}
	}
	want := []string{"viewers deconvolution", "new_viewers lstm_nalu", "new_viewers arima", "new_viewers tree",
		"startup_s cnn_lstm_nalu", "stall_freq cnn_lstm_nalu", "stall_rate cnn_lstm_nalu"}
	if !slices.Equal(scored, want) {
		t.Errorf("got scores of %q", scored)
	}
}

func TestRoundRobinIsTheEvenSplitAndNotTheTracesOwn(t *testing.T) {
	b := mustTrain(t, shortTrace(t, func(cdn, epoch int, cell *features.Cell) {
		cell.Viewers, cell.NewViewers = []float32{1500, 500}[cdn], 100
		if epoch%100 < 10 {
			cell.Viewers = 2000 - cell.Viewers
		}
		cell.Metrics = [3]float32{[]float32{1, 3}[cdn], 0.5, float32(math.NaN())}
	}), testbundle.Options())
	// The trace's own mean is 1.6.
	if got := b.RoundRobin; math.Abs(got[0]-2) > 0.02 || math.Abs(got[1]-0.5) > 0.01 || got[2] != 0 || b.Metrics != [3]bool{true, true, false} {
		t.Errorf("got %v for the metrics %v, want 2, 0.5 and none", got, b.Metrics)
	}
}

func TestCautionAboutUntriedLoadsDoesNotSlackenTheTarget(t *testing.T) {
	o, warnings := testbundle.Options(), ""
	o.Warn = func(message string) { warnings += message }
	b := mustTrain(t, shortTrace(t, func(cdn, epoch int, cell *features.Cell) {
		cell.Viewers, cell.Metrics = []float32{1800, 200}[cdn]*float32(1+epoch%5), [3]float32{1, 1, 1}
	}), o)
	// 5,000 is 1.2 steps beyond the 1,000 that were seen, each a third of the peak.
	if got := b.QoS.Usual("europe", "beta").At(5000)[0]; math.Abs(got-1.3) > 0.01 {
		t.Errorf("at half the peak the untried CDN's startup_s is %g, want 1.3", got)
	}
	if got := b.RoundRobin[0]; math.Abs(got-1) > 0.005 || !strings.Contains(warnings, "set qos.target") {
		t.Errorf("round-robin's startup_s is %g, want 1; the warnings are %q", got, warnings)
	}
}

func TestHistoryKeepsIncidentsAndFadesInGaps(t *testing.T) {
	g := shortTrace(t, func(cdn, epoch int, cell *features.Cell) {
		cell.Viewers, cell.Metrics = 2000, [3]float32{1, 1, 1}
		if epoch >= 100 && epoch < 130 {
			cell.Metrics = [3]float32{3, 3, 3}
		}
		if cdn == 1 && epoch >= 130 || epoch == 7 {
			*cell = features.UnknownCell()
		}
	})
	b := mustTrain(t, g, testbundle.Options())
	h, usual := b.History, b.QoS.Usual("europe", "alpha").At(2000)[0]
	if !h.Start.Equal(g.Start) || len(h.Arrivals[0]) != 300 || !math.IsNaN(float64(h.Arrivals[0][7])) || float64(h.Arrivals[0][8]) != g.Arrivals(0)[8] {
		t.Errorf("the history starts at %v with arrivals %v", h.Start, h.Arrivals[0][:10])
	}
	for step, want := range map[int]float64{10: 1, 18: 1, 21: 3, 24: 3, 27: 1} {
		if got := usual * float64(h.Conditions[0][0][step]); math.Abs(got-want) > 0.1 {
			t.Errorf("step %d replays as %.2f, want %g", step, got, want)
		}
	}
	if silent := h.Conditions[0][1]; len(silent) != 60 || silent[25] < 1.8 || silent[59] < 1 || silent[59] > 1.35 {
		t.Errorf("a CDN that falls silent in an incident has conditions %v", silent)
	}
}

func TestAwkwardTracesGiveUsableBundles(t *testing.T) {
	nan := float32(math.NaN())
	for name, c := range map[string]struct {
		change  func(cdn, epoch int, cell *features.Cell)
		warning string
	}{
		"no metrics": {func(_, _ int, c *features.Cell) { c.Metrics = [3]float32{nan, nan, nan} }, "no QoS metric"},
		"zeros":      {func(_, _ int, c *features.Cell) { c.Metrics = [3]float32{} }, ""},
		"constants":  {func(_, _ int, c *features.Cell) { c.Viewers, c.NewViewers, c.Metrics = 70, 7, [3]float32{7, 7, 7} }, ""},
		"no viewers": {func(_, _ int, c *features.Cell) { c.Viewers = nan }, "no QoS metric"},
		"fractions":  {func(_, _ int, c *features.Cell) { c.Viewers, c.NewViewers = c.Viewers*1e-7, c.NewViewers*1e-7 }, ""},
		"an absent CDN": {func(cdn, _ int, c *features.Cell) {
			if cdn == 1 {
				*c = features.UnknownCell()
			}
		}, `no startup_s for CDN "beta"`},
		"a metric that begins late": {func(_, epoch int, c *features.Cell) {
			if epoch < 290 {
				c.Metrics[2] = nan
			}
		}, ""},
		"metrics that begin late": {func(_, epoch int, c *features.Cell) {
			if epoch < 290 {
				c.Metrics = [3]float32{nan, nan, nan}
			}
		}, ""},
		"absurd rows": {func(_, epoch int, c *features.Cell) {
			switch epoch % 50 {
			case 9:
				c.Viewers, c.NewViewers = 1e15, 1e15
			case 19:
				c.Metrics = [3]float32{1e15, 0, 1e-30}
			}
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			g, o, warnings := shortTrace(t, c.change), testbundle.Options(), ""
			o.Warn = func(message string) { warnings += message + "\n" }
			b := mustTrain(t, g, o)
			if err := b.Save(t.TempDir()); err != nil || !strings.Contains(warnings, c.warning) {
				t.Errorf("saving gives error %v; the warnings are %q, want %q", err, warnings, c.warning)
			}
			for cdn, name := range g.CDNs {
				got := b.QoS.Predict([]models.QoSQuery{{Group: "europe", CDN: name, Recent: g.Track(0, cdn)}})[0].At(100)
				for m, x := range got {
					if math.IsNaN(x) || math.IsInf(x, 0) || (x > 0) != b.Metrics[m] {
						t.Errorf("%s is predicted %v, with metrics %v", name, got, b.Metrics)
					}
				}
			}
		})
	}
}

func TestAGlitchDoesNotSetWhatIsUsual(t *testing.T) {
	clean := mustTrain(t, shortTrace(t, nil), testbundle.Options())
	glitched := mustTrain(t, shortTrace(t, func(cdn, epoch int, c *features.Cell) {
		if cdn == 0 && epoch == 50 {
			c.Metrics[0] = 1.7e9 // a timestamp in place of a duration
		}
	}), testbundle.Options())
	if got, want := glitched.RoundRobin[0], clean.RoundRobin[0]; math.Abs(got/want-1) > 0.1 {
		t.Errorf("round-robin's startup_s is %g, want %g", got, want)
	}
}

func TestContinuingKeepsTheSizesAndTakesNewGroups(t *testing.T) {
	from, g := testbundle.Bundle(t), shortTrace(t, nil)
	g.Groups[0] = "asia"
	before := from.ID()
	b := mustTrain(t, g, training.Options{Effort: 0.002, From: from})
	if r := b.Record; r.ContinuedFrom != before || !slices.Equal(r.QoS.Hidden, []int{16}) || r.QoS.Window != 8 || !slices.Equal(b.Groups, []string{"asia"}) {
		t.Errorf("got the record %+v for the groups %q", r, b.Groups)
	}
	if from.ID() != before {
		t.Error("the earlier bundle was changed")
	}
}

func TestTrainSaysWhatItCannotUse(t *testing.T) {
	g := shortTrace(t, nil)
	slower := g.Slice(0, g.Len)
	slower.Epoch = time.Hour
	for want, c := range map[string]struct {
		grid    *features.Grid
		options training.Options
	}{
		"119 epochs of 1m0s, and needs 120": {g.Slice(0, 119), training.Options{}},
		"no rows":                           {nil, training.Options{}},
		"new_viewers is 0 throughout":       {shortTrace(t, func(_, _ int, c *features.Cell) { c.NewViewers = 0 }), training.Options{}},
		"epochs of 1m0s, and the trace 1h":  {slower, training.Options{From: testbundle.Bundle(t)}},
		"effort of -1":                      {g, training.Options{Effort: -1}},
		"1 to 4 layers":                     {g, training.Options{Effort: 0.002, QoS: training.NetSettings{Hidden: []int{0}}}},
		"needs at least 50":                 {g, training.Options{Sessions: make([]datasets.Session, 3)}},
	} {
		if _, err := training.Train(t.Context(), c.grid, c.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}

func TestTrainStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if b, err := training.Train(ctx, shortTrace(t, nil), training.Options{}); b != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v", err)
	}
}

func TestTheCharacterizerBeatsTheBaselinesAndDoesNotTrustUnshownLoads(t *testing.T) {
	g, err := features.FromDelivery(testbundle.Trace(), features.GridOptions{})
	if err != nil {
		t.Fatal(err)
	}
	c, err := training.CompareQoS(t.Context(), g, testbundle.Options())
	if err != nil || len(c.Later) != 8 || len(c.Unshown) != 8 {
		t.Fatalf("got %+v and error %v", c, err)
	}
	for i := range 2 { // the last value and the moving average
		if ours := c.Later[6]; ours.Model != "cnn_lstm_nalu" || !(ours.RMSE < c.Later[i].RMSE) {
			t.Errorf("%+v does not beat %+v", ours, c.Later[i])
		}
		if ours := c.Unshown[6]; !(c.Unshown[i].Bias < -0.03 && ours.Bias > 0 && ours.Bias < 0.12) {
			t.Errorf("at unshown loads %+v should err a little on the safe side, and %+v on the other", ours, c.Unshown[i])
		}
	}
}

func BenchmarkTrain(b *testing.B) {
	for _, groups := range []int{3, 30} {
		b.Run(fmt.Sprintf("groups=%d", groups), func(b *testing.B) {
			g, err := features.FromDelivery(datasets.Synthetic(datasets.SyntheticOptions{Groups: groups}), features.GridOptions{})
			if err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			for b.Loop() {
				if _, err := training.Train(b.Context(), g, training.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
