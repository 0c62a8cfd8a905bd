package replica

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/livesteer/livesteer/internal/experiment"
	"github.com/livesteer/livesteer/serving/internal/rowlog"
	"github.com/livesteer/livesteer/serving/internal/store"
)

const (
	CheckpointBlob    = "checkpoint" // its name in the store
	checkpointVersion = 1
)

// A checkpoint is a machine after some entry. It only saves time: the log alone gives the same bill.
// It is stored as a gob, which matches fields by name.
type checkpoint struct {
	Version    int
	Setup      string // its fingerprint
	CDNs       []string
	Limits     mbpsLimits
	Published  []byte // as JSON, because gob would turn a pointer to 0 into nil
	Controller []byte
	Index      rowlog.Index
}

func (m *machine) checkpoint() ([]byte, error) {
	c := checkpoint{Version: checkpointVersion, Setup: m.setup.fingerprint(), CDNs: cdnsAndAliases(m.setup.config)}
	c.Index, c.Limits = m.index, mbpsLimitsOf(m.setup.config)
	var err error
	if c.Published, err = json.Marshal(&m.Published); err != nil {
		return nil, err
	}
	if c.Controller, err = m.controller.MarshalBinary(); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = gob.NewEncoder(&out).Encode(&c)
	return out.Bytes(), err
}

// restore revives a checkpoint under the given files. It reports whether they differ from those it was made under.
func restore(entries *Log, files *Setup, data []byte) (m *machine, changed bool, err error) {
	var c checkpoint
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&c); err != nil {
		return nil, false, err
	}
	switch {
	case c.Version != checkpointVersion:
		return nil, false, fmt.Errorf("it is of version %d", c.Version)
	case !slices.Equal(c.CDNs, cdnsAndAliases(files.config)):
		return nil, false, errors.New("the list of CDNs has changed")
	case c.Limits != mbpsLimitsOf(files.config):
		return nil, false, errors.New("the limits on a row's Mbps have changed")
	}
	m = &machine{setup: files, index: c.Index, entries: entries, log: entries.log}
	if err := json.Unmarshal(c.Published, &m.Published); err != nil {
		return nil, false, err
	}
	if m.controller, err = experiment.Restore(files.config, files.model(), c.Controller); err != nil {
		return nil, false, err
	}
	changed = c.Setup != files.fingerprint()
	if changed {
		m.recallArms()
		m.setOverrides()
		m.setEvents()
		m.Overview = nil
		err = m.decide()
	}
	return m, changed, err
}

// recallArms hands on the outages that an experiment's arms have found. Whatever follows them starts from the
// controller that keeps the accounts, which has decided nothing meanwhile.
func (m *machine) recallArms() {
	if m.Experiment != nil && m.Decisions != nil {
		m.controller.Recall(m.Decisions, m.Experiment.Arms)
	}
}

// rebuild makes a machine from the log alone, up to an entry. It decides once, at the end: the bill comes out the
// same, and a month takes seconds instead of hours. One that is to steer needs the archive, to know of outages.
func rebuild(ctx context.Context, entries *Log, archive *Archive, files *Setup, last uint64) (*machine, error) {
	fresh, err := experiment.New(files.config, files.model())
	if err != nil {
		return nil, err
	}
	if archive != nil {
		if err := archive.recall(ctx, fresh, files.config.Epoch); err != nil {
			entries.log.Error("cannot read all of the last decisions, so an outage may have to be found again",
				"error", err)
		}
	}

	m := &machine{setup: files, controller: fresh, entries: entries, log: entries.log}
	m.index.Epoch, m.Calendar = files.config.Epoch, calendarOf(files.config.Billing)
	if err := entries.Scan(ctx, last, func(entry store.Entry) error { return m.absorb(ctx, entry) }); err != nil {
		return nil, err
	}
	m.Applied = last
	return m, m.decide()
}

// recoverMachine returns the best machine that the store offers, and whether the stored checkpoint already equals it.
func (l *leader) recoverMachine(ctx context.Context, last uint64) (m *machine, saved bool, err error) {
	files, err := l.shelf.choose(ctx, l.Store, l.Files.Setup())
	if err != nil {
		return nil, false, err
	}
	data, _, err := l.Store.Blob(ctx, CheckpointBlob, 0)
	if err == nil {
		var changed bool
		m, changed, err = restore(l.Entries, files, data)
		if err == nil && m.Applied > last {
			l.log.Error("the log has lost its end; restore a backup, or post the observations again",
				"last_entry", last, "had", m.Applied)
			err = errors.New("it is ahead of the log")
		}
		if err == nil && m.Calendar == "" { // it is of a release that believed every row
			var doubts bool
			if doubts, err = m.holdsDoubts(ctx); err != nil {
				return nil, false, err
			} else if doubts {
				err = errors.New("it has billed values that cannot be true; " +
					"if the viewers are only a sample, raise telemetry.max_mbps_per_viewer")
			}
		}
		if err == nil {
			return m, !changed, nil
		}
	} else if !errors.Is(err, store.ErrNoBlob) && !errors.Is(err, store.ErrDamaged) {
		return nil, false, err
	}
	if last > 0 {
		l.log.Warn("cannot use the checkpoint; rebuilding from the log", "reason", err)
	}
	m, err = rebuild(ctx, l.Entries, l.Archive, files, last)
	return m, false, err
}

// trim drops the entries that neither a checkpoint of this machine nor a rebuild will need.
func (m *machine) trim(ctx context.Context) (err error) {
	for name, kind := range kinds() {
		keepFrom := m.Applied + 1
		if kind.keepFrom != nil {
			keepFrom = min(keepFrom, kind.keepFrom(m))
		}
		err = errors.Join(err, m.entries.Trim(ctx, name, keepFrom))
	}
	return err
}
