package replica

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/livesteer/livesteer/serving/internal/store"
)

const (
	publishedBlob = "published"

	// A checkpoint is due when replaying the entries since the last would take this long, and at least
	// checkpointRatio times as long as a checkpoint takes. That bounds both recovery and the cost of checkpoints.
	MaxReplay       = time.Second
	checkpointRatio = 5

	failurePause = 500 * time.Millisecond
	lastWords    = 5 * time.Second // for the checkpoint at shutdown
)

// A leader applies the log and publishes the answers, for as long as it holds the lease.
type leader struct {
	*Replica
	lease   *store.Lease
	machine *machine

	backlog      uint64 // the log's end when the lease was won; nothing older is published
	unpublished  bool
	archiveFails bool

	shelf     shelf
	inherited uint64 // the last entry from before the lease was won
	training  bool   // an outcome is to come

	replayCost time.Duration // of the entries since the last checkpoint
	saveAt     time.Duration // the replay cost at which the next is due
}

// campaign leads whenever it can, until the replica's life ends.
func campaign(r *Replica) {
	for r.life.Err() == nil {
		lease, err := r.Store.Campaign(r.life)
		if err != nil {
			return
		}
		if r.Store.Clustered() {
			r.log.Info("won the lease")
		}
		(&leader{Replica: r, lease: lease, saveAt: MaxReplay}).lead()
		r.leading.Store(false)
		lease.Release()
	}
}

func (l *leader) lead() {
	ctx := l.lease.Context()
	reported := ""
	for ctx.Err() == nil {
		err := l.step(ctx)
		if err == nil || ctx.Err() != nil {
			reported = ""
			continue
		}
		if err.Error() != reported {
			reported = err.Error()
			l.log.Error("cannot follow the log; the last decisions stand", "error", err)
		}
		store.Sleep(ctx, failurePause)
	}
	if errors.Is(context.Cause(ctx), store.ErrDeposed) {
		l.log.Warn("lost the lease to another instance")
	} else if l.machine != nil && l.Store.Connected() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastWords)
		defer cancel()
		l.keepAdvice(ctx)
		if l.replayCost > 0 {
			l.save(ctx)
		}
	}
}

// step does the next piece of work. After an error it can simply be called again.
func (l *leader) step(ctx context.Context) error {
	if l.machine == nil {
		return l.takeOver(ctx)
	}
	if err := l.closePastPeriods(ctx); err != nil {
		return err
	}
	if l.unpublished && l.machine.Applied >= l.backlog {
		if err := l.publish(ctx); err != nil {
			return err
		}
	}
	l.keepAdvice(ctx)
	if !l.unpublished && l.replayCost >= l.saveAt {
		l.save(ctx)
	}

	began := time.Now()
	entry, err := l.Entries.Next(ctx, l.machine.Applied)
	if errors.Is(err, store.ErrNoEntry) {
		l.backlog = 0
		if l.unpublished {
			return nil
		}
		if err := l.tendTraining(ctx); err != nil {
			return err
		}
		l.Entries.Wait(ctx)
		return l.expireOrders(ctx)
	} else if err != nil {
		return err
	}

	if lead := kinds()[entry.Kind].lead; lead != nil {
		err = lead(l, ctx, entry)
	} else if err = l.machine.absorb(ctx, entry); err == nil {
		err = l.machine.decide()
	} else if errors.Is(err, store.ErrNoEntry) {
		return l.forgetLostBatches(ctx, err)
	}
	if err == nil {
		l.unpublished = true
		l.replayCost += time.Since(began)
		l.counts.decide.Observe(time.Since(began).Seconds())
	}
	return err
}

// forgetLostBatches copes with a damaged disk. Rows that cannot be read back cannot be taken back, and would count
// twice when they are sent again.
func (l *leader) forgetLostBatches(ctx context.Context, cause error) error {
	l.log.Error("the log has lost a batch; rebuilding without it, so post the period's observations again",
		"error", cause)
	m, err := rebuild(ctx, l.Entries, l.Archive, l.machine.setup, l.machine.Applied)
	if err == nil {
		l.machine = m
		l.save(ctx)
	}
	return err
}

func (l *leader) takeOver(ctx context.Context) error {
	size, err := l.Entries.Size(ctx)
	if err != nil {
		return err
	}
	if err := l.History.journal.CatchUp(ctx); err != nil {
		return err
	}
	if err := l.readShelf(ctx); err != nil {
		return err
	}
	if l.Entries.keeper, err = l.Statements.Keeper(ctx, l.lease, l.log); err != nil {
		return err
	}
	m, saved, err := l.recoverMachine(ctx, size.Last)
	if err != nil {
		return err
	}
	l.machine, l.backlog, l.inherited, l.unpublished = m, size.Last, size.Last, true
	if !saved {
		l.save(ctx) // from here on, a restart repeats exactly these decisions
	}
	if err := l.expireOrders(ctx); err != nil {
		l.log.Error("cannot end the overrides that ran out", "error", err)
	}
	return nil
}

// expireOrders ends the orders that have run out. Going through the log keeps the wall clock out of the state.
func (l *leader) expireOrders(ctx context.Context) error {
	now := time.Now().UTC()
	if !slices.ContainsFunc(l.machine.Orders, func(o Order) bool { return !o.Until.After(now) }) {
		return nil
	}
	seq, err := appendOrder(ctx, l.Replica, Order{Kind: orderExpire, Until: now})
	l.backlog = max(l.backlog, seq)
	return err
}

func (l *leader) publish(ctx context.Context) error {
	if err := l.History.record(ctx, l.machine); err != nil {
		l.log.Error("the history will be written later", "error", err) // steering goes on
	}
	if err := l.Entries.keeper.Publish(ctx); err != nil {
		l.log.Error("the statements will be written later", "error", err)
	}

	p := l.machine.publishable()
	p.ModelState = l.modelState()
	if l.Store.Clustered() {
		data, err := json.Marshal(p)
		if err == nil {
			err = l.lease.Put(ctx, publishedBlob, data)
		}
		if err != nil {
			return fmt.Errorf("publish: %w", err)
		}
		l.announced.Ring()
	}
	l.unpublished = false
	l.leading.Store(true)
	l.Show(p, l.machine.setup)
	return nil
}

// save writes a checkpoint and trims the log. A failure costs only a longer replay.
func (l *leader) save(ctx context.Context) {
	began := time.Now()
	data, err := l.machine.checkpoint()
	if err == nil {
		err = l.History.record(ctx, l.machine) // the entries before a checkpoint are not applied again
	}
	if err == nil {
		err = l.Entries.keeper.Save(ctx)
	}
	if err == nil {
		err = l.lease.Put(ctx, CheckpointBlob, data)
	}
	if err == nil {
		err = l.machine.trim(ctx)
	}
	if err != nil {
		if ctx.Err() == nil {
			l.counts.checkpointFailures.Inc()
			l.log.Error("cannot write a checkpoint", "error", err)
		}
		l.saveAt = l.replayCost + MaxReplay
		return
	}
	l.replayCost, l.saveAt = 0, max(MaxReplay, checkpointRatio*time.Since(began))
	l.log.Debug("wrote a checkpoint", "entry", l.machine.Applied, "bytes", len(data), "took", time.Since(began))
}
