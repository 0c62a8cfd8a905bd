package dashboard

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/mpc"
	"github.com/livesteer/livesteer/serving/internal/replica"
	"github.com/livesteer/livesteer/serving/internal/rowlog"
	"github.com/livesteer/livesteer/serving/internal/store"
)

const (
	timelineSpan = 24 * time.Hour
	groupEpochs  = 60 // how long each group's own counts are kept

	// The first look goes back through the log until one of these is reached.
	lookBackRows    = 2_000_000
	lookBackEntries = 20_000
	lookBackMisses  = 100 // entries in a row without a recent row
)

// A timeline is the recent traffic, for the dashboard's charts. It reads the log only when someone looks, so it adds
// nothing to the cost of an observation, and works on any instance of a cluster.
type timeline struct {
	seq    uint64 // the last entry read
	index  rowlog.Index
	epochs map[int64]*epochTotals // by Unix time

	reported [3]bool // the metrics that any row had

	config  string          // by whose regions it was added up
	regions map[lane]string // of the groups that are in one
}

// A lane is a group or a region on a CDN.
type lane struct{ cdn, name string }

type epochTotals struct {
	cdns    map[string]traffic
	regions map[lane]float64   // Mbps; the region is empty for the CDN's own terms
	groups  map[string]traffic // nil once the epoch is older than groupEpochs
	metrics [3]struct{ sum, viewers float64 }
}

type traffic struct{ viewers, arrivals, mbps float64 }

func (t traffic) plus(u traffic, times float64) traffic {
	return traffic{t.viewers + times*u.viewers, t.arrivals + times*u.arrivals, t.mbps + times*u.mbps}
}

// catchUp reads the entries that a view reflects. After an error it can be called again.
func (t *timeline) catchUp(ctx context.Context, v *replica.View, entries *replica.Log) error {
	if t.config != v.ConfigText {
		*t = timeline{}
	}

	oldest := v.Newest.Add(-timelineSpan)
	if t.epochs == nil || v.Applied > t.seq+lookBackMisses {
		start, err := t.lookBack(ctx, v.Applied, oldest, entries)
		if err != nil {
			return err
		}
		if t.epochs == nil || start > t.seq {
			*t = timeline{seq: start, index: rowlog.Index{Epoch: v.Config.Epoch}, epochs: map[int64]*epochTotals{}}
			t.config, t.regions = v.ConfigText, regionsOf(v.Config.CDNs)
		}
	}
	groupsFrom := v.Newest.Add(-groupEpochs * v.Config.Epoch).Unix()
	for t.seq < v.Applied {
		entry, err := entries.Next(ctx, t.seq)
		if errors.Is(err, store.ErrNoEntry) || err == nil && entry.Seq > v.Applied {
			break
		} else if err != nil {
			return err
		}
		if entry.Kind == replica.KindRows {
			rows := slices.DeleteFunc(entries.Rows(entry),
				func(d datasets.Delivery) bool { return !d.Time.After(oldest) })
			change, err := t.index.Add(entry.Seq, rows, entries.Fetch(ctx))
			if err != nil {
				return err
			}
			t.add(v.Believed(change.Gone), -1, groupsFrom, v.Config.MbpsPerViewer)
			t.add(v.Believed(change.Come), 1, groupsFrom, v.Config.MbpsPerViewer)
		}
		t.seq = entry.Seq
	}
	t.index.Forget(oldest)
	maps.DeleteFunc(t.epochs, func(at int64, e *epochTotals) bool {
		if at <= groupsFrom {
			e.groups = nil
		}
		return at <= oldest.Unix()
	})
	return nil
}

func regionsOf(cdns []mpc.Contract) map[lane]string {
	regions := map[lane]string{}
	for _, cdn := range cdns {
		for _, region := range cdn.Regions {
			for _, group := range region.Groups {
				regions[lane{cdn.Name, group}] = region.Name
			}
		}
	}
	return regions
}

// lookBack returns the entry after which the rows newer than oldest begin, or the last one read if that is later.
func (t *timeline) lookBack(ctx context.Context, last uint64, oldest time.Time, entries *replica.Log) (uint64, error) {
	seq, rows, misses := last, 0, 0
	for ; seq > t.seq && last-seq < lookBackEntries && rows < lookBackRows && misses < lookBackMisses; seq-- {
		entry, err := entries.Get(ctx, seq)
		if err != nil && !errors.Is(err, store.ErrNoEntry) {
			return 0, err
		}
		misses++
		if entry.Kind == replica.KindRows {
			batch := entries.Rows(entry)
			rows += len(batch)
			if slices.ContainsFunc(batch, func(row datasets.Delivery) bool { return row.Time.After(oldest) }) {
				misses = 0
			}
		}
	}
	return seq, nil
}

func (t *timeline) add(rows []datasets.Delivery, sign float64, groupsFrom int64, mbpsPerViewer float64) {
	for i := range rows {
		row := &rows[i]
		e := t.epochs[row.Time.Unix()]
		if e == nil {
			e = &epochTotals{cdns: map[string]traffic{}, regions: map[lane]float64{}, groups: map[string]traffic{}}
			t.epochs[row.Time.Unix()] = e
		}
		own := traffic{row.Viewers, row.NewViewers, row.Mbps}
		if math.IsNaN(own.mbps) {
			own.mbps = row.Viewers * mbpsPerViewer
		}
		e.cdns[row.CDN] = e.cdns[row.CDN].plus(own, sign)
		e.regions[lane{row.CDN, t.regions[lane{row.CDN, row.Group}]}] += sign * own.mbps
		if row.Time.Unix() > groupsFrom && e.groups != nil {
			e.groups[row.Group] = e.groups[row.Group].plus(own, sign)
		}
		for m, value := range row.Metrics {
			if !math.IsNaN(value) {
				t.reported[m] = true
				e.metrics[m].sum += sign * value * row.Viewers
				e.metrics[m].viewers += sign * row.Viewers
			}
		}
	}
}

// A DashboardSample holds the means over the observed epochs of five minutes, or of one epoch if that is longer.
type DashboardSample struct {
	Time     int64          `json:"time"` // Unix seconds
	Viewers  float64        `json:"viewers"`
	QoS      *float64       `json:"qos"`
	Metrics  mpc.QoSMetrics `json:"metrics"`
	Mbps     []float64      `json:"mbps"`     // by part of the bill
	Arrivals []float64      `json:"arrivals"` // by CDN
}

func sampleSeconds(v *replica.View) int64 { return int64(max(5*time.Minute, v.Config.Epoch).Seconds()) }

func (t *timeline) samples(v *replica.View) []DashboardSample {
	cdns, step, times := v.Config.CDNNames(), sampleSeconds(v), slices.Sorted(maps.Keys(t.epochs))
	samples := []DashboardSample{}
	for len(times) > 0 {
		s := DashboardSample{Time: times[0] / step * step}
		s.Mbps, s.Arrivals = make([]float64, len(v.Bill.CDNs)), make([]float64, len(cdns))
		n, _ := slices.BinarySearch(times, s.Time+step)
		var sums, viewers datasets.Metrics
		for _, at := range times[:n] {
			e := t.epochs[at]
			for c, name := range cdns {
				s.Viewers += e.cdns[name].viewers / float64(n)
				s.Arrivals[c] += e.cdns[name].arrivals / float64(n)
			}
			for i, part := range v.Bill.CDNs {
				s.Mbps[i] += e.regions[lane{part.Name, part.Region}] / float64(n)
			}
			for m, metric := range e.metrics {
				sums[m], viewers[m] = sums[m]+metric.sum, viewers[m]+metric.viewers
			}
		}
		s.QoS, s.Metrics = t.judge(v, sums, viewers)
		samples, times = append(samples, s), times[n:]
	}
	return samples
}

// judge turns sums of metrics over viewers into their means and a QoS. Without one of the model's metrics a sample
// would look better than it was, so it then has no QoS.
func (t *timeline) judge(v *replica.View, sums, viewers datasets.Metrics) (*float64, mpc.QoSMetrics) {
	counted := v.Bundle.Metrics
	if v.Model == "" {
		counted = t.reported
	}

	var means [3]*float64
	var scored datasets.Metrics
	complete := slices.Contains(counted[:], true)
	for m := range sums {
		if viewers[m] > 1e-6 {
			means[m] = new(sums[m] / viewers[m])
		}
		if counted[m] && means[m] != nil {
			scored[m] = *means[m]
		} else if counted[m] {
			complete = false
		}
	}

	metrics := mpc.QoSMetrics{Startup: means[0], StallFreq: means[1], StallRate: means[2]}
	if !complete {
		return nil, metrics
	}
	return new(v.Config.QoS.Weights.Score(scored)), metrics
}

// A DashboardEpoch is what was observed of one group in one epoch.
type DashboardEpoch struct {
	Time     int64   `json:"time"` // Unix seconds
	Viewers  float64 `json:"viewers"`
	Arrivals float64 `json:"arrivals"`
}

func (t *timeline) epochsOf(v *replica.View, group string) []DashboardEpoch {
	epochs := []DashboardEpoch{}
	for age := groupEpochs - 1; age >= 0; age-- {
		at := v.Newest.Add(-time.Duration(age) * v.Config.Epoch).Unix()
		if e := t.epochs[at]; e != nil {
			if own, seen := e.groups[group]; seen {
				epochs = append(epochs, DashboardEpoch{at, own.viewers, own.arrivals})
			}
		}
	}
	return epochs
}
