// Package budget is the default policy. It keeps a plan for the whole billing period current, and carries it out epoch by
// epoch with the models' view of the next one.
package budget

import (
	"fmt"
	"math"
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/events"
	"github.com/livesteer/livesteer/mpc/internal/planner"
	"github.com/livesteer/livesteer/mpc/internal/policy"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/tuning"
)

var replan, numbers = &tuning.Default.Replan, &tuning.Default.Step

// State is the plan, and what has happened since it was made. It is saved as a gob.
type State struct {
	Plan      planner.Plan
	Events    []events.Event            // as they were then
	Decided   int                       // the newest epoch at the latest decision
	Watched   float64                   // viewer-epochs
	Backfill  float64                   // viewer-epochs of old rows
	Overtaken bool                      // some viewers did not fit
	Burst     [accounts.MaxAccounts]int // the sample of each account's latest burst
	Errors    Errors
}

// Policy implements policy.Policy.
type Policy struct {
	*State
	Moves   planner.Moves
	Target  float64 // as harm
	Planner *planner.Planner
}

// Split implements policy.Policy.
func (p *Policy) Split(s *policy.Situation) policy.Result {
	e := &epoch{Situation: s, State: p.State, moves: p.Moves, loads: loads(s)}
	if e.moves.Enabled {
		e.moves.Obeying = s.View.Obeying()
	}
	p.Errors.learn(s)
	p.Errors.expect(s, e.loads)

	p.keepCurrent(e)
	result := e.split()
	result.Warnings = p.Warnings(p.Target)
	return result
}

// Saw counts the viewers of a row that comes long after its epoch was decided on, or with sign -1 takes them back, so
// that a row sent again counts only for what it changes.
func (s *State) Saw(epoch int, viewers, sign float64) {
	if epoch < s.Decided-present.LateEpochs && accounts.Usable(viewers) {
		s.Backfill += sign * viewers
	}
}

// Warnings says when the plan falls short of the target.
func (s *State) Warnings(target float64) []string {
	if s.Plan.Shortfall <= tuning.Default.Objective.NearEnough {
		return nil
	}
	return []string{fmt.Sprintf("the QoS target %.4g cannot be reached in this period at a sensible cost; about %.4g can be",
		0-target, -s.Plan.ProjectedHarm)}
}

// Level returns the Mbps up to which an account is filled now, even if they are not yet paid for. total is the Mbps that
// all CDNs are about to carry.
func (s *State) Level(l *accounts.Ledger, account, now int, total float64) float64 {
	return max(s.planned(l, account, now, total), l.Accounts[account].Paid(now))
}

func (s *State) planned(l *accounts.Ledger, account, now int, total float64) float64 {
	a := l.Accounts[account]
	if a.Billing == accounts.Volume || s.Plan.Even {
		return 0
	}
	scale := s.Plan.Scales.Scale[account]
	window, _ := a.Window(now)
	if planner.FollowsTheDay(window) {
		scale = max(scale, total, a.TotalPeak(window))
	}
	return stats.Clamp((s.Plan.Controls.Level[account]+s.Plan.Today(account, window))*scale, 0, a.Capacity)
}

// keepCurrent redoes the plan if it no longer holds.
//
// Rows that come in bulk will be followed by more, and nobody follows the splits between them. A rough plan a day does
// for those, and the first live epoch searches afresh.
func (p *Policy) keepCurrent(e *epoch) {
	s := e.Situation
	now, newest := s.Sample(), s.View.Newest
	if p.Decided != newest {
		for _, o := range s.Outlooks {
			p.Watched += o.Viewers() * float64(s.View.Hold())
		}
	}

	backfilled := math.Abs(p.Backfill) > p.Plan.Allowance
	bulk := p.Plan.Until > 0 && (s.View.InBulk(newest-p.Decided) || backfilled)
	outdated := p.due(now)
	if bulk {
		outdated = backfilled || now >= p.Plan.Made+clock.SamplesPerDay || s.Ledger.Main.SpanOf(now).From != p.Plan.Period
	}

	if outdated || !slices.EqualFunc(p.Events, s.View.Events, events.Event.Equal) {
		plan := p.Planner.Plan(planner.Inputs{
			Situation: s, Target: p.Target, Moves: e.moves, Errors: p.Errors.record(s.View, e.loads), Previous: p.Plan, Rough: bulk,
		})
		*p.State = State{Plan: plan, Events: s.View.Events, Burst: p.Burst, Errors: p.Errors}
	}
	p.Decided = newest
	if bulk {
		p.Plan.Searches, p.Plan.Until = max(p.Plan.Searches, 1), now
	}
}

func (s *State) due(now int) bool {
	early := s.Overtaken || s.Plan.Searches > 0 || s.Watched > s.Plan.Allowance
	return now >= s.Plan.Until || now >= s.Plan.Made+replan.Soonest && early
}
