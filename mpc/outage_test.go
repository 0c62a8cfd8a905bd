package mpc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// A town is one group of whole viewers under a controller. They come by chance, and may obey badly.
type town struct {
	*Controller
	t     *testing.T
	rng   *rand.Rand
	epoch int
	start time.Time

	arrivals func(epoch int) float64
	deaf     shares.PerCDN
	pace     float64 // of caches
	lag      int     // epochs before a split is used at all
	lost     shares.PerCDN
	failOver bool // the lost start on the next CDN
	counted  bool // as failed_starts

	// post may change an epoch's rows, or hold them back.
	post func(rows []datasets.Delivery) []datasets.Delivery

	served    []shares.PerCDN
	inForce   shares.PerCDN
	audiences [shares.MaxCDNs]present.Audience
	decisions *Decisions
}

const townName = "europe"

// newTown has no model under the policy "".
func newTown(t *testing.T, policy string, change ...func(*Config)) *town {
	t.Helper()
	cfg, bundle := testConfig(policy), testbundle.Bundle(t)
	if policy == "" {
		cfg.Policy, bundle = fixedName, nil
	}
	for _, change := range change {
		change(&cfg)
	}
	c, err := New(cfg, bundle)
	if err != nil {
		t.Fatal(err)
	}
	return &town{
		Controller: c, t: t, rng: rand.New(rand.NewPCG(1, 6)), start: steadyStart.AddDate(0, 1, 0).Add(18 * time.Hour),
		arrivals: func(int) float64 { return 300 }, pace: 1, decisions: c.Decide(),
		post: func(rows []datasets.Delivery) []datasets.Delivery { return rows },
	}
}

func (w *town) decision() Decision {
	if i, ok := w.decisions.Find(townName); ok {
		return w.decisions.Groups[i]
	}
	return w.decisions.Default
}

func (w *town) draw(mean float64) float64 {
	if mean <= 0 {
		return 0
	}
	return distuv.Poisson{Lambda: mean, Src: w.rng}.Rand()
}

// run plays some epochs, and calls check with each decision that follows.
func (w *town) run(epochs int, check func(epoch int, d Decision)) *town {
	for i := range epochs {
		if rows := w.post(w.play()); len(rows) > 0 {
			w.Observe(rows)
			w.decisions = w.Decide()
		}
		if w.epoch++; check != nil {
			check(i+2, w.decision())
		}
	}
	return w
}

func (w *town) play() (rows []datasets.Delivery) {
	var split, joined, failed shares.PerCDN
	following := 1.0
	for cdn, r := range w.decision().CDNs {
		split[cdn], following = r.Share, following-w.deaf[cdn]
	}
	if w.served = append(w.served, split); w.epoch == 0 {
		w.inForce = split
	}

	at, cdns := w.start.Add(time.Duration(w.epoch)*w.cfg.Epoch), len(w.cfg.CDNs)
	for cdn := range cdns {
		w.inForce[cdn] += w.pace * (w.served[max(0, len(w.served)-1-w.lag)][cdn] - w.inForce[cdn])
		sent := w.arrivals(w.epoch) * (w.deaf[cdn] + following*w.inForce[cdn])
		joined[cdn] += w.draw(sent * (1 - w.lost[cdn]))
		if failed[cdn] = w.draw(sent * w.lost[cdn]); w.failOver {
			joined[(cdn+1)%cdns] += failed[cdn]
		}
	}

	for cdn, contract := range w.cfg.CDNs {
		a := &w.audiences[cdn]
		if w.view.Stay.Age(a); w.lost[cdn] == 1 {
			*a = present.Audience{}
		}
		w.view.Stay.Join(a, at, joined[cdn])
		row := datasets.Delivery{
			Time: at, Group: townName, CDN: contract.Name,
			Viewers: math.Round(a.Total()), NewViewers: joined[cdn], Mbps: math.NaN(),
		}
		if row.Viewers > 0 {
			row.Metrics = testbundle.Bundle(w.t).QoS.Usual(townName, contract.Name).At(row.Viewers)
		}
		if w.counted {
			row.FailedStarts = datasets.CountOf(failed[cdn])
		}
		rows = append(rows, row)
	}
	return rows
}

// busiest returns the CDN with the most viewers.
func (w *town) busiest() (busiest int) {
	for cdn := range w.audiences {
		if w.audiences[cdn].Total() > w.audiences[busiest].Total() {
			busiest = cdn
		}
	}
	return busiest
}

func TestViewersLeaveADeadCDNAndComeBack(t *testing.T) {
	for name, c := range map[string]struct {
		begin func(w *town, cdn int)
		most  float64
		why   string
	}{
		"dead":         {func(w *town, cdn int) { w.lost[cdn] = 1 }, 0.05, "do not arrive"},
		"four in five": {func(w *town, cdn int) { w.lost[cdn] = 0.8 }, 0.08, "do not arrive"},
		"dead, and players fail over": {
			func(w *town, cdn int) { w.lost[cdn], w.failOver = 1, true }, 0.05, "do not arrive"},
		"four in five fail over, and say so": {
			func(w *town, cdn int) { w.lost[cdn], w.failOver, w.counted = 0.8, true, true }, 0.08, "fail to start"},
		"its rows stop": {func(w *town, cdn int) {
			w.post = func(rows []datasets.Delivery) []datasets.Delivery {
				if w.epoch >= 110 {
					return rows
				}
				return append(rows[:cdn], rows[cdn+1:]...)
			}
		}, 0.15, "rows have stopped"},
	} {
		for _, policy := range []string{"", fixedName, "topk", "budget"} {
			if dear := policy == "topk" || policy == "budget"; dear && name != "dead" && name != "four in five" {
				continue
			}
			t.Run(name+"/"+policy, func(t *testing.T) {
				w := newTown(t, policy).run(40, nil)
				cdn := w.busiest()
				c.begin(w, cdn)
				w.run(70, func(epoch int, d Decision) {
					if r := d.CDNs[cdn]; epoch >= 5 && r.Share > c.most || epoch == 5 && !warns(d.Warnings, c.why) {
						t.Fatalf("in epoch %d, %s gets %.3f: %q", epoch, r.Name, r.Share, d.Warnings)
					}
					i, _ := w.decisions.Find(townName)
					if got := w.decisions.Forecasts[i].Steps[0].Arrivals; got < 210 {
						t.Fatalf("in epoch %d, %.0f of 300 arrivals are expected", epoch, got)
					}
				})
				if o := w.decision().Obedience; o.Following < 0.95 {
					t.Errorf("the lost were taken for deaf: %+v", o)
				}

				w.lost = shares.PerCDN{}
				w.run(55, nil)
				for _, o := range w.view.Outlooks() {
					if o.Name == townName && (o.Failing[cdn] || o.Bounds.Hi[cdn] < 1) {
						t.Errorf("an hour after recovering it may get %v: %q", o.Bounds.Hi[cdn], o.Warnings)
					}
				}
			})
		}
	}
}

func TestADeadCDNThatHadOnlyTheTrickleIsFoundWhenItIsWanted(t *testing.T) {
	w := newTown(t, fixedName, func(c *Config) { c.Fixed.Split = map[string]float64{"alpha": 0.005, "beta": 0.995} })
	w.run(40, nil).lost[0] = 1
	w.cfg.Fixed.Split = map[string]float64{"alpha": 0.96, "beta": 0.04}
	w.Controller = mustRestore(t, w.Controller, w.cfg, w.view.Bundle)
	w.run(30, func(epoch int, d Decision) {
		if epoch >= 5 && d.Split["alpha"] > 0.05 {
			t.Fatalf("in epoch %d it gets %v", epoch, d.Split["alpha"])
		}
	})
}

func TestAHandfulOfFailedStartsIsEnough(t *testing.T) {
	w := newTown(t, "", func(c *Config) { c.Epoch = 2 * time.Second })
	w.arrivals, w.counted = func(int) float64 { return 1 }, true
	w.run(3, nil).lost[1] = 1

	failed := 0.0
	w.post = func(rows []datasets.Delivery) []datasets.Delivery {
		failed += rows[1].FailedStarts.Value()
		return rows
	}
	w.run(300, func(_ int, d Decision) {
		if failed >= 8 && d.Split["beta"] > 0.05 {
			t.Fatalf("after %v failed starts it gets %v", failed, d.Split["beta"])
		}
	})
	w.lost[1] = 0
	if share := w.run(300, nil).decision().Split["beta"]; !near(share, 1.0/3) || failed < 8 {
		t.Errorf("ten minutes after recovering from %v failed starts, it gets %v", failed, share)
	}
}

// holdBack posts the rows of some CDNs that many epochs late, and only in every so many epochs.
func holdBack(w *town, cdns, late, every int) {
	var held []datasets.Delivery
	w.post = func(rows []datasets.Delivery) []datasets.Delivery {
		held, rows = append(held, rows[:cdns]...), rows[cdns:]
		if due := len(held) - late*cdns; due > 0 && w.epoch%every == 0 {
			rows, held = append(held[:due:due], rows...), held[due:]
		}
		return rows
	}
}

func TestWhatIsNoOutage(t *testing.T) {
	for name, begin := range map[string]func(w *town){
		"all obey":                  func(*town) {},
		"nobody obeys":              func(w *town) { w.deaf = shares.PerCDN{0.7, 0.28, 0.02} },
		"all go to one":             func(w *town) { w.deaf = shares.PerCDN{1} },
		"most go to one":            func(w *town) { w.deaf = shares.PerCDN{0.7} },
		"slow caches":               func(w *town) { w.pace = 0.1 },
		"splits are used late":      func(w *town) { w.lag = 3 },
		"caches and the deaf":       func(w *town) { w.pace, w.deaf = 0.39, shares.PerCDN{0.15} },
		"a small group":             func(w *town) { w.arrivals = func(int) float64 { return 4 } },
		"one CDN's rows are late":   func(w *town) { holdBack(w, 1, 5, 1) },
		"and later than the window": func(w *town) { holdBack(w, 1, 12, 1) },
		"five minutes at a time":    func(w *town) { holdBack(w, 3, 0, 5) },
		"one CDN's five at a time":  func(w *town) { holdBack(w, 1, 0, 5) },
		"every start may fail":      func(w *town) { w.lost, w.counted = shares.PerCDN{0.2, 0.2, 0.2}, true },
		"matches begin and end": func(w *town) {
			w.pace, w.arrivals = 0.39, func(e int) float64 { return []float64{100, 2000, 300, 0}[e/23%4] }
		},
		"moved viewers count as new": func(w *town) {
			w.deaf, w.arrivals = shares.PerCDN{0.15}, func(e int) float64 { return 300 * when(e%11 == 0, 6) }
		},
		"no row without viewers": func(w *town) {
			w.arrivals = func(int) float64 { return 10 }
			w.post = func(rows []datasets.Delivery) []datasets.Delivery {
				return slices.DeleteFunc(rows, func(row datasets.Delivery) bool { return row.Viewers == 0 })
			}
		},
	} {
		// Pins jump further and more often than any policy.
		for _, every := range []int{2, 9, 40} {
			t.Run(fmt.Sprint(name, "/", every), func(t *testing.T) {
				w := newTown(t, "")
				begin(w)
				w.run(400, func(epoch int, _ Decision) {
					if epoch%every == 0 {
						w.pinAtRandom()
					}
					w.mustSeeNoOutage()
				})
			})
		}
	}
}

func (w *town) pinAtRandom() {
	split := map[string]float64{}
	for _, name := range w.cfg.CDNNames() {
		split[name] = 0.002 + math.Pow(w.rng.Float64(), 4)
	}
	w.SetOverrides(Overrides{Pinned: map[string]map[string]float64{townName: split}})
}

func (w *town) mustSeeNoOutage() {
	w.t.Helper()
	for cdn, l := range w.view.Group(townName).Lanes {
		if d := w.decision(); l.Outage.Out || warns(d.Warnings, "is failing") {
			w.t.Fatalf("epoch %d, CDN %d: %q\n%+v\n%+v", w.epoch, cdn, d.Warnings, l.Outage, l.Turnout)
		}
	}
}

func TestViewersWhoStopObeyingAreNoOutage(t *testing.T) {
	w := newTown(t, "", func(c *Config) { c.Fixed.Split = map[string]float64{"alpha": 0.9, "beta": 0.05, "gamma": 0.05} })
	w.run(40, nil).deaf = shares.PerCDN{0.2, 0.4, 0.4}
	w.run(60, func(int, Decision) { w.mustSeeNoOutage() })
}

func TestSilenceIsNoOutageWhileAnotherSourceShowsTraffic(t *testing.T) {
	w := newTown(t, "")
	w.post = func(rows []datasets.Delivery) []datasets.Delivery {
		bytes := rows[0]
		bytes.Source, bytes.Mbps, bytes.Viewers, bytes.NewViewers = "bytes", 2.5*bytes.Viewers, 0, 0
		if rows[0].Mbps = 0; w.epoch >= 30 {
			rows = rows[1:]
		}
		return append(rows, bytes)
	}
	w.run(100, func(int, Decision) { w.mustSeeNoOutage() })
}

// rebuildAfter plays, and then replaces the controller with one that has seen the rows but none of the splits.
func (w *town) rebuildAfter(play func()) {
	fresh, err := New(w.cfg, w.view.Bundle)
	if err != nil {
		w.t.Fatal(err)
	}
	post := w.post
	w.post = func(rows []datasets.Delivery) []datasets.Delivery {
		fresh.Observe(rows)
		return rows
	}
	play()
	w.Controller, w.decisions, w.post = fresh, fresh.Decide(), post
}

func TestADeadCDNIsFoundAgainAfterARebuild(t *testing.T) {
	for _, deadFor := range []int{8, 200} {
		for _, failOver := range []bool{false, true} {
			t.Run(fmt.Sprint(deadFor, "/", failOver), func(t *testing.T) {
				w := newTown(t, "")
				w.failOver = failOver
				w.rebuildAfter(func() {
					w.run(40, nil).lost[0] = 1
					w.run(deadFor, nil)
				})
				w.run(60, func(epoch int, d Decision) {
					found := d.Split["alpha"] <= 0.05 && warns(d.Warnings, "do not arrive")
					if epoch >= 7 && !found || warns(d.Warnings, "ignore") {
						t.Fatalf("in epoch %d it gets %v: %q", epoch, d.Split["alpha"], d.Warnings)
					}
				})

				w.lost[0] = 0
				if share := w.run(55, nil).decision().Split["alpha"]; !near(share, 1.0/3) {
					t.Errorf("an hour after recovering it gets %v", share)
				}
			})
		}
	}
}

func TestWhatIsNoOutageAfterARebuild(t *testing.T) {
	for name, begin := range map[string]func(w *town){
		"all obey":             func(*town) {},
		"nobody obeys":         func(w *town) { w.deaf = shares.PerCDN{0.7, 0.28, 0.02} },
		"all go to one":        func(w *town) { w.deaf = shares.PerCDN{1} },
		"slow caches":          func(w *town) { w.pace = 0.1 },
		"splits are used late": func(w *town) { w.lag = 3 },
		"a small group":        func(w *town) { w.arrivals = func(int) float64 { return 4 } },
	} {
		t.Run(name, func(t *testing.T) {
			w := newTown(t, "")
			begin(w)
			w.rebuildAfter(func() {
				w.run(40, nil).SetOverrides(Overrides{Pinned: map[string]map[string]float64{townName: {"alpha": 1}}})
				w.run(60, nil)
			})
			w.run(60, func(int, Decision) { w.mustSeeNoOutage() })
		})
	}
}

// recallAfter is rebuildAfter for a controller under another configuration, which is told of the last hour's decisions.
func (w *town) recallAfter(play func(), cfg Config) {
	var rows []datasets.Delivery
	var decided []*Decisions
	post := w.post
	w.post = func(own []datasets.Delivery) []datasets.Delivery {
		rows = append(rows, own...)
		decided = append(decided, w.decisions)
		return own
	}
	play()

	fresh, err := New(cfg, w.view.Bundle)
	if err != nil {
		w.t.Fatal(err)
	}
	for _, d := range append(decided[max(0, len(decided)-60):], w.decisions) {
		fresh.Recall(d)
	}
	fresh.Observe(rows)
	w.decisions, w.post = fresh.Decide(), post
	w.Controller = mustRestore(w.t, fresh, cfg, w.view.Bundle)
}

func TestAnOutageOutlastsARebuildThatRecallsTheDecisions(t *testing.T) {
	for name, c := range map[string]struct {
		lost   float64
		change func(w *town, next *Config)
	}{
		"dead":                {1, func(*town, *Config) {}},
		"players fail over":   {1, func(w *town, _ *Config) { w.failOver = true }},
		"four in five":        {0.8, func(*town, *Config) {}},
		"caches and the deaf": {0.8, func(w *town, _ *Config) { w.pace, w.deaf = 0.63, shares.PerCDN{0.1} }},
		"a CDN is added":      {0.8, func(_ *town, next *Config) { withDelta(next) }},
		"it is renamed": {0.8, func(_ *town, next *Config) {
			next.CDNs[0].Name, next.CDNs[0].Aliases = "omega", []string{"alpha"}
		}},
	} {
		for _, lasted := range []int{0, 1, 8, 200} {
			t.Run(fmt.Sprint(name, "/", lasted), func(t *testing.T) {
				w, next := newTown(t, ""), testConfig(fixedName)
				c.change(w, &next)
				w.recallAfter(func() {
					for range 8 { // splits that move show who follows
						w.run(5, nil).pinAtRandom()
					}
					w.SetOverrides(Overrides{})
					w.run(10, nil).lost[0] = c.lost
					w.run(lasted, nil)
				}, next)

				avoided := func(epoch int, d Decision) {
					if r := d.CDNs[0]; lasted+epoch >= 6 && (r.Share > 0.05 || r.Outage != "viewers_missing") {
						t.Fatalf("in epoch %d it gets %v: %q", epoch, r.Share, d.Warnings)
					}
				}
				avoided(1, w.decision())
				w.run(60, avoided).lost[0] = 0
				if r := w.run(55, nil).decision().CDNs[0]; r.Share < 0.24 || r.Outage != "" {
					t.Errorf("an hour after recovering: %+v", r)
				}
			})
		}
	}
}

func TestRecallingChangesNoDecisionWhileAllIsWell(t *testing.T) {
	for name, begin := range map[string]func(w *town){
		"all obey":            func(*town) {},
		"nobody obeys":        func(w *town) { w.deaf = shares.PerCDN{0.7, 0.28, 0.02} },
		"caches and the deaf": func(w *town) { w.pace, w.deaf = 0.39, shares.PerCDN{0.15} },
		"a small group":       func(w *town) { w.arrivals = func(int) float64 { return 4 } },
	} {
		told, untold := newTown(t, ""), newTown(t, "")
		play := func(w *town) func() {
			return func() {
				begin(w)
				for range 10 {
					w.run(9, nil).pinAtRandom()
				}
			}
		}
		told.recallAfter(play(told), told.cfg)
		untold.rebuildAfter(play(untold))
		for epoch := range 30 {
			if got, want := told.run(1, nil).decision(), untold.run(1, nil).decision(); !reflect.DeepEqual(got, want) {
				t.Fatalf("%s, epoch %d: got %+v, want %+v", name, epoch, got, want)
			}
		}
		if len(told.view.Memories) > 0 {
			t.Errorf("%s: it still holds %v", name, told.view.Memories)
		}
	}
}
