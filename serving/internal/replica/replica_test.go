package replica

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/internal/testutil/testbundle"
	"github.com/livesteer/livesteer/mpc"
	"github.com/livesteer/livesteer/serving/internal/store"
)

// newTestReplica returns one that has not been started. Package serving tests recovery and clusters from end to end.
func newTestReplica(t *testing.T) *Replica {
	t.Helper()
	noSecrets := func() (func(), error) { return func() {}, nil }
	files := &Files{Config: filepath.Join(t.TempDir(), "config.yaml"), Model: testbundle.Dir(t), ReadSecrets: noSecrets}
	const contract = "billing: peak, tiers: [{price: 1}]"
	config := "cdns: [{name: alpha, " + contract + "}, {name: beta, " + contract + "}]"
	must(t, os.WriteFile(files.Config, []byte(config), 0o644))
	must(t, files.Load())
	storage, err := store.Open(t.Context(), store.Options{Dir: t.TempDir()})
	must(t, err)
	t.Cleanup(storage.Close)
	r, err := Open(t.Context(), storage, files, slog.New(slog.DiscardHandler))
	must(t, err)
	return r
}

func TestPanicOfTheControllerHoldsTheLastSplit(t *testing.T) {
	r := newTestReplica(t)
	m, err := rebuild(t.Context(), r.Entries, nil, r.Files.Setup(), 0)
	must(t, err)
	groups := len(m.Decisions.Groups)
	m.controller = nil
	if err := m.decide(); err != nil || len(m.Decisions.Groups) != groups || len(m.Decisions.Warnings) != 1 {
		t.Errorf("got %v with the warnings %q", err, m.Decisions.Warnings)
	}
}

func TestPanicWhileAbsorbingLeavesAWarning(t *testing.T) {
	r := newTestReplica(t)
	m, err := rebuild(t.Context(), r.Entries, nil, r.Files.Setup(), 0)
	must(t, err)
	setup := m.setup
	m.setup = nil
	must(t, m.absorb(t.Context(), store.Entry{Seq: 7, Kind: KindRows}))
	m.setup = setup
	must(t, m.decide())

	v := &View{Published: m.publishable(), Config: setup.config, Bundle: setup.bundle, Decisions: m.Decisions}
	v.addWarnings()
	if got := strings.Join(v.Decisions.Warnings, "; "); !strings.Contains(got, "the last is number 7") {
		t.Errorf("the warnings are %q", got)
	}
}

func TestAnEventTooFarAheadBlamesTheRightKey(t *testing.T) {
	v, far := &View{Published: &Published{}, Decisions: &mpc.Decisions{}}, latestEvent.AddDate(1, 0, 0)
	for key, start := range map[string]time.Time{"start": far, "end": latestEvent.Add(-time.Hour)} {
		err := checkEvent(v, mpc.Event{Name: "final", Viewers: 100, Start: start, End: start.Add(2 * time.Hour)})
		if err == nil || !strings.Contains(err.Error(), key+": the event must lie") {
			t.Errorf("%s: got %v", key, err)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
