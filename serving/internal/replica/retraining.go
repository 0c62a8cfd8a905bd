package replica

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"runtime/debug"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/serving/internal/access"
	"github.com/livesteer/livesteer/serving/internal/retrain"
	"github.com/livesteer/livesteer/serving/internal/store"
)

// A retraining is two entries: the request, and later the outcome. Between them the leader trains on the side.
const (
	kindRetrain   = "retrain"
	kindRetrained = "retrained"

	bySchedule = "schedule"
)

// A modelRequest is an entry that asks for a retraining or a rollback.
type modelRequest struct {
	Seq  uint64 `json:"seq,omitempty"` // its place in the log, once applied
	By   string `json:"by,omitempty"`
	From string `json:"from,omitempty"` // the model that a rollback is to replace
}

// An outcome is the entry that ends a retraining.
type outcome struct {
	Retraining
	Blob    string `json:"blob,omitempty"`    // that holds a model to take
	Against string `json:"against,omitempty"` // the model that was in force when it began
}

// Retrain has the leader train on the rows stored so far. It returns a view whose ModelState.Last is the outcome.
// If ctx ends first, the training goes on.
func (r *Replica) Retrain(ctx context.Context) (*View, error) {
	seq, err := r.appendJSON(ctx, kindRetrain, modelRequest{By: access.Caller(ctx)})
	if err != nil {
		return nil, err
	}
	v, err := r.await(ctx, seq)
	for err == nil && (v.ModelState.Last == nil || v.ModelState.Last.Request < seq) {
		select {
		case <-v.replaced:
			v = r.Now()
		case <-ctx.Done():
			err = ctx.Err()
		case <-r.life.Done():
			err = ErrClosed
		}
	}
	return v, err
}

func (r *Replica) appendJSON(ctx context.Context, kind string, value any) (uint64, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return 0, err
	}
	return r.append(ctx, kind, data)
}

func askToRetrain(l *leader, _ context.Context, entry store.Entry) error {
	var request modelRequest
	_ = json.Unmarshal(entry.Data, &request) // a retraining needs none of it
	l.machine.Applied, l.machine.Asked = entry.Seq, modelRequest{Seq: entry.Seq, By: request.By}
	return nil
}

// isAsked reports whether a request awaits its outcome.
func (l *leader) isAsked() bool {
	return l.machine.Asked.Seq > 0 && (l.shelf.Last == nil || l.shelf.Last.Request < l.machine.Asked.Seq)
}

// nextTraining returns the observed time at which the schedule is due, or the zero time.
func (l *leader) nextTraining() time.Time {
	m := l.machine
	every := m.setup.config.Retrain.Every
	if every == 0 || m.Newest.IsZero() {
		return time.Time{}
	}

	since := m.index.First()
	if trained := m.setup.bundle.Record.To; trained.After(since) {
		since = trained
	}
	if last := l.shelf.Last; last != nil && last.To.After(since) {
		since = last.To
	}
	return since.Add(every)
}

// tendTraining starts what is asked for or due, when the leader has caught up with the log. Requests that come during a
// training share the next one.
func (l *leader) tendTraining(ctx context.Context) error {
	m := l.machine
	if l.training {
		return nil
	}
	if !l.isAsked() {
		if next := l.nextTraining(); next.IsZero() || m.observedUntil().Before(next) {
			return nil
		}
		_, err := l.appendJSON(ctx, kindRetrain, modelRequest{By: bySchedule})
		return err
	}

	t := training{
		leader: l, machine: machine{setup: m.setup, index: m.index}, horizon: m.Horizon,
		// Were it run again, a training that takes more memory than there is would end every leader in turn.
		interrupted: m.Asked.Seq <= l.inherited,
	}
	t.machine.index.Pages = maps.Clone(m.index.Pages)
	t.outcome = outcome{
		Retraining: Retraining{Request: m.Asked.Seq, By: m.Asked.By, Began: time.Now().UTC(), To: m.observedUntil()},
		Blob:       l.shelf.freeBlob(), Against: m.setup.bundle.ID(),
	}
	l.training = true
	l.background.Go(func() { t.run(ctx) })
	return nil
}

// A training runs beside its leader, and reads nothing of it that changes.
type training struct {
	leader      *leader
	machine     machine // only the setup and the index, as they were
	horizon     time.Time
	interrupted bool
	outcome     outcome
}

func (t *training) run(ctx context.Context) {
	l, o := t.leader, &t.outcome
	l.log.Info("retraining", "by", o.By)
	o.Outcome, o.Reason = t.attempt(ctx)
	o.Ended = time.Now().UTC()

	for ctx.Err() == nil {
		if _, err := l.appendJSON(ctx, kindRetrained, o); err == nil {
			return
		} else if errors.As(err, new(*json.UnsupportedValueError)) || errors.Is(err, store.ErrTooLarge) {
			o.Comparison, o.Warnings = nil, nil
		}
		store.Sleep(ctx, failurePause)
	}
}

func (t *training) attempt(ctx context.Context) (outcome, reason string) {
	l, setup := t.leader, t.machine.setup
	defer func() { // steering must outlive it
		if cause := recover(); cause != nil {
			l.log.Error("the training failed", "error", cause, "stack", string(debug.Stack()))
			outcome, reason = Failed, "the training failed; the server's log has the cause"
		}
	}()

	switch {
	case t.interrupted:
		return Failed, "the instance that was training stopped; ask again"
	case l.Trainer == nil:
		return Failed, "the leader was built without a trainer"
	}

	trace := retrain.Trace{Options: features.GridOptions{
		Epoch: setup.config.Epoch, MbpsPerViewer: setup.config.MbpsPerViewer, CDNs: setup.config.CDNNames(),
	}}
	var badRows error
	err := t.machine.index.Scan(t.horizon, time.Time{}, l.Entries.Fetch(ctx), func(rows []datasets.Delivery) error {
		badRows = trace.Add(believed(setup.config, setup.bundle, t.machine.configured(rows)))
		return badRows
	})
	if err != nil && badRows == nil {
		return Failed, "the observations cannot be read: " + err.Error()
	}

	var result retrain.Result
	if err == nil {
		result, err = t.fit(ctx, &trace)
	}
	t.outcome.Comparison, t.outcome.Warnings = result.Comparison, result.Warnings
	if err != nil {
		return Untrainable, "the stored observations give no model: " + err.Error()
	}
	return t.judge(ctx, result)
}

func (t *training) fit(ctx context.Context, trace *retrain.Trace) (retrain.Result, error) {
	grid, err := trace.Grid()
	if err != nil {
		return retrain.Result{}, err
	}
	setup := t.machine.setup
	w := setup.config.QoS.Weights
	return retrain.Job{
		Trainer: t.leader.Trainer, InForce: setup.model(), Effort: setup.config.Retrain.Effort,
		Weights: datasets.Metrics{w.Startup, w.StallFreq, w.StallRate},
	}.Run(ctx, grid)
}

// judge stores a model that is to be taken.
func (t *training) judge(ctx context.Context, result retrain.Result) (outcome, reason string) {
	t.outcome.Model, reason = result.Bundle.ID(), "it is the first model"
	if c := result.Comparison; c != nil {
		if reason = c.String(); !c.NoWorse() {
			return Worse, "the new model is worse, and was not taken: " + reason
		}
	}

	data, err := result.Bundle.MarshalBinary()
	if err == nil {
		err = t.leader.lease.Put(ctx, t.outcome.Blob, data)
	}
	if err != nil {
		return Failed, "the new model cannot be stored: " + err.Error()
	}
	return Taken, reason
}

// endRetraining applies an outcome. A restart may bring the entry again when the shelf already has it.
func endRetraining(l *leader, ctx context.Context, entry store.Entry) error {
	var o outcome
	if err := json.Unmarshal(entry.Data, &o); err != nil {
		l.log.Error("skipped an unreadable retraining", "entry", entry.Seq, "error", err)
		l.machine.Applied = entry.Seq
		return nil
	}

	if entry.Seq > l.shelf.Applied {
		if err := l.shelve(ctx, l.shelfAfter(ctx, &o, entry)); err != nil {
			return err
		}
		l.log.Info("retraining ended", "outcome", o.Outcome, "reason", o.Reason, "took", o.Ended.Sub(o.Began))
	}

	l.training = false
	l.machine.Applied = entry.Seq
	l.machine.note(entry, Change{Kind: kindRetrain, Action: o.Outcome, Name: o.Model, By: o.By, Reason: o.Reason})
	l.save(ctx) // under another model, the entries before this one could not be replayed exactly
	return nil
}

// shelfAfter returns the shelf with an outcome on it. A reload or a rollback during the training can still undo it.
func (l *leader) shelfAfter(ctx context.Context, o *outcome, entry store.Entry) shelf {
	setup, next := l.machine.setup, l.shelf
	next.Applied, next.Last = entry.Seq, &o.Retraining
	if o.Outcome != Taken || o.Model == setup.bundle.ID() {
		return next
	}

	taken := next
	taken.Current, taken.Previous = &storedModel{ID: o.Model, Blob: o.Blob, Since: entry.Time}, setup.stored
	taken.File = l.Files.Setup().bundle.ID()
	switch chosen, err := taken.choose(ctx, l.Store, l.Files.Setup()); {
	case o.Against != setup.bundle.ID():
		o.Outcome, o.Reason = Failed, "another model came into force during the training; ask again"
	case err == nil && chosen.passedOver != "":
		o.Outcome, o.Reason = Failed, chosen.passedOver
	default:
		return taken
	}
	return next
}
