package serving

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/request/wire"
	"github.com/livesteer/livesteer/mpc"
)

func TestAProbeMarksACDNWithoutAnyTelemetry(t *testing.T) {
	var dead atomic.Bool
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if dead.Load() && r.URL.Path == "/beta/1.ts" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprint(w, "#EXTM3U\n1.ts\n")
	}))
	t.Cleanup(origin.Close)
	ts := newTestServer(t, fmt.Sprintf(
		"probes: {every: 50ms, timeout: 1m, cdns: {alpha: {playlist: '%s/alpha/a.m3u8'}, beta: {playlist: '%[1]s/beta/a.m3u8'}}}",
		origin.URL))

	dead.Store(true)
	eventually(t, "beta is avoided", func() bool { return ts.decision("europe").Split["beta"] <= 0.02 })
	ts.restart()
	if d := ts.decision("europe"); !d.CDNs[1].Failing || !strings.Contains(fmt.Sprint(d.Warnings), "status 503") {
		t.Errorf("after a restart: %+v", d)
	}
	dead.Store(false)
	eventually(t, "beta is back", func() bool { return !ts.decision("europe").CDNs[1].Failing })
}

func TestARowInKilobitsIsStoredAndNamedButNotBilled(t *testing.T) {
	ts := newTestServer(t, "policy: fixed")
	ts.postEpochs(0, 10)
	want := getJSON[mpc.Bill](ts, "/v1/bill").Total

	rows := testEpochs(9, 10)[1:2]
	rows[0].Mbps = 2500 * rows[0].Viewers
	answer := ts.expect(http.StatusOK, http.MethodPost, "/v1/observations", wire.ObservationsOf(rows))
	if got := getJSON[mpc.Bill](ts, "/v1/bill").Total; math.Abs(got/want-1) > 0.05 || !strings.Contains(answer, "kbit/s") {
		t.Errorf("the bill went from %v to %v, and the answer is %s", want, got, answer)
	}

	ts.postEpochs(9, 10)
	if got := getJSON[mpc.Bill](ts, "/v1/bill").Total; math.Abs(got/want-1) > 1e-9 {
		t.Errorf("once corrected, the bill is %v for %v", got, want)
	}
}

func TestARenamedCDNKeepsItsRowsAndItsDrain(t *testing.T) {
	ts := newTestServer(t, "policy: fixed")
	ts.postEpochs(0, 10)
	ts.postEpochs(1440, 1450) // the first day closes
	ts.expect(http.StatusOK, http.MethodPut, "/v1/drains/beta", map[string]any{"for": "1h"})
	closed := "/v1/bill?at=" + testEpochs(0, 1)[0].Time.Format(time.RFC3339)
	totals := func() [2]float64 {
		return [2]float64{getJSON[mpc.Bill](ts, closed).Total, getJSON[mpc.Bill](ts, "/v1/bill").Total}
	}
	want := totals()

	ts.configure("policy: fixed" + strings.Replace(testContracts, "name: beta", "name: omega, aliases: [beta]", 1))
	must(t, ts.Reload(t.Context()))
	ts.postEpochs(1440, 1450) // they replace those under the old name
	ts.postEpochs(0, 10)
	if got := totals(); math.Abs(got[0]/want[0]-1) > 1e-9 || math.Abs(got[1]/want[1]-1) > 1e-9 {
		t.Errorf("got %v, want %v", got, want)
	}
	if r := ts.decision("europe").CDNs[1]; r.Name != "omega" || !r.Drained {
		t.Errorf("got %+v", r)
	}

	late := testEpochs(600, 1300)
	ts.post(late)
	bill := getJSON[mpc.Bill](ts, closed)
	if bill.CDNs[1].Name != "beta" || bill.CDNs[1].Cost < want[0]/3 {
		t.Errorf("late rows left the closed period at %+v", bill.CDNs[1])
	}
}

// postWithLosses posts an epoch of 300 new viewers who follow europe's split, and of whom alpha loses a part.
func (ts *testServer) postWithLosses(epoch int, lost float64) {
	ts.t.Helper()
	splits := map[string]mpc.Decision{"": getJSON[mpc.Decision](ts, "/v1/decisions/europe")}
	if splits[""].Policy == "experiment" {
		splits = map[string]mpc.Decision{}
		for _, arm := range []string{"a", "b"} {
			splits[arm] = getJSON[mpc.Decision](ts, "/v1/decisions/europe?arm="+arm)
		}
	}

	var rows []datasets.Delivery
	at, unknown := testEpochs(0, 1)[0].Time.Add(time.Duration(epoch)*time.Minute), math.NaN()
	for arm, d := range splits {
		for _, r := range d.CDNs {
			arrived := 300 * r.Share / float64(len(splits))
			if r.Name == "alpha" {
				arrived *= 1 - lost
			}
			rows = append(rows, datasets.Delivery{
				Time: at, Group: "europe", CDN: r.Name, Arm: arm, Viewers: 3 * arrived, NewViewers: arrived,
				Mbps: unknown, Metrics: datasets.Metrics{unknown, unknown, unknown},
			})
		}
	}
	ts.post(rows)
}

func TestAnOutageOutlastsEveryChangeOfController(t *testing.T) {
	const (
		delta = "  - {name: delta, billing: peak, tiers: [{price: 1}]}"
		plain = "policy: fixed"
		arms  = plain + "\nexperiment: {arms: [{name: a, policy: fixed}, {name: b, policy: fixed}]}"
	)
	reload := func(config string) func(*testServer) {
		return func(ts *testServer) {
			ts.configure(config)
			must(ts.t, ts.Reload(ts.t.Context()))
		}
	}
	damage := func(ts *testServer) { ts.restartFrom([]byte("not a checkpoint")) }
	for name, c := range map[string]struct {
		config string
		change func(*testServer)
	}{
		"no checkpoint":       {plain, damage},
		"none, and arms":      {arms, damage},
		"other prices":        {plain, reload(plain + strings.Replace(testContracts, "0.9", "0.8", 1))},
		"another CDN":         {plain, reload(plain + testContracts + delta)},
		"the experiment ends": {arms, reload(plain)},
		"another model": {plain, func(ts *testServer) {
			withoutModel(&ts.options)
			ts.restart()
		}},
	} {
		t.Run(name, func(t *testing.T) {
			ts := newTestServer(t, c.config)
			for epoch := range 35 {
				if epoch == 30 {
					c.change(ts)
				}
				if r := ts.decision("europe").CDNs[0]; epoch >= 20 && (r.Share > 0.05 || !r.Failing) {
					t.Fatalf("in epoch %d: %+v", epoch, r)
				}
				ts.postWithLosses(epoch, 0.8*float64(min(1, epoch/14)))
			}
		})
	}
}

// postSample posts five epochs of one row on alpha, at 0.9 for the peak.
func (ts *testServer) postSample(fields string) {
	ts.t.Helper()
	for minute := range 5 {
		ts.expect(http.StatusOK, http.MethodPost, "/v1/observations",
			fmt.Sprintf(`{"rows": [{"time": "2026-01-05T00:0%d:00Z", "cdn": "alpha", %s}]}`, minute, fields))
	}
}

func TestLimitsOnMbpsJudgeTheStoredRowsAgain(t *testing.T) {
	for name, c := range map[string]struct {
		beside, row, key, value string
		before, after           float64
	}{
		"a sample of viewers": {
			"", `"viewers": 10, "new_viewers": 1, "mbps": 5000`, "max_mbps_per_viewer", "9000", 25, 5000},
		"a log beside players": {`"source": "cmcd:a", "viewers": 10, "new_viewers": 1`,
			`"source": "log:a", "viewers": 10, "new_viewers": 1, "mbps": 5000`, "max_mbps", "1000", 5000, 0},
		"a log behind a proxy": {
			"", `"source": "log:a", "viewers": 3, "new_viewers": 0, "mbps": 5000`, "max_mbps_per_viewer", "9", 5000, 5000},
		"bytes alone": {"", `"viewers": 0, "new_viewers": 0, "mbps": 5e8`, "max_mbps", "100000", 5e8, 0},
	} {
		ts := newTestServer(t, "policy: fixed")
		if c.beside != "" {
			ts.postSample(c.beside)
		}
		billed := func(when string, want float64) {
			if got := ts.bill().Total / 0.9; math.Abs(got-want) > 1e-6*(1+want) {
				t.Errorf("%s, %s: %v Mbps are billed, want %v", name, when, got, want)
			}
		}
		ts.postSample(c.row)
		billed("at first", c.before)
		ts.configure(fmt.Sprintf("policy: fixed\ntelemetry: {%s: %s}", c.key, c.value))
		must(t, ts.Reload(t.Context()))
		billed("with the key", c.after)
		ts.postSample(c.row)
		billed("when they come again", c.after)
	}
}

func TestBytesAloneFarAboveAllTrafficAreNamed(t *testing.T) {
	ts := newTestServer(t, "policy: fixed")
	for mbps, want := range map[float64]bool{5e3: false, 5e8: true} {
		ts.postEpochs(0, 1)
		rows := testEpochs(0, 1)[:1]
		rows[0].Viewers, rows[0].NewViewers, rows[0].Mbps = 0, 0, mbps
		answer := ts.expect(http.StatusOK, http.MethodPost, "/v1/observations", wire.ObservationsOf(rows))
		if strings.Contains(answer, "set telemetry.max_mbps") != want {
			t.Errorf("%v Mbps: %s", mbps, answer)
		}
	}
}

// Release b08ea1f wrote the sample: ten epochs of 400 viewers and 1,000 Mbps on alpha, the third of them in kbit/s.
func TestARowInKilobitsIsNoLongerBilledAfterAnUpgrade(t *testing.T) {
	ts := startOnSample(t, "format1-kilobits.zip")
	if total := ts.bill().Total; math.Abs(total-900) > 1e-9 {
		t.Errorf("the bill is %v, want 900", total)
	}
	if rows := ts.stored(""); len(rows) != 10 || rows[2].Mbps != 1e6 {
		t.Errorf("the rows are %v", rows)
	}
}
