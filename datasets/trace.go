package datasets

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/livesteer/livesteer/internal/table"
)

// A Trace is a delivery trace whose rows are made as they are needed, so that they never all take memory at once.
// A small session log in many groups makes tens of millions.
type Trace struct {
	name  string
	rows  int
	maker rowMaker
}

// A rowMaker yields rows in slices that it reuses.
type rowMaker interface {
	inTimeOrder(yield func([]Delivery) bool)
	byGroup(yield func([]Delivery) bool)
}

// OpenTrace reads and checks a table as [ReadDelivery] does.
func OpenTrace(ctx context.Context, path string, o Options) (*Trace, error) {
	t, err := load(ctx, path, o, kindDelivery, kindSessions)
	if err != nil {
		return nil, err
	}
	return traceOf(t, o)
}

// Len returns the number of rows.
func (t *Trace) Len() int { return t.rows }

// Rows yields all rows in order of time, some at once. Each slice is overwritten by the next.
func (t *Trace) Rows() iter.Seq[[]Delivery] { return t.maker.inTimeOrder }

// Groups yields the rows of one group at a time, in order of name. Each slice is overwritten by the next.
func (t *Trace) Groups() iter.Seq[[]Delivery] { return t.maker.byGroup }

// Changed returns a trace whose rows pass through a function, which may change their values in place.
func (t *Trace) Changed(change func([]Delivery)) *Trace {
	return &Trace{t.name, t.rows, changedTrace{t.maker, change}}
}

type changedTrace struct {
	maker  rowMaker
	change func([]Delivery)
}

func (t changedTrace) inTimeOrder(yield func([]Delivery) bool) { t.maker.inTimeOrder(t.before(yield)) }
func (t changedTrace) byGroup(yield func([]Delivery) bool)     { t.maker.byGroup(t.before(yield)) }

func (t changedTrace) before(yield func([]Delivery) bool) func([]Delivery) bool {
	return func(rows []Delivery) bool {
		t.change(rows)
		return yield(rows)
	}
}

func (t *Trace) all() ([]Delivery, error) {
	const mostSessionRows = 50_000_000 // 7.6 GB

	if _, isLog := t.maker.(*sessionTrace); isLog && t.rows > mostSessionRows {
		return nil, fmt.Errorf("%s: its sessions make a trace of %d rows, and at most %d are held at once; "+
			"use fewer groups, a longer epoch or a shorter period",
			t.name, t.rows, mostSessionRows)
	}

	rows := make([]Delivery, 0, t.rows)
	for some := range t.Rows() {
		rows = append(rows, some...)
	}
	return rows, nil
}

func traceOf(t *table.Table, o Options) (*Trace, error) {
	dropStrays(t, o)
	if t.Shape == kindSessions {
		return traceOfSessions(t, o)
	}

	tracks := tracksOf(t)
	if err := dropRepeats(t, tracks, o.Repeats == "add").judge(t, o); err != nil {
		return nil, err
	}
	rows := 0
	for _, own := range tracks {
		rows += len(own)
	}
	return &Trace{t.Name, rows, tableTrace{t, tracks}}, nil
}

// A tableTrace is the rows of a delivery table that are in its tracks.
type tableTrace struct {
	*table.Table
	tracks []track
}

func (t tableTrace) inTimeOrder(yield func([]Delivery) bool) {
	order := survivors(t.Table, t.tracks)
	sortByTime(order, t.Columns[0].Micros)

	var rows []Delivery
	for some := range slices.Chunk(order, rowsPerCheck) {
		rows = t.appendRows(rows[:0], some)
		if !yield(rows) {
			return
		}
	}
}

func (t tableTrace) byGroup(yield func([]Delivery) bool) {
	groups := t.Column("group")
	groupOf := func(rows track) string { return groups.Text(int(rows[0])) }
	tracks := slices.SortedStableFunc(slices.Values(t.tracks), func(a, b track) int {
		return cmp.Compare(groupOf(a), groupOf(b))
	})

	var rows []Delivery
	for from, to := 0, 0; from < len(tracks); from = to {
		count := 0
		for ; to < len(tracks) && groupOf(tracks[to]) == groupOf(tracks[from]); to++ {
			count += len(tracks[to])
		}

		rows = slices.Grow(rows[:0], count)
		for _, own := range tracks[from:to] {
			rows = t.appendRows(rows, own)
		}
		if !yield(rows) {
			return
		}
	}
}

func (t tableTrace) appendRows(rows []Delivery, indexes []uint32) []Delivery {
	when, group, cdn := t.Column("time"), t.Column("group"), t.Column("cdn")
	arm, source := t.Column("arm"), t.Column("source")
	viewers, arrivals, mbps := t.Column("viewers"), t.Column("new_viewers"), t.Column("mbps")
	failed, metrics := t.Column("failed_starts"), metricColumnsOf(t.Table)

	for _, index := range indexes {
		row := int(index)
		rows = append(rows, Delivery{
			Time: when.Time(row), Group: cmp.Or(group.Text(row), DefaultGroup), CDN: cdn.Text(row), Arm: arm.Text(row),
			Viewers: viewers.Number(row), NewViewers: arrivals.Number(row), Mbps: mbps.Number(row),
			Metrics: metrics.at(row), Source: source.Text(row), FailedStarts: CountOf(failed.Number(row)),
		})
	}
	return rows
}
