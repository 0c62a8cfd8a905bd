package features

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

// GridOptions adjusts [FromDelivery].
type GridOptions struct {
	Epoch         time.Duration // default one minute
	MbpsPerViewer float64       // for rows without Mbps; default 2.5
	CDNs          []string      // the grid's CDNs, in order; default: the trace's, sorted
	Warn          func(string)  // told what was moved, merged or mended; may be nil
}

// FromDelivery puts a trace on the epoch grid. Groups are sorted by name.
func FromDelivery(rows []datasets.Delivery, o GridOptions) (*Grid, error) {
	if len(rows) == 0 {
		return nil, errors.New("the trace has no rows")
	}
	epoch := cmp.Or(o.Epoch, time.Minute)
	groups, cdns := map[string]bool{}, map[string]bool{}
	first, last := rows[0].Time, rows[0].Time
	for _, row := range rows {
		groups[row.Group], cdns[row.CDN] = true, true
		if row.Time.Before(first) {
			first = row.Time
		} else if row.Time.After(last) {
			last = row.Time
		}
	}
	if o.CDNs == nil {
		o.CDNs = slices.Sorted(maps.Keys(cdns))
	}
	first = first.Truncate(epoch)
	g := NewGrid(first, epoch, int(last.Sub(first)/epoch)+1, slices.Sorted(maps.Keys(groups)), o.CDNs)
	for _, row := range rows {
		group, _ := slices.BinarySearch(g.Groups, row.Group)
		cdn := slices.Index(g.CDNs, row.CDN)
		if cdn < 0 {
			return nil, fmt.Errorf("the trace has a CDN %q that the configuration lacks", row.CDN)
		}
		if math.IsNaN(row.Mbps) {
			row.Mbps = row.Viewers * cmp.Or(o.MbpsPerViewer, 2.5)
		}
		g.Track(group, cdn)[row.Time.Sub(first)/epoch] = Cell{float32(row.Viewers), float32(row.NewViewers), float32(row.Mbps),
			[3]float32{float32(row.Metrics[0]), float32(row.Metrics[1]), float32(row.Metrics[2])}}
	}
	return g, nil
}
