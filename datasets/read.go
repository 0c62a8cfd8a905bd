package datasets

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/livesteer/livesteer/internal/table"
)

// Options settles what a file cannot tell by itself. The zero value reads an unambiguous file.
type Options struct {
	Columns  map[string]string // our name for a column to the file's
	Location *time.Location    // of times without a zone; default UTC
	Epoch    time.Duration     // of a trace made from a session log; default one minute
	Warn     func(string)      // told what was set aside or assumed; may be nil
	Progress io.Writer         // where a long read shows its progress; may be nil
}

func read(ctx context.Context, path string, o Options, fields ...table.Field) (*table.Table, error) {
	for _, name := range []string{"group", "arm", "unique_id"} {
		fields = append(fields, table.Field{Name: name, Optional: true})
	}
	for _, name := range MetricNames() {
		fields = append(fields, table.Field{Name: name, Type: table.Number, Optional: true})
	}
	return table.Read(ctx, path, table.Options{Columns: o.Columns, Location: o.Location, Warn: o.Warn, Progress: o.Progress}, fields)
}

func metricsOf(t *table.Table, row int) (m Metrics) {
	for i, name := range MetricNames() {
		m[i] = t.Column(name).Number(row)
	}
	return m
}

// ReadDelivery reads a delivery trace.
func ReadDelivery(ctx context.Context, path string, o Options) ([]Delivery, error) {
	t, err := read(ctx, path, o, table.Field{Name: "time", Type: table.Time}, table.Field{Name: "cdn"},
		table.Field{Name: "viewers", Type: table.Number}, table.Field{Name: "new_viewers", Type: table.Number},
		table.Field{Name: "mbps", Type: table.Number, Optional: true})
	if err != nil {
		return nil, err
	}
	rows := make([]Delivery, t.Rows)
	for i := range rows {
		rows[i] = Delivery{t.Column("time").Time(i), cmp.Or(t.Column("group").Text(i), DefaultGroup), t.Column("cdn").Text(i),
			t.Column("arm").Text(i), t.Column("viewers").Number(i), t.Column("new_viewers").Number(i), t.Column("mbps").Number(i), metricsOf(t, i)}
	}
	return rows, nil
}

// ReadSessions reads a session log.
func ReadSessions(ctx context.Context, path string, o Options) ([]Session, error) {
	t, err := read(ctx, path, o, table.Field{Name: "start", Type: table.Time}, table.Field{Name: "cdn", Optional: true},
		table.Field{Name: "duration_s", Type: table.Number})
	if err != nil {
		return nil, err
	}
	rows := make([]Session, t.Rows)
	for i := range rows {
		rows[i] = Session{t.Column("start").Time(i), t.Column("duration_s").Number(i), cmp.Or(t.Column("group").Text(i), DefaultGroup),
			t.Column("cdn").Text(i), t.Column("arm").Text(i), metricsOf(t, i)}
	}
	return rows, nil
}

// ReadSeries reads one series for each unique_id.
func ReadSeries(ctx context.Context, path string, o Options) ([]Series, error) {
	t, err := read(ctx, path, o, table.Field{Name: "time", Type: table.Time}, table.Field{Name: "value", Type: table.Number})
	if err != nil {
		return nil, err
	}
	var all []Series
	index := map[string]int{}
	for i := range t.Rows {
		id := cmp.Or(t.Column("unique_id").Text(i), DefaultGroup)
		if _, ok := index[id]; !ok {
			index[id] = len(all)
			all = append(all, Series{ID: id})
		}
		s := &all[index[id]]
		s.Times, s.Values = append(s.Times, t.Column("time").Time(i)), append(s.Values, t.Column("value").Number(i))
	}
	return all, nil
}
