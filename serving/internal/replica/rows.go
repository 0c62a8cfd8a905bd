package replica

import (
	"context"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/serving/internal/store"
)

// KindRows is the kind of entry that holds a batch of observations.
const KindRows = "rows"

// Observe takes rows over and stores all or none. It returns warnings about them, once this instance's view has them.
func (r *Replica) Observe(ctx context.Context, rows []datasets.Delivery) ([]string, error) {
	v, count := r.Now(), len(rows)
	rename(v.Config, rows)
	if err := checkRows(v, rows, time.Now()); err != nil {
		return nil, err
	}
	rows, warnings, err := normalize(v, rows)
	if err != nil || len(rows) == 0 {
		return warnings, err
	}
	warnings = append(warnings, misspelt(v, rows)...)
	doubted, doubts := doubtsOf(v, rows)
	warnings = append(warnings, doubts...)

	if err := r.committer.submit(ctx, rows); err != nil {
		return nil, err
	}
	r.counts.rows.Add(float64(count))
	r.counts.doubted.Add(float64(doubted))
	return warnings, nil
}

func absorbRows(m *machine, ctx context.Context, entry store.Entry) error {
	// What a row before the horizon would replace is forgotten, and no bill needs it.
	rows := m.renamed(m.entries.Rows(entry))
	rows = slices.DeleteFunc(rows, func(d datasets.Delivery) bool { return d.Time.Before(m.Horizon) })
	if err := m.prepareStatements(ctx, timesOf(rows)); err != nil {
		return err
	}
	change, err := m.index.Add(entry.Seq, rows, m.fetchRenamed(ctx))
	if err != nil {
		return err
	}

	rows, replaced := m.configured(change.Come), m.configured(change.Gone)
	m.keepStatements(entry, replaced, rows) // each judges them by the limits of its own time
	cfg, bundle := m.setup.config, m.setup.bundle
	rows, replaced = believed(cfg, bundle, rows), believed(cfg, bundle, replaced)
	if len(replaced) > 0 {
		m.controller.Retract(replaced)
	}
	m.controller.Observe(rows)
	m.controller.Received(entry.Time)
	m.Largest = max(m.Largest, largestAudience(rows))

	m.scorer.expect(m.Decisions, m.Newest)
	m.scorer.count(rows, 1)
	m.scorer.count(replaced, -1)

	for i := range rows {
		if rows[i].Time.After(m.Newest) {
			m.Newest, m.Advanced = rows[i].Time, entry.Time
		}
	}
	if score, ok := m.scorer.score(m.Newest); ok {
		m.ForecastError = &score
	}
	m.forgetEvents()

	// Moving in whole hours, the horizon is rarely a reason to visit the index.
	horizon := m.Newest.AddDate(0, 0, -m.setup.config.Server.RetentionDays).Truncate(time.Hour)
	if horizon.After(m.Horizon) {
		m.Horizon = horizon
		m.index.Forget(horizon)
	}
	return nil
}

// largestAudience returns the most viewers that the rows give one epoch.
func largestAudience(rows []datasets.Delivery) (largest float64) {
	viewers := map[int64]float64{}
	for i := range rows {
		epoch := rows[i].Time.Unix()
		viewers[epoch] += rows[i].Viewers
		largest = max(largest, viewers[epoch])
	}
	return largest
}

// configured drops the rows of CDNs that have left the configuration since they were stored.
func (m *machine) configured(rows []datasets.Delivery) []datasets.Delivery {
	cdns := m.setup.config.CDNNames()
	rename(m.setup.config, rows)
	return slices.DeleteFunc(rows, func(row datasets.Delivery) bool { return !slices.Contains(cdns, row.CDN) })
}

func oldestBatch(m *machine) uint64 { return m.index.Oldest() }
