package mpc

import (
	"github.com/livesteer/livesteer/mpc/internal/budget"
	"github.com/livesteer/livesteer/mpc/internal/planner"
	"github.com/livesteer/livesteer/mpc/internal/policy"
	"github.com/livesteer/livesteer/mpc/internal/topk"
)

// A policyKind is one value of Config.Policy.
type policyKind struct {
	name    string
	guarded bool // it avoids failing CDNs, and keeps a trickle on all
	make    func(*Controller) policy.Policy
}

var policyKinds = []policyKind{
	{"budget", true, budgetPolicy},
	{"topk", true, topkPolicy},
	{"greedy", true, searching(func(p *topk.Policy) { p.Horizon = 1 })},
	{"qos_only", true, searching(func(p *topk.Policy) { p.Keep = 0 })},
	{"cost_only", false, searching(func(p *topk.Policy) { p.Keep = 1 })},
	{"round_robin", false, func(*Controller) policy.Policy { return policy.RoundRobin{} }},
	{fixedName, true, fixedPolicy},
}

func budgetPolicy(c *Controller) policy.Policy {
	moves := planner.Moves{Enabled: c.cfg.Moves.Enabled, CostMinutes: c.cfg.Moves.CostMinutes}
	return &budget.Policy{State: &c.budget, Target: c.target, Moves: moves, Planner: planner.New(c.view)}
}

func topkPolicy(c *Controller) policy.Policy {
	if c.cfg.TopK.FollowTarget {
		return topk.Follower{Policy: c.cfg.TopK.search(), State: &c.follower, Target: c.target}
	}
	return c.cfg.TopK.search()
}

func (t TopK) search() topk.Policy {
	return topk.Policy{Horizon: t.Horizon, Step: t.Step, MinShare: t.MinShare, Keep: t.Keep}
}

// searching makes a variant of the paper's search.
func searching(vary func(*topk.Policy)) func(*Controller) policy.Policy {
	return func(c *Controller) policy.Policy {
		p := c.cfg.TopK.search()
		vary(&p)
		return p
	}
}

// Policies returns the names that Config.Policy accepts.
func Policies() []string {
	names := make([]string, len(policyKinds))
	for i, kind := range policyKinds {
		names[i] = kind.name
	}
	return names
}
