// Package present turns observations into a view of the coming epoch: who is watching where, how many will come, how
// each CDN is doing, and which shares each may be given.
package present

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/events"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// Settings are what a view takes from the configuration.
type Settings struct {
	Epoch          time.Duration
	MbpsPerViewer  float64
	Forecaster     string // the model that steers
	CDNs           []string
	TrainedAs      []string // their names in the bundle
	Cautious       bool     // a CDN that the models have not seen must earn its share
	Weights        Weights  // zero for the metrics that the models lack
	CollapseFactor float64
	Delay          *time.Duration           // of telemetry; nil if it is to be measured
	Guarded        bool                     // new viewers avoid failing CDNs, and every CDN gets a trickle
	Bounds         shares.Bounds            // of a group that is not in GroupBounds
	GroupBounds    map[string]shares.Bounds // by name
}

// Weights turn metrics into harm, which is minus QoS. Policies work with harm because it is positive and adds up.
type Weights [3]float64

// Harm returns the weighted sum of the metrics that are known.
func (w Weights) Harm(metrics datasets.Metrics) float64 {
	total := 0.0
	for m, weight := range w {
		if !math.IsNaN(metrics[m]) {
			total += weight * metrics[m]
		}
	}
	return total
}

// State is all that a view learns as it runs. It is saved as a gob, which matches fields by name at every depth.
type State struct {
	Seen    bool
	Newest  int      // epoch
	Groups  []*Group // by name
	Drained [shares.MaxCDNs]bool
	Pins    []Pin // by group
	Probes  [shares.MaxCDNs]Probe

	Timing   Timing
	Releases releaseFit
	Memories []memory // by group
}

// A Pin is a split that an operator has fixed.
type Pin struct {
	Group string
	Split shares.PerCDN
}

// A View is what is known of all groups.
type View struct {
	Settings
	State
	Bundle *models.Bundle
	Stay   Stay
	Events []events.Event // past ones too
	Crowds []Crowd        // as of the latest outlooks
	byName map[string]*Group

	newcomer   [shares.MaxCDNs]bool
	pastCrowds func() events.Record // reads the whole trace, once and only if there is an event
}

// New returns a view that has observed nothing. Until it has, its time is the end of the training trace.
func New(settings Settings, bundle *models.Bundle) *View {
	v := &View{Settings: settings, Bundle: bundle, Stay: newStay(bundle.Watch, settings.Epoch)}
	v.Newest = -1
	if h := bundle.History; h != nil && len(h.Arrivals) > 0 {
		v.Newest += v.EpochOf(h.Start) + len(h.Arrivals[0])
	}
	v.pastCrowds = sync.OnceValue(v.tracedCrowds)
	v.index()
	v.findNewcomers()
	return v
}

// Restore takes over a saved state. If that was made with other models, it keeps what was observed.
func (v *View) Restore(saved State, sameModels bool) {
	if !saved.Seen {
		saved.Newest = v.Newest
	}
	v.State = saved
	for _, g := range v.Groups {
		if !sameModels && g.started() {
			v.refit(g)
		}
		if g.started() && g.InForce == (shares.PerCDN{}) { // saved before splits were kept
			g.InForce, g.Hourly = g.Split, v.seedBitrates(g.Name)
			g.serve(served{Epoch: g.Open + 1, Split: g.Split})
		}
	}
	v.index()
}

// index makes the groups known by name, and adds those that the bundle or the configuration names.
func (v *View) index() {
	v.byName = map[string]*Group{}
	for _, g := range v.Groups {
		v.byName[g.Name] = g
	}
	for _, name := range slices.Concat(v.Bundle.Groups, slices.Collect(maps.Keys(v.GroupBounds))) {
		v.Group(name)
	}
}

// EpochOf numbers epochs from 1970.
func (v *View) EpochOf(t time.Time) int { return clock.EpochOf(t, v.Epoch) }

// TimeOf returns when an epoch begins.
func (v *View) TimeOf(epoch int) time.Time { return clock.EpochTime(epoch, v.Epoch) }

// Group returns the named group, adding it if it is new.
func (v *View) Group(name string) *Group {
	g := v.byName[name]
	if g == nil {
		g = &Group{Name: name}
		byName := func(g *Group, name string) int { return strings.Compare(g.Name, name) }
		at, _ := slices.BinarySearchFunc(v.Groups, name, byName)
		v.byName[name], v.Groups = g, slices.Insert(v.Groups, at, g)
	}
	return g
}

// Post adds a row of a CDN to its group, or with sign -1 takes it back.
func (v *View) Post(row *datasets.Delivery, cdn int, mbps, sign float64) {
	epoch := v.EpochOf(row.Time)
	if !v.Seen {
		// What was assumed of the time before the first observation is forgotten.
		v.Seen, v.Newest, v.Timing = true, epoch, Timing{}
		for _, g := range v.Groups {
			*g = Group{Name: g.Name}
		}
	}
	v.Newest = max(v.Newest, epoch)

	g := v.Group(cmp.Or(row.Group, datasets.DefaultGroup))
	v.noteHeard(g, epoch)
	v.advance(g, epoch)
	v.hear(g, row, cdn, epoch, sign)
	if epoch <= g.Open-len(g.Window) {
		g.Arrivals.add(epoch, sign, row.NewViewers)
		return
	}

	s := g.slot(epoch)
	s.Tallies[cdn].add(row, mbps, sign)
	g.Lanes[cdn].Reported = max(g.Lanes[cdn].Reported, epoch)
	g.Arrivals.set(epoch, s.arrivals())
}

// BoundsOf returns the shares that the configuration allows a group.
func (v *View) BoundsOf(group string) shares.Bounds {
	if b, ok := v.GroupBounds[group]; ok {
		return b
	}
	return v.Bounds
}

// MeanHarm weighs a period's mean metrics on the target's scale. A metric that the models lack is left out. One that they
// have but nobody reported is named, and counted as usual rather than as 0.
func (v *View) MeanHarm(means datasets.Metrics) (harm float64, missing []string) {
	for m, name := range datasets.MetricNames() {
		if math.IsNaN(means[m]) && v.Weights[m] > 0 && !v.Untrained() {
			means[m], missing = v.Bundle.RoundRobin[m], append(missing, name)
		}
	}
	return v.Weights.Harm(means), missing
}
