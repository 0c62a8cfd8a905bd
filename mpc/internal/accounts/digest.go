package accounts

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// A period's samples are asked about several times an epoch, and only the newest change. So what the older ones come to
// is kept in a digest, by the sample with which they begin. Sums run from left to right with or without one, so no
// answer depends on what was asked before.
const (
	unsettled   = 6   // the newest samples, which no digest holds
	mostDigests = 128 // of one account: more than the days of any bill
)

// A digest sums up an account's samples, up to but not including to.
type digest struct {
	to             int
	sorted         []float64 // lowest first
	sum, totalPeak float64
}

// add takes in the samples up to a later end.
func (d *digest) add(a *Account, to int) {
	entries := a.ledger.Book.within(clock.Between(d.to, to))
	for i := range entries {
		mbps, total := a.read(&entries[i])
		d.sum, d.totalPeak = d.sum+mbps, max(d.totalPeak, total)

		at := len(d.sorted)
		if len(entries) == 1 {
			at, _ = slices.BinarySearch(d.sorted, mbps)
		}
		d.sorted = slices.Insert(d.sorted, at, mbps)
	}
	if len(entries) > 1 {
		slices.Sort(d.sorted)
	}
	d.to = max(d.to, to)
}

// forget drops all digests.
func (l *Ledger) forget() {
	l.digested, l.watched = math.MinInt, map[int]*watched{}
	for i := range l.Accounts {
		l.Accounts[i].digests, l.Baseline[i].digests = map[int]*digest{}, map[int]*digest{}
	}
}

// settled returns what the book holds of a span, and how much of that a digest may hold.
func (l *Ledger) settled(s clock.Span) (held clock.Span, to int) {
	book := l.Book.Held()
	held = s.Within(book)
	to = min(held.To, book.To-unsettled)
	l.digested = max(l.digested, to)
	return held, to
}

// consult calls use with the older and the newer samples of a span. The newer digest's sum and peak are of both.
func (a *Account) consult(s clock.Span, use func(older []float64, newer *digest)) {
	a.ledger.mu.Lock()
	defer a.ledger.mu.Unlock()
	s, settled := a.ledger.settled(s)

	older := a.digests[s.From]
	if older == nil || older.to > s.To {
		keep := older == nil && settled > s.From
		older = &digest{to: s.From}
		if keep && len(a.digests) >= mostDigests {
			clear(a.digests)
		}
		if keep {
			a.digests[s.From] = older
		}
	}
	older.add(a, settled)

	newer := digest{to: older.to, sorted: make([]float64, 0, unsettled), sum: older.sum, totalPeak: older.totalPeak}
	newer.add(a, s.To)
	use(older.sorted, &newer)
}

// Highest returns the highest sample in a span.
func (a *Account) Highest(s clock.Span) float64 { return a.NthHighest(s, 0) }

// NthHighest counts from 0 in a span's samples.
func (a *Account) NthHighest(s clock.Span, n int) (mbps float64) {
	a.consult(s, func(older []float64, newer *digest) {
		if n >= len(older)+len(newer.sorted) {
			return
		}
		// These many of the older samples come before the nth, whatever the newer ones are.
		certain := max(0, n-len(newer.sorted))
		mbps = top(older[:len(older)-certain], newer.sorted, n-certain+1)[n-certain]
	})
	return mbps
}

// highest returns up to n of a span's samples, highest first.
func (a *Account) highest(s clock.Span, n int) (samples []float64) {
	a.consult(s, func(older []float64, newer *digest) { samples = top(older, newer.sorted, n) })
	return samples
}

// top returns up to n numbers of two rising lists, highest first.
func top(a, b []float64, n int) []float64 {
	both := slices.Concat(a[max(0, len(a)-n):], b)
	slices.Sort(both)
	slices.Reverse(both)
	return both[:min(n, len(both))]
}

// TotalPeak returns the highest sample in a span of the groups that the account meters, on all CDNs together.
func (a *Account) TotalPeak(s clock.Span) (mbps float64) {
	a.consult(s, func(_ []float64, newer *digest) { mbps = newer.totalPeak })
	return mbps
}

// Above counts the samples in a span that exceed a level.
func (a *Account) Above(s clock.Span, level float64) (count int) {
	a.consult(s, func(older []float64, newer *digest) {
		count = stats.Above(older, level) + stats.Above(newer.sorted, level)
	})
	return count
}

func (a *Account) gigabytes(s clock.Span) (gb float64) {
	a.consult(s, func(_ []float64, newer *digest) { gb = newer.sum * GBPerSample })
	return gb
}

// watched is the digest of what all accounts share.
type watched struct {
	to    int
	slots int // that have rows
	viewing
}

func (w *watched) add(b *Book, to int) {
	entries := b.within(clock.Between(w.to, to))
	w.viewing.add(entries)
	for i := range entries {
		w.slots += entries[i].Slots.count()
	}
	w.to = max(w.to, to)
}

func (l *Ledger) watchedIn(s clock.Span) watched {
	l.mu.Lock()
	defer l.mu.Unlock()
	s, settled := l.settled(s)

	whole := watched{to: s.From}
	older := l.watched[s.From]
	if older == nil && settled > s.From {
		if len(l.watched) >= mostDigests {
			clear(l.watched)
		}
		older = &watched{to: s.From}
		l.watched[s.From] = older
	}
	if older != nil && older.to <= s.To {
		older.add(&l.Book, settled)
		whole = *older
	}
	whole.add(&l.Book, s.To)
	return whole
}

// Metrics is Book.Metrics, but quick when it is asked of one period again and again.
func (l *Ledger) Metrics(s clock.Span) (means datasets.Metrics, viewerSeconds float64) {
	w := l.watchedIn(s)
	return w.means()
}
