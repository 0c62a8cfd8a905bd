package mpc

import (
	"bytes"
	"encoding/gob"

	"github.com/livesteer/livesteer/internal/model/conformal"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/budget"
	"github.com/livesteer/livesteer/mpc/internal/planner"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// stateV1 is what version 1 saved beside the book. These types never change.
//
// They have a second use. Controller embeds them, so their fields are exported by promotion, and programs that read them
// must go on working: see [Controller.mirror].
type stateV1 struct {
	Seen    bool
	Newest  int
	Groups  []*groupV1
	Drained [shares.MaxCDNs]bool
	Pins    []pinV1
	Plan    planV1
}

type pinV1 struct {
	Group string
	Split shares.PerCDN
}

type groupV1 struct {
	Name      string
	Open      int
	Window    []slotV1
	Lanes     []laneV1
	Bitrate   float64
	Arrivals  arrivalsV1
	Intervals *conformal.Tracker
	Issued    []issuedV1
	Split     shares.PerCDN
}

type (
	slotV1 struct {
		Tallies  []reportV1
		Split    shares.PerCDN
		Expected float64
	}
	reportV1 struct {
		Viewers, NewViewers, Mbps knownV1
		Metrics                   [3]knownV1
		Weights                   [3]float64
	}
	knownV1 struct {
		Sum   float64
		Terms int
	}
	laneV1 struct {
		Audience audienceV1
		Health   healthV1
		Standing float64
		Reported int
	}
	audienceV1 [models.MaxWatchClasses]float64
	healthV1   struct {
		Failing                  bool
		Streak, Quiet, Returning int
	}
	arrivalsV1 struct {
		First, ArchiveFirst int
		Recent              []float64
		Live                []byte
		Archive             []float32
	}
	issuedV1 struct {
		First  int
		Values []float64
	}
)

type planV1 struct {
	Period, Decided, Made, Until, Searches, Searched int
	Knobs                                            controlsV1
	Even, Overtaken                                  bool
	Scale, Conditions, Projected                     shares.PerCDN
	Peak, Harm, Bitrate, Restraint, Trust, Price     float64
	Shortfall, Watched, Allowance, Backfill          float64
	ProjectedHarm                                    float64
	Burst                                            [shares.MaxCDNs]int
}

type controlsV1 struct {
	Level, Later, Eager           shares.PerCDN
	FirstBurst, Keenness, Reserve float64
}

func (s *savedState) migrateV1() error {
	p, k := &s.State.Plan, &s.State.Plan.Knobs
	s.Version = stateVersion
	s.Budget = budget.State{
		Decided: p.Decided, Watched: p.Watched, Backfill: p.Backfill,
		Overtaken: true, // the plan allows for no errors, so it is redone soon
		Plan: planner.Plan{
			Period: p.Period, Made: p.Made, Until: p.Until, Even: p.Even, Trust: p.Trust,
			Controls: planner.Controls{Level: byAccount(k.Level), Keenness: k.Keenness},
			Scales:   planner.Scales{Scale: byAccount(p.Scale), Price: shares.Negligible, Harm: p.Harm, Bitrate: p.Bitrate},
			Price:    p.Price, Shortfall: p.Shortfall, Searches: p.Searches, Searched: p.Searched, Allowance: p.Allowance,
			Projected: byAccount(p.Projected), ProjectedHarm: p.ProjectedHarm,
		},
	}
	for cdn, sample := range p.Burst {
		s.Budget.Burst[cdn] = sample
		for knot := range s.Budget.Plan.Scales.Busiest[cdn] {
			s.Budget.Plan.Scales.Busiest[cdn][knot] = k.Eager[cdn] * p.Peak // whatever Eager is now
		}
		s.Budget.Plan.Controls.Eager[cdn], s.Budget.Plan.Controls.Restraints[cdn] = 1, p.Restraint
	}

	// The view's fields have kept their names.
	var view bytes.Buffer
	if err := gob.NewEncoder(&view).Encode(s.State); err != nil {
		return err
	}
	return gob.NewDecoder(&view).Decode(&s.View)
}

// The first accounts are those of the CDNs' own terms, in order.
func byAccount(byCDN shares.PerCDN) (all accounts.PerAccount) {
	copy(all[:], byCDN[:])
	return all
}

func byCDN(all *accounts.PerAccount) shares.PerCDN { return shares.PerCDN(all[:shares.MaxCDNs]) }

// mirror brings the promoted fields up to date, as far as they say something of the time, the orders, the splits and the
// plan. The controller's working memory is not copied, and it never reads them.
func (c *Controller) mirror() {
	v, p := c.view, &c.budget.Plan
	c.stateV1 = stateV1{Seen: v.Seen, Newest: v.Newest, Drained: v.Drained, Groups: c.Groups, Plan: planV1{
		Period: p.Period, Decided: c.budget.Decided, Made: p.Made, Until: p.Until, Even: p.Even,
		Knobs: controlsV1{Level: byCDN(&p.Controls.Level)}, Scale: byCDN(&p.Scales.Scale), Peak: p.Scales.Scale[0],
		Price: p.Price, Shortfall: p.Shortfall, Projected: byCDN(&p.Projected), ProjectedHarm: p.ProjectedHarm,
	}}
	for cdn := range c.Plan.Knobs.Level { // as on the day that the plan was made
		c.Plan.Knobs.Level[cdn] += p.Controls.Today[cdn]
	}
	for _, pin := range v.Pins {
		c.Pins = append(c.Pins, pinV1(pin))
	}

	for len(c.Groups) < len(v.Groups) {
		c.Groups = append(c.Groups, new(groupV1))
	}
	c.Groups = c.Groups[:len(v.Groups)]
	for i, g := range v.Groups {
		mirrored := c.Groups[i]
		mirrored.Name, mirrored.Open, mirrored.Bitrate, mirrored.Split = g.Name, g.Open, g.Bitrate, g.Split
	}
}
