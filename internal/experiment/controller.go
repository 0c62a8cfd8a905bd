package experiment

import (
	"cmp"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/config"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/mpc"
)

// A Controller has the methods of [mpc.Controller], and without an experiment it is just that.
//
// Where arms share the viewers, each has a controller of its own, which is shown the world as it would be if all
// viewers were in that arm, and so plans against the real contracts. In a switchback the one controller changes policy.
type Controller struct {
	real   *mpc.Controller   // sees the traffic as it is
	arms   []*mpc.Controller // none in a switchback
	design design
	bundle *models.Bundle
	tally  tally

	turn    int // the arm whose policy real runs, or -1 for the configuration's own
	inForce []Arm
	world   []datasets.Delivery // scratch
}

// New returns a controller that has observed nothing.
func New(file *config.File, bundle *models.Bundle) (*Controller, error) {
	return Restore(file, bundle, nil)
}

func (c *Controller) running() bool { return len(c.design.arms) > 0 }

// Observe takes in rows, which add up.
func (c *Controller) Observe(rows []datasets.Delivery) { c.post(rows, 1, (*mpc.Controller).Observe) }

// Retract takes back rows that were observed before.
func (c *Controller) Retract(rows []datasets.Delivery) { c.post(rows, -1, (*mpc.Controller).Retract) }

func (c *Controller) post(rows []datasets.Delivery, sign float64, apply func(*mpc.Controller, []datasets.Delivery)) {
	if !c.running() {
		apply(c.real, rows)
		return
	}
	c.tally.post(&c.design, rows, sign, func(rows []datasets.Delivery) {
		apply(c.real, rows)
		for arm, controller := range c.arms {
			c.world = c.design.world(c.world[:0], rows, arm, c.tally.Since)
			apply(controller, c.world)
		}
	}, c.settle)
}

func (c *Controller) settle() {
	c.tally.settle(&c.design, func(arm int, at time.Time) float64 {
		if c.design.switchback() {
			return c.real.BillAt(at).Total
		}
		return c.arms[arm].BillAt(at).Total
	})
}

// SetOverrides gives an operator's orders to every arm.
func (c *Controller) SetOverrides(o mpc.Overrides) {
	c.real.SetOverrides(o)
	for _, controller := range c.arms {
		controller.SetOverrides(o)
	}
}

// SetProbes tells every arm which CDNs answer.
func (c *Controller) SetProbes(answers map[string]bool) {
	c.real.SetProbes(answers)
	for _, controller := range c.arms {
		controller.SetProbes(answers)
	}
}

// Recall is [mpc.Controller.Recall]. An arm is told of its own decisions if it had any, and else of the blend.
func (c *Controller) Recall(all *mpc.Decisions, arms []Arm) {
	c.real.Recall(all)
	for arm, controller := range c.arms {
		own := all
		for _, earlier := range arms {
			if earlier.Name == c.design.arms[arm].Name && earlier.Decisions != nil {
				own = earlier.Decisions
			}
		}
		controller.Recall(own)
	}
}

// Received says when the rows last observed arrived.
func (c *Controller) Received(at time.Time) {
	c.real.Received(at)
	for _, controller := range c.arms {
		controller.Received(at)
	}
}

// SetEvents replaces the events of every arm.
func (c *Controller) SetEvents(events []mpc.Event) error {
	err := c.real.SetEvents(events)
	for _, controller := range c.arms {
		err = cmp.Or(err, controller.SetEvents(events))
	}
	return err
}

// Now returns the time of the newest observation, if there is one.
func (c *Controller) Now() (time.Time, bool) { return c.real.Now() }

// Decide returns the splits of the next epoch. Where arms share the viewers, they are the mean of the arms'.
func (c *Controller) Decide() *mpc.Decisions {
	if !c.running() {
		return c.real.Decide()
	}
	c.settle()
	if c.design.switchback() {
		return c.decideInTurn()
	}
	c.inForce = make([]Arm, len(c.arms))
	for arm, controller := range c.arms {
		c.inForce[arm] = Arm{c.design.arms[arm].Name, c.design.shares[arm], controller.Decide()}
	}
	all := blend(c.inForce)
	all.Timing = c.inForce[0].Decisions.Timing // the arms are given their rows together
	return all
}

func (c *Controller) decideInTurn() *mpc.Decisions {
	turn := -1
	if _, ok := c.real.Now(); ok {
		from, _ := c.design.period(c.real.Next())
		turn = c.design.armInTurn(c.design.turn(from))
	}
	var failure error
	if turn != c.turn {
		var next *mpc.Controller
		if next, failure = c.fork(c.design.config(turn)); failure == nil {
			c.real, c.turn = next, turn
		}
	}
	c.inForce = []Arm{{Share: 1}}
	if c.turn >= 0 {
		c.inForce[0].Name = c.design.arms[c.turn].Name
	}
	decisions := c.real.Decide()
	if failure != nil {
		warned := *decisions
		warned.Warnings = append([]string{"the switchback could not change policy: " + failure.Error()}, decisions.Warnings...)
		return &warned
	}
	return decisions
}

// config returns the configuration of an arm, or with -1 the file's own.
func (d *design) config(arm int) mpc.Config {
	if arm < 0 {
		return d.cfg
	}
	return d.arms[arm].Apply(d.cfg)
}

// fork returns a controller that knows what the real one does, under another configuration.
func (c *Controller) fork(cfg mpc.Config) (*mpc.Controller, error) {
	state, err := c.real.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return mpc.Restore(cfg, c.bundle, state)
}

// Bill returns the real bill. Where arms share the viewers, only they have plans, so its projection is the mean of theirs.
func (c *Controller) Bill() mpc.Bill {
	bill := c.real.Bill()
	if len(c.arms) == 0 {
		return bill
	}
	projected, baseline := make([]float64, len(bill.CDNs)), make([]float64, len(bill.CDNs))
	for arm, controller := range c.arms {
		own := controller.Bill()
		for i := range min(len(projected), len(own.CDNs)) {
			projected[i] += c.design.shares[arm] * own.CDNs[i].Projected
			baseline[i] += c.design.shares[arm] * own.CDNs[i].ProjectedBaseline
		}
	}

	bill.QoS.Projected = nil
	for i := range bill.CDNs {
		part := &bill.CDNs[i]
		part.Projected, part.ProjectedBaseline = max(part.Cost, projected[i]), max(part.Baseline, baseline[i])
	}
	bill.Sum()
	return bill
}

// StartAt is [mpc.Controller.StartAt], for every arm.
func (c *Controller) StartAt(t time.Time) {
	c.real.StartAt(t)
	for _, arm := range c.arms {
		arm.StartAt(t)
	}
}

// Real returns the controller that sees the traffic as it is, and so keeps the real accounts.
func (c *Controller) Real() *mpc.Controller { return c.real }

// Status returns the arms in force and their results as of the last Decide, or nil without an experiment.
func (c *Controller) Status() *Status {
	if c.inForce == nil {
		return nil
	}
	return &Status{Salt: c.design.salt, Arms: c.inForce, Report: c.tally.report(&c.design)}
}
