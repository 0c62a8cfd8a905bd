package planner

import (
	"math"
	"slices"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
)

// A variable is one control that the optimiser may change.
type variable struct {
	in         func(*Controls) *float64
	lo, hi     float64
	cautious   bool    // its highest value is the safest
	correction bool    // it is added to a level, and is 0 until a reason is found
	daily      bool    // a level that follows the day's audience
	mbps       float64 // that a level of 1 stands for; 0 if it is no level
}

// magnitude returns what the length of a move from that value is a share of.
func (d *variable) magnitude(value float64) float64 {
	const usualLevel = 0.25
	if d.correction {
		return math.Abs(value) + search.Offset + usualLevel
	}
	return math.Abs(value) + search.Offset
}

// variables lists the controls that matter under these contracts, levels first.
func (s *simulation) variables(now int) []variable {
	var levels, others []variable
	add := func(in func(*Controls) *float64, hi float64) { others = append(others, variable{in: in, hi: hi}) }
	addCautious := func(in func(*Controls) *float64, hi float64) {
		others = append(others, variable{in: in, hi: hi, cautious: true})
	}

	peaks, bursts := false, false
	for i, account := range s.accounts {
		levels = append(levels, s.level(i, now))
		if account.Billing != accounts.Volume {
			addCautious(func(k *Controls) *float64 { return &k.Restraints[i] }, epochStep.MostRestraint)
		}
		if levels[i].daily && len(s.windows[i]) > 1 {
			others = append(others, variable{in: func(k *Controls) *float64 { return &k.Today[i] }, lo: -1, hi: 1, correction: true})
		}
		if account.MayBurst {
			add(func(k *Controls) *float64 { return &k.Eager[i] }, mostEager)
		}
		peaks, bursts = peaks || account.Billing != accounts.Volume && !account.MayBurst, bursts || account.MayBurst
	}

	if peaks || bursts {
		add(func(k *Controls) *float64 { return &k.Cushion }, epochStep.MostCushion)
		addCautious(func(k *Controls) *float64 { return &k.Guard }, epochStep.MostGuard)
	}
	if peaks {
		addCautious(func(k *Controls) *float64 { return &k.Thrift }, mostThrift)
	}
	if peaks && s.tellsGroupsApart() {
		addCautious(func(k *Controls) *float64 { return &k.Wariness }, mostWariness)
	}
	if bursts {
		add(func(k *Controls) *float64 { return &k.Keenness }, 1)
	}
	return append(levels, others...)
}

func (s *simulation) level(i, now int) variable {
	account := s.accounts[i]
	level := variable{in: func(k *Controls) *float64 { return &k.Level[i] }, hi: beyondAnyPeak}
	if account.Billing == accounts.Volume {
		level.lo = -1 // a commit or a cheaper tier may make traffic welcome
		return level
	}

	level.mbps, level.daily = s.Scale[i], FollowsTheDay(s.windows[i][0].Span)
	if len(s.windows[i]) == 1 { // else it is the level of the coming windows too
		level.lo = account.Paid(now) / level.mbps
	}
	level.hi = max(level.lo, min(level.hi, account.Capacity/level.mbps))
	return level
}

// tellsGroupsApart reports whether there are several groups, each a cohort. Only then do the futures show what it costs to
// sort them by their jumpiness.
func (s *simulation) tellsGroupsApart() bool {
	return len(s.cohorts) > 1 && !slices.ContainsFunc(s.cohorts, func(k *cohort) bool { return len(k.Members) > 1 })
}

// levels counts the accounts that have one.
func (s *simulation) levels() (levels int) {
	for _, account := range s.accounts {
		if account.Billing != accounts.Volume {
			levels++
		}
	}
	return levels
}

// unlimited is the plan that minds QoS alone.
func (s *simulation) unlimited() (k Controls) {
	for i, account := range s.accounts {
		if account.Billing != accounts.Volume {
			k.Level[i] = beyondAnyPeak
		}
	}
	return k
}

// carryOver expresses an old plan in the simulation's scales.
func (s *simulation) carryOver(old *Plan) Controls {
	k := old.Controls
	for i, account := range s.accounts {
		k.Today[i] = old.Today(i, s.windows[i][0].Span)
		if account.Billing != accounts.Volume && !FollowsTheDay(s.windows[i][0].Span) {
			k.Level[i] *= old.Scales.Scale[i] / s.Scale[i]
		}
	}
	return k
}
