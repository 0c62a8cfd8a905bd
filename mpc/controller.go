package mpc

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/models"
)

// A Controller turns observations into splits. Its state follows from the sequence of calls alone, bit for bit.
// It is not safe for concurrent use.
type Controller struct {
	cfg     Config
	bundle  *models.Bundle
	ledger  *Ledger
	weights Weights // zero for the metrics that the models lack
	target  float64 // as harm
	limits  map[string]bounds
	all     bounds
	stay    stay
	byName  map[string]*group
	planner *planner // made when it is first needed
	state
}

// Fits returns an error if a bundle cannot serve this configuration.
func (c Config) Fits(bundle *models.Bundle) error {
	if bundle == nil || bundle.Arrivals == nil || bundle.QoS == nil || bundle.Watch == nil {
		return errors.New("the model is incomplete; train it again")
	}
	if bundle.Epoch != c.Epoch {
		return fmt.Errorf("the model was trained with epoch %v, but the configuration says %v; train it again with this configuration", bundle.Epoch, c.Epoch)
	}
	for _, name := range c.CDNNames() {
		if !slices.Contains(bundle.CDNs, name) {
			return fmt.Errorf("the model knows nothing of CDN %q, only of %s; train it again with this configuration", name, strings.Join(bundle.CDNs, ", "))
		}
	}
	return nil
}

// New returns a controller that has observed nothing.
func New(cfg Config, bundle *models.Bundle) (*Controller, error) {
	ledger, err := NewLedger(cfg)
	if err != nil {
		return nil, err
	}
	if err := cfg.Fits(bundle); err != nil {
		return nil, err
	}
	c := &Controller{
		cfg: cfg, bundle: bundle, ledger: ledger, weights: cfg.QoS.Weights, all: cfg.boundsFor(nil),
		limits: map[string]bounds{}, byName: map[string]*group{}, stay: newStay(bundle.Watch, cfg.Epoch),
	}
	for m, weight := range []*float64{&c.weights.Startup, &c.weights.StallFreq, &c.weights.StallRate} {
		if !bundle.Metrics[m] {
			*weight = 0
		}
	}
	c.target = c.weights.harm(bundle.RoundRobin)
	if cfg.QoS.Target != nil {
		c.target = -*cfg.QoS.Target
	}
	for _, limit := range cfg.Groups {
		c.limits[limit.Name] = cfg.boundsFor(limit.CDNs)
	}
	c.Newest = c.epochOf(c.historyEnd()) - 1
	c.addKnownGroups()
	return c, nil
}

func (c *Controller) addKnownGroups() {
	for _, name := range slices.Concat(c.bundle.Groups, slices.Collect(maps.Keys(c.limits))) {
		c.group(name)
	}
}

func (c *Controller) historyEnd() time.Time {
	h := c.bundle.History
	if h == nil || len(h.Arrivals) == 0 {
		return time.Unix(0, 0)
	}
	return h.Start.Add(time.Duration(len(h.Arrivals[0])) * c.cfg.Epoch)
}

// epochOf numbers epochs from 1970.
func (c *Controller) epochOf(t time.Time) int {
	return int(floorDiv(t.Unix(), int64(c.cfg.Epoch/time.Second)))
}

func (c *Controller) timeOf(epoch int) time.Time {
	return time.Unix(int64(epoch)*int64(c.cfg.Epoch/time.Second), 0).UTC()
}

// Now returns the newest epoch observed. If there is none, it returns false and the training trace's last epoch.
func (c *Controller) Now() (time.Time, bool) { return c.timeOf(c.Newest), c.Seen }

// Observe takes in rows of any epochs, in any order. It runs no model. Rows add up, so a row that replaces an
// earlier one must come with a [Controller.Retract] of that one. Rows of a CDN that has no contract are ignored.
func (c *Controller) Observe(rows []datasets.Delivery) { c.post(rows, 1) }

// Retract takes back rows that were observed before.
func (c *Controller) Retract(rows []datasets.Delivery) { c.post(rows, -1) }

func (c *Controller) post(rows []datasets.Delivery, sign float64) {
	byTime := func(a, b datasets.Delivery) int { return a.Time.Compare(b.Time) }
	if !slices.IsSortedFunc(rows, byTime) {
		rows = slices.Clone(rows)
		slices.SortStableFunc(rows, byTime)
	}
	var g *group
	for i := range rows {
		row := &rows[i]
		cdn, ok := c.ledger.cdns[row.CDN]
		if !ok {
			continue
		}
		epoch := c.epochOf(row.Time)
		if !c.Seen {
			c.begin(epoch)
		}
		c.Newest = max(c.Newest, epoch)
		c.ledger.post(row, cdn, sign)
		if epoch < c.Plan.Decided-lateEpochs && usable(row.Viewers) {
			c.Plan.Backfill += row.Viewers
		}
		if g == nil || g.Name != row.Group {
			g = c.group(cmp.Or(row.Group, datasets.DefaultGroup))
		}
		c.record(g, epoch, cdn, row, sign)
	}
}

// begin forgets what was assumed of the time before the first observation.
func (c *Controller) begin(epoch int) {
	c.Seen, c.Newest, c.Plan = true, epoch, plan{}
	for _, g := range c.Groups {
		*g = group{Name: g.Name}
	}
}

// group returns the named group, adding it if it is new.
func (c *Controller) group(name string) *group {
	g := c.byName[name]
	if g == nil {
		g = &group{Name: name}
		at, _ := slices.BinarySearchFunc(c.Groups, name, func(g *group, name string) int { return strings.Compare(g.Name, name) })
		c.byName[name], c.Groups = g, slices.Insert(c.Groups, at, g)
	}
	return g
}

// SetOverrides replaces the operator's orders. They hold from the next Decide.
func (c *Controller) SetOverrides(o Overrides) {
	c.Drained, c.Pins = [maxCDNs]bool{}, nil
	for _, name := range o.Drained {
		if cdn, ok := c.ledger.cdns[name]; ok {
			c.Drained[cdn] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o.Pinned)) {
		p := pin{Group: name}
		for cdn, contract := range c.cfg.CDNs {
			p.Split[cdn] = o.Pinned[name][contract.Name]
		}
		c.group(name)
		c.Pins = append(c.Pins, p)
	}
}
