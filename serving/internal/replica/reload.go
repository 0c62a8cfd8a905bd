package replica

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/livesteer/livesteer/serving/internal/access"
	"github.com/livesteer/livesteer/serving/internal/store"
)

const (
	kindReload        = "reload"
	kindRefusedReload = "reload_refused" // by the instance that was asked
)

// A reloadRequest is an entry of either kind.
type reloadRequest struct {
	By      string `json:"by,omitempty"`
	Refused string `json:"refused,omitempty"` // why
}

// ErrBadReload means that a file was bad, and the old ones stay in force.
var ErrBadReload = errors.New("nothing was reloaded")

// Reload has every instance read its files again, and returns once the decisions follow from the leader's.
func (r *Replica) Reload(ctx context.Context) (err error) {
	defer func() { noteReload(r, "reload failed", err) }()
	if err := r.WaitReady(ctx); err != nil {
		return err
	}
	request := reloadRequest{By: access.Caller(ctx)}
	if _, err := r.Files.read(); err != nil {
		request.Refused = err.Error()
	}
	data, err := json.Marshal(request)
	if err != nil {
		return err
	}
	if request.Refused != "" {
		_, _ = r.Record(ctx, kindRefusedReload, data) // only for the history: the fault in the files matters more
		return fmt.Errorf("%w: %s", ErrBadReload, request.Refused)
	}

	// The leader may be another instance, and must change over between two entries.
	v, err := r.Record(store.Urgent(ctx), kindReload, data)
	if err == nil && v.ReloadError != "" {
		err = fmt.Errorf("%w: %s", ErrBadReload, v.ReloadError)
	}
	return err
}

func noteReload(r *Replica, failure string, err error) {
	if err != nil {
		r.counts.reloadFailed.Set(1)
		r.log.Error(failure, "error", err)
	} else {
		r.counts.reloadFailed.Set(0)
	}
}

// reload applies a reload entry. Bad files are an outcome to publish, not an error to try again.
func reload(l *leader, ctx context.Context, entry store.Entry) error {
	files, err := l.Files.read()
	var chosen *Setup
	if err == nil {
		chosen, err = l.shelf.choose(ctx, l.Store, files)
	}
	if err == nil && chosen.fingerprint() != l.machine.setup.fingerprint() {
		err = l.changeOver(ctx, chosen)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}

	l.machine.Applied, l.machine.Reloaded, l.machine.ReloadError = entry.Seq, entry.Seq, ""
	if err != nil {
		l.machine.ReloadError = err.Error()
	} else {
		l.Files.use(files)
		l.machine.setup = chosen
		l.log.Info("reloaded", "config", checksum(files.text), "model", chosen.bundle.ID())
	}
	l.machine.noteReload(entry, l.machine.ReloadError)
	l.save(ctx) // the old files are gone, so the entries before this one could not be replayed exactly
	return nil
}

func passRefusedReload(l *leader, _ context.Context, entry store.Entry) error {
	l.machine.Applied = entry.Seq
	l.machine.noteReload(entry, "")
	return nil
}

func (m *machine) noteReload(entry store.Entry, refused string) {
	request := reloadRequest{Refused: refused}
	_ = json.Unmarshal(entry.Data, &request) // a reload needs none of it

	change := Change{Kind: kindReload, Action: "done", By: request.By, Reason: request.Refused}
	if request.Refused != "" {
		change.Action = "refused"
	}
	m.note(entry, change)
}

func (l *leader) changeOver(ctx context.Context, files *Setup) error {
	state, err := l.machine.checkpoint()
	if err != nil {
		return err
	}
	next, _, err := restore(l.Entries, files, state)
	if err != nil {
		l.log.Info("rebuilding from the log for the new files", "reason", err)
		if next, err = rebuild(ctx, l.Entries, l.Archive, files, l.machine.Applied); err != nil {
			return err
		}
	}
	next.noted, next.Asked = l.machine.noted, l.machine.Asked
	l.machine = next
	return nil
}
