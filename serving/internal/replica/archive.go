package replica

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/livesteer/livesteer/internal/experiment"
	"github.com/livesteer/livesteer/serving/internal/store"
)

// mostUnstored bounds the views that wait for storage. No rows arrive while that fails, so few ever do.
const mostUnstored = 32

// ErrNoAdvice means that no decision is on record for a time.
var ErrNoAdvice = errors.New("no decision is on record")

// An Archive keeps what was advised, for as long as rows are kept. The log could not tell it again: the model and
// the configuration of the time are gone, and the silence of telemetry was never in it.
//
// An epoch has one piece of advice, which more rows replace. An order, an event, other files or a silence begins
// another.
type Archive struct {
	log *store.Log

	mu       sync.Mutex
	unstored []keyedView

	newest  keyedView // guarded by mu
	trimmed time.Time // the horizon at the last trim; only the leader uses it
}

type keyedView struct {
	*View
	key adviceKey
}

// add takes note of a view that this instance has put into force as the leader.
func (a *Archive) add(v *View) {
	a.mu.Lock()
	defer a.mu.Unlock()
	key := keyOf(v)
	if a.newest.View != nil && onlyRowsDiffer(a.newest.View, v) {
		key = a.newest.key
	}
	a.newest = keyedView{v, key}
	a.unstored = append(a.unstored[max(0, len(a.unstored)-mostUnstored):], a.newest)
}

func keyOf(v *View) adviceKey { return adviceKey{v.Decisions.Epoch, v.shown, v.Stale} }

func onlyRowsDiffer(a, b *View) bool {
	return a.Decisions.Epoch.Equal(b.Decisions.Epoch) && a.Stale == b.Stale && a.Fallback == b.Fallback &&
		a.ConfigText == b.ConfigText && a.Model == b.Model &&
		slices.EqualFunc(a.Announced, b.Announced, func(a, b Announcement) bool { return a.Seq == b.Seq }) &&
		slices.EqualFunc(a.Orders, b.Orders, func(a, b Order) bool { return a.Seq == b.Seq })
}

// flush stores the views that wait, and drops what is older than the rows. After a failure it can be called again.
func (a *Archive) flush(ctx context.Context) error {
	for {
		a.mu.Lock()
		waiting := a.unstored
		a.mu.Unlock()
		if len(waiting) == 0 {
			return nil
		}

		next := waiting[0]
		data, err := adviceOf(next.View).encode()
		if err == nil {
			_, err = a.log.Append(ctx, next.key.String(), data)
		}
		if err != nil && data != nil && !errors.Is(err, store.ErrTooLarge) {
			return err // which a second try may mend
		}

		a.mu.Lock()
		a.unstored = slices.DeleteFunc(a.unstored, func(v keyedView) bool { return v.View == next.View })
		a.mu.Unlock()
		if err := errors.Join(err, a.trim(ctx, next.Horizon)); err != nil {
			return err
		}
	}
}

func (a *Archive) trim(ctx context.Context, horizon time.Time) error {
	if !horizon.After(a.trimmed) {
		return nil
	}
	a.trimmed = horizon
	old, err := a.lastWhile(ctx, func(k adviceKey) bool { return k.epoch.Before(horizon) })
	if err != nil || old.Seq == 0 {
		return err
	}
	return a.log.Trim(ctx, ">", old.Seq+1)
}

// lastWhile bisects for the last entry of which something holds that, once false, stays so. Its Seq is 0 if none.
func (a *Archive) lastWhile(ctx context.Context, holds func(adviceKey) bool) (last store.Entry, err error) {
	size, err := a.log.Size(ctx)
	for low, high := uint64(0), size.Last; err == nil && low < high; {
		middle := low + (high-low)/2
		var entry store.Entry
		entry, err = a.log.Next(ctx, middle)
		if err == nil && holds(parseAdviceKey(entry.Kind)) {
			last, low = entry, entry.Seq
		} else if err == nil || errors.Is(err, store.ErrNoEntry) {
			high, err = middle, nil
		}
	}
	return last, err
}

// A candidate is advice that has not been decoded yet.
type candidate struct {
	key  adviceKey
	read func() (*Advice, error)
}

func stored(entry store.Entry) candidate {
	return candidate{parseAdviceKey(entry.Kind), func() (*Advice, error) { return decodeAdvice(entry.Data) }}
}

// At returns what was advised for the epoch of a time. If nothing was decided for it, that is the advice that stood at
// that time by the wall clock. The present view counts too, since it may not be stored yet.
func (a *Archive) At(ctx context.Context, present *View, at time.Time) (*Advice, error) {
	epoch := at.Truncate(present.Config.Epoch)
	if epoch.Before(present.Horizon) {
		return nil, fmt.Errorf("%w before %s; server.retention_days says how long they are kept",
			ErrNoAdvice, present.Horizon.Format(time.RFC3339))
	}
	ctx, cancel := context.WithTimeout(ctx, appendPatience)
	defer cancel()

	candidates, err := a.madeFor(ctx, epoch)
	if err != nil {
		return nil, err
	}
	inForce := candidate{keyOf(present), func() (*Advice, error) { return adviceOf(present), nil }}
	if inForce.key.epoch.Equal(epoch) {
		candidates = append(candidates, inForce)
	}
	if len(candidates) > 0 {
		return choose(candidates, at).read()
	}

	if !at.After(time.Now()) {
		if !inForce.key.since.After(at) {
			return inForce.read()
		}
		held, err := a.lastWhile(ctx, func(k adviceKey) bool { return !k.since.After(at) })
		if err != nil {
			return nil, err
		} else if held.Seq > 0 {
			return stored(held).read()
		}
	}
	return nil, fmt.Errorf("%w for the epoch of %s: it is still to come, or its rows were posted together with later "+
		"ones; the newest is for %s", ErrNoAdvice, epoch.UTC().Format(time.RFC3339), inForce.key.epoch.Format(time.RFC3339))
}

// madeFor returns an epoch's advice, oldest first.
func (a *Archive) madeFor(ctx context.Context, epoch time.Time) (all []candidate, err error) {
	for seq := uint64(0); ; {
		entry, err := a.log.NextOf(ctx, fmt.Sprintf("%d.>", epoch.Unix()), seq)
		if errors.Is(err, store.ErrNoEntry) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
		all, seq = append(all, stored(entry)), entry.Seq
	}
}

// recalledEpochs is how many a rebuilt controller is told of: enough to learn each CDN's usual take-up from.
const recalledEpochs = 60

// recall gives a controller the advice of the last epochs on record, but for what stood while telemetry had stopped.
func (a *Archive) recall(ctx context.Context, to *experiment.Controller, epoch time.Duration) error {
	newest, err := a.lastWhile(ctx, func(adviceKey) bool { return true })
	if err != nil || newest.Seq == 0 {
		return err
	}
	from := parseAdviceKey(newest.Kind).epoch.Add(-recalledEpochs * epoch)
	entry, err := a.lastWhile(ctx, func(k adviceKey) bool { return k.epoch.Before(from) })

	var unreadable error
	for err == nil && entry.Seq < newest.Seq {
		entry, err = a.log.Next(ctx, entry.Seq)
		if err != nil || parseAdviceKey(entry.Kind).stale {
			continue
		}
		if advice, err := decodeAdvice(entry.Data); err != nil {
			unreadable = err
		} else if advice.Decisions != nil {
			to.Recall(advice.Decisions, advice.Arms)
		}
	}
	return errors.Join(err, unreadable)
}

// choose returns the last advice that had been given by a time. If all came later, as in a replay, it returns the last
// from before telemetry stopped.
func choose(candidates []candidate, at time.Time) candidate {
	for _, c := range slices.Backward(candidates) {
		if !c.key.since.After(at) {
			return c
		}
	}
	for _, c := range slices.Backward(candidates) {
		if !c.key.stale {
			return c
		}
	}
	return candidates[0]
}

// keepAdvice never fails, since steering goes on without the archive.
func (l *leader) keepAdvice(ctx context.Context) {
	err := l.Archive.flush(ctx)
	if err != nil && !l.archiveFails && ctx.Err() == nil {
		l.log.Error("cannot put the decisions on record", "error", err)
	}
	l.archiveFails = err != nil
}
