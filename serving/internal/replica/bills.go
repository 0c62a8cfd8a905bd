package replica

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/mpc"
	"github.com/livesteer/livesteer/serving/internal/store"
)

// redrawEvery bounds the age of the published overview, which takes a pass over the whole period.
const redrawEvery = 30 * time.Minute

// timesOf returns the rows' epochs, each once where the rows are in order.
func timesOf(rows []datasets.Delivery) (times []time.Time) {
	for i := range rows {
		if i == 0 || !rows[i].Time.Equal(rows[i-1].Time) {
			times = append(times, rows[i].Time)
		}
	}
	return times
}

// prepareStatements reads the closed periods that an entry of those times will change.
func (m *machine) prepareStatements(ctx context.Context, times []time.Time) error {
	if m.entries.keeper == nil {
		return nil
	}
	return m.entries.keeper.Prepare(ctx, times)
}

// keepStatements closes and corrects periods by an entry's rows, before the controller observes them.
func (m *machine) keepStatements(entry store.Entry, replaced, rows []datasets.Delivery) {
	times := timesOf(rows)
	if slices.ContainsFunc(times, m.Drawn.After) {
		m.Drawn = time.Time{}
	}
	if keeper := m.entries.keeper; keeper != nil {
		keeper.Close(entry.Seq, m.controller.Real(), m.setup.config.Billing, times)
		keeper.Observe(entry.Seq, times, m.underEveryName(replaced), m.underEveryName(rows))
	}
}

// redraw brings the overview up to date, if it is due or older rows have changed it.
func (m *machine) redraw() {
	due := m.Newest.Truncate(redrawEvery)
	if m.Overview == nil || !due.Equal(m.Drawn) || m.Bill.From.After(m.Drawn) {
		m.Overview, m.Drawn = m.controller.Real().Overview(), due
	}
}

func calendarOf(b mpc.Billing) string {
	return fmt.Sprintf("%s %s %d", b.Period, b.Timezone, max(1, b.StartDay))
}

// closePastPeriods gives statements to the periods in the log that have none: those of a release that kept none, or of
// another calendar. A rebuild does just that, as it goes.
func (l *leader) closePastPeriods(ctx context.Context) error {
	m := l.machine
	calendar := calendarOf(m.setup.config.Billing)
	if m.Calendar == calendar {
		return nil
	}

	l.log.Info("making statements of the past periods in the log")
	if _, err := rebuild(ctx, l.Entries, nil, m.setup, m.Applied); err != nil {
		return err
	}
	m.Calendar, m.Bill, l.unpublished = calendar, m.controller.Bill(), true // an older release's bill has no baseline
	m.redraw()
	l.save(ctx)
	return nil
}

// runningStatement returns the running period with all its samples, on any instance. Only the leader's machine has
// them, so it makes one of its own, from the checkpoint and the entries since.
func (r *Replica) runningStatement(ctx context.Context, v *View) (*mpc.Statement, error) {
	entries := &Log{Log: r.Entries.Log, log: r.log} // without the keeper, it stores nothing
	files := *r.Files.Setup()
	files.config, files.text = v.Config, v.ConfigText

	var m *machine
	data, _, err := r.Store.Blob(ctx, CheckpointBlob, 0)
	if err == nil {
		m, _, err = restore(entries, &files, data)
	}
	if err == nil {
		absorb := func(entry store.Entry) error { return m.absorb(ctx, entry) }
		err = entries.ScanAfter(ctx, m.Applied, v.Applied, absorb)
	} else {
		m, err = rebuild(ctx, entries, nil, &files, v.Applied)
	}
	if err != nil {
		return nil, err
	}
	return m.controller.Real().Statement(v.Newest), nil
}
