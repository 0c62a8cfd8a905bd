package datasets

import (
	"io"

	"github.com/livesteer/livesteer/internal/table"
)

// WriteDelivery writes a delivery trace as Parquet, with timestamps in microseconds and nulls for what is unknown.
func WriteDelivery(w io.Writer, rows []Delivery) error {
	out := NewDeliveryWriter(w)
	if err := out.Write(rows); err != nil {
		return err
	}
	return out.Close()
}

// A DeliveryWriter writes a trace in pieces, as [WriteDelivery] does at once. Its memory is bounded.
type DeliveryWriter struct{ out table.Writer }

// NewDeliveryWriter begins a trace on w.
func NewDeliveryWriter(w io.Writer) *DeliveryWriter {
	return &DeliveryWriter{table.NewParquetWriter(w, deliveryFields())}
}

func deliveryFields() []table.Field {
	fields := []table.Field{{Name: "time", Type: table.Time}, {Name: "group"}, {Name: "cdn"}, {Name: "arm"}}
	metrics := MetricNames()
	for _, name := range append([]string{"viewers", "new_viewers", "mbps"}, metrics[:]...) {
		fields = append(fields, table.Field{Name: name, Type: table.Number})
	}
	return fields
}

// Write adds rows to the trace.
func (w *DeliveryWriter) Write(rows []Delivery) error {
	for i := range rows {
		row := &rows[i]
		w.out.Time(row.Time)
		w.out.Text(row.Group)
		w.out.Text(row.CDN)
		w.out.Text(row.Arm)
		w.out.Number(row.Viewers)
		w.out.Number(row.NewViewers)
		w.out.Number(row.Mbps)
		for _, metric := range row.Metrics {
			w.out.Number(metric)
		}
		if err := w.out.EndRow(); err != nil {
			return err
		}
	}
	return nil
}

// Close completes the trace, which cannot be read without it. It does not close the underlying writer.
func (w *DeliveryWriter) Close() error { return w.out.Close() }
