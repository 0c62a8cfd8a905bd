package accounts

import (
	"slices"

	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// enoughToPlan is the coverage from which a book's gaps change no plan enough to be worth filling.
const enoughToPlan = 0.9

// Filled returns the ledger to plan by at a sample. The CDNs' own meters ran on through epochs without rows, so if the
// running period has many, it is a copy in which they are estimated. Otherwise it is the ledger itself.
// Hours that were [OffAir] stay empty; usuallyOff says of a sample whether it is, where the book has no other day.
func (l *Ledger) Filled(now int, usuallyOff func(sample int) bool) *Ledger {
	period := l.Main.SpanOf(now)
	if l.Coverage(period) >= enoughToPlan {
		return l
	}
	// What precedes the first row is no gap, and that row's sample may have begun before it.
	seen := period.Within(clock.Between(l.Book.FirstTraffic()+1, l.Book.Held().To))
	past := l.End().Unix() - int64(seen.From)*clock.SampleSeconds
	if seen.Len() <= 0 || float64(l.CoveredSeconds(period)) >= enoughToPlan*float64(past) {
		return l
	}

	book, offAir := l.Book, l.Book.offAir(usuallyOff)
	book.Entries, book.Parts = slices.Clone(book.Entries), slices.Clone(book.Parts)
	for i := seen.From - book.First; i < seen.To-book.First; i++ {
		e, slots := &book.Entries[i], clock.SampleSeconds/l.slotSeconds()
		if i == len(book.Entries)-1 {
			slots = e.Slots.end() // the rest is still to come
		}

		if covered := e.Slots.count(); covered > 0 {
			e.scale(float64(slots) / float64(covered))
		} else if len(e.Usage) == 0 && slots > 0 && !offAir[i] {
			*e = book.standIn(i)
		}
	}

	filled := NewLedger(l.settings)
	_ = filled.Restore(book) // the regions are the same
	return filled
}

// offAir tells it of each entry.
func (b *Book) offAir(usually func(sample int) bool) []bool {
	first := b.FirstTraffic()
	entries := b.Entries[first-b.First:]
	silent := make([]bool, len(entries))
	for i := range entries {
		silent[i] = entries[i].Slots == slots{} && !entries[i].served()
	}
	return append(make([]bool, first-b.First), OffAir(silent, func(i int) bool { return usually(first + i) })...)
}

// standIn returns what stands for an entry without rows: the one before if the gap is new, else that of the day before.
func (b *Book) standIn(i int) entry {
	e := b.Entries[i-1]
	if i >= clock.SamplesPerDay && !b.HasRows(clock.Between(b.First+i-shortGap, b.First+i)) {
		e = b.Entries[i-clock.SamplesPerDay]
	}
	e.Slots, e.Usage = slots{}, nil
	return e
}

// scale multiplies an entry's traffic and viewing. It changes nothing that a copy of the entry shares.
func (e *entry) scale(factor float64) {
	times := func(mbps *shares.PerCDN) {
		for cdn := range mbps {
			mbps[cdn] *= factor
		}
	}
	times(&e.Mbps)
	e.Parts = slices.Clone(e.Parts)
	for part := range e.Parts {
		times(&e.Parts[part])
	}

	e.Viewed *= factor
	for m := range e.Metric {
		e.Metric[m], e.Weight[m] = e.Metric[m]*factor, e.Weight[m]*factor
	}
}
