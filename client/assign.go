package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/livesteer/livesteer/internal/draw"
)

// answer is the part of GET /v1/decisions that assignment needs.
type answer struct {
	decisions
	Experiment struct {
		Salt string
		Arms []struct {
			Name      string
			Share     float64
			Decisions *decisions
		}
	}
}

type decisions struct {
	Groups  []*decision
	Default *decision

	byGroup map[string]*decision
}

type decision struct {
	Group string
	Split map[string]float64
	Order []string
	CDNs  []struct {
		Name    string
		Drained bool
	}

	listed []string // best fallback first
	hashes []uint64
}

func parse(body []byte) (*answer, error) {
	var a answer
	if err := json.Unmarshal(body, &a); err != nil {
		return nil, err
	}
	for _, arm := range a.Experiment.Arms {
		if arm.Decisions != nil {
			if err := arm.Decisions.index(); err != nil {
				return nil, err
			}
		}
	}
	return &a, a.index()
}

func (all *decisions) index() error {
	all.byGroup = make(map[string]*decision, len(all.Groups))
	for _, d := range all.Groups {
		if err := d.list(); err != nil {
			return err
		}
		all.byGroup[d.Group] = d
	}
	return all.Default.list()
}

func (d *decision) list() error {
	if d == nil {
		return errors.New("a decision is missing")
	}
	drained := map[string]bool{}
	for _, cdn := range d.CDNs {
		drained[cdn.Name] = cdn.Drained
	}
	d.listed = slices.DeleteFunc(d.Order, func(name string) bool { return drained[name] })
	total := 0.0
	for _, name := range slices.Sorted(maps.Keys(d.Split)) {
		if d.Split[name] > 0 && !slices.Contains(d.listed, name) {
			d.listed = append(d.listed, name)
		}
		total += max(0, d.Split[name])
	}
	if total < 0.99 || total > 1.01 {
		return fmt.Errorf("the shares of group %q sum to %v", d.Group, total)
	}
	for _, name := range d.listed {
		d.hashes = append(d.hashes, draw.Hash(name))
	}
	return nil
}

func (all *decisions) of(group string) *decision {
	if d, ok := all.byGroup[group]; ok {
		return d
	}
	return all.Default
}

// Split returns each CDN's share of a group's new viewers. A group that the server has not seen gets its default
// split. The result is false only until the first successful refresh.
func (c *Client) Split(group string) (map[string]float64, bool) {
	held := c.held.Load()
	if held == nil {
		return nil, false
	}
	return maps.Clone(held.of(group).Split), true
}

// An Assignment is where one new viewer goes.
type Assignment struct {
	CDN       string
	Fallbacks []string // best first
	Arm       string   // empty without an experiment
}

// Assign gives a viewer the CDN that the server's /v1/assignments would under the same split. Call it once for each
// visit, and keep the result. The result is false only until the first successful refresh.
func (c *Client) Assign(group, viewer string) (Assignment, bool) {
	held := c.held.Load()
	if held == nil {
		return Assignment{}, false
	}
	var a Assignment
	id, d := draw.Hash(viewer), held.of(group)
	if arms := held.Experiment.Arms; len(arms) > 0 {
		arm := arms[draw.Arm(id, held.Experiment.Salt, len(arms), func(i int) float64 { return arms[i].Share })]
		if a.Arm = arm.Name; arm.Decisions != nil {
			d = arm.Decisions.of(group)
		}
	}
	i := draw.CDN(id, len(d.listed), func(i int) (uint64, float64) { return d.hashes[i], d.Split[d.listed[i]] })
	a.CDN, a.Fallbacks = d.listed[i], slices.Concat(d.listed[:i], d.listed[i+1:])
	return a, true
}
