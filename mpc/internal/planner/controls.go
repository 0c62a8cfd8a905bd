package planner

import (
	"math"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/allot"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// Controls are what a plan sets.
type Controls struct {
	// Level is an account's level as a share of its window's scale or, under volume billing, how unwelcome it is.
	Level accounts.PerAccount
	// Today is added to the level of an account that is billed by the day, until the day ends. More is known of this day than
	// of the others: what is paid for already, how long it still lasts, and which CDN is doing well.
	Today accounts.PerAccount
	// Restraints are the share of each level that is used only when it must be. What is not yet paid for can still be struck
	// from the plan, if the audience or the CDNs turn out kinder than expected.
	Restraints accounts.PerAccount
	// Cushion is the further headroom, in mean errors, that is given up only when it must be. An account that is filled to what
	// is paid for overshoots that by every error, so more is paid for and filled, and its level creeps up all through the period.
	Cushion float64
	// Guard is the part of the worst surge for which an account without free samples keeps room.
	Guard float64
	// Wariness is how unwelcome jumpy groups are on an account that may not burst, and how welcome steady ones. A surge
	// follows its own group's split, so an account can be well within its headroom and still get all of it.
	Wariness float64
	// Thrift is how much harm must be at stake before a level is raised beyond the plan for the sake of QoS.
	Thrift float64

	// A p95 account bursts, needed or not, in the busiest samples to come: Eager² times as many as it has free ones left.
	// Forced bursts go in the same order.
	Eager accounts.PerAccount
	// Keenness is how much sooner an account bursts while its CDN's condition is better than the others'.
	Keenness float64
}

const (
	beyondAnyPeak = 3 // as a level
	mostThrift    = 1.5
	mostWariness  = 1.2
	mostEager     = 2
	eagerKnots    = 16

	// FewFree is the number of free samples that is kept for errors.
	FewFree = 2
)

// Scales are the units of the controls. Their methods turn the controls into what the allotment is told, for the epoch
// step and the simulation alike.
type Scales struct {
	Scale   accounts.PerAccount                           // Mbps of each account's running window
	Busiest [accounts.MaxAccounts][eagerKnots + 1]float64 // the total of its groups above which it bursts, by Eager
	Error   accounts.PerAccount                           // the epoch step's mean error in that total, as a share of it
	Surge   accounts.PerAccount                           // the Mbps by which that is expected to be surprised once in a window

	Price         float64 // the highest of one more Mbps of level
	Harm, Bitrate float64 // typical values
}

// FollowsTheDay reports whether a window is so short that its level should follow the day's audience.
func FollowsTheDay(window clock.Span) bool { return window.Len() < 2*clock.SamplesPerDay }

// Headroom returns the Mbps of unforeseen viewers whose share an account must be able to take, at that total. An account
// with free samples keeps room for ordinary errors alone.
func (s *Scales) Headroom(k *Controls, account int, total float64, hasFree bool) float64 {
	headroom := epochStep.Headroom * s.Error[account] * total
	if hasFree {
		return headroom
	}
	return headroom + k.Guard*s.Surge[account]
}

// Lean returns the level up to which an account is filled without need, and the headroom that it keeps beyond the usual then.
func (s *Scales) Lean(k *Controls, account int, level, paid, total float64) (lean, cushion float64) {
	return allot.Greater(paid, level*(1-k.Restraints[account])), k.Cushion * s.Error[account] * total
}

// Surcharge returns the harm that is added to each of a group's viewers on an account, whose level has that price. It is
// negative where they are welcome. Under volume billing, a control of about 0.8 adds a typical viewer's own.
func (s *Scales) Surcharge(k *Controls, account int, a *accounts.Account, price, bitrate, jumpiness float64) float64 {
	const slope = 0.3 // near 0
	if a.MayBurst {
		return 0
	}
	control, weight := k.Level[account], 1.0
	if a.Billing != accounts.Volume {
		control, weight = k.Wariness, (jumpiness-1)*min(1, price/s.Price)
	}
	return weight * s.Harm * bitrate / s.Bitrate * (slope*control + control*control*control)
}

// Raise returns how much less harm a viewer must add on an account, whose level has that price, to be worth raising it:
// from a seventh of a typical viewer's harm at a thrift of 0, to three times it at 1.
// A p95 account bursts instead, and a volume account has no level.
func (s *Scales) Raise(k *Controls, a *accounts.Account, price float64) float64 {
	const least, growth = 0.15, 3
	if a.Billing == accounts.Volume || a.MayBurst {
		return math.Inf(1)
	}
	return s.Harm * least * math.Exp(growth*k.Thrift) * math.Sqrt(price/s.Price)
}

// Crowd returns the total above which an account bursts, needed or not.
func (s *Scales) Crowd(k *Controls, account int) float64 {
	x := stats.Clamp(k.Eager[account]/mostEager, 0, 1) * eagerKnots
	i, table := min(int(x), eagerKnots-1), &s.Busiest[account]
	return table[i] + (x-float64(i))*(table[i+1]-table[i]) + shares.Negligible
}

// Urge is above 1 if an account is to burst, at a total that is that share of its crowd, and with that advantage over the
// other CDNs.
func (k *Controls) Urge(busy, advantage float64) float64 {
	keenness := k.Keenness * epochStep.Keenest
	if advantage > 0 {
		return busy * (1 + keenness*advantage)
	}
	return busy / (1 - keenness*advantage)
}

// Advantages turns the CDNs' conditions into how much better each is than the others are on average, up to 1.
func Advantages(conditions shares.PerCDN, cdns int) (advantages shares.PerCDN) {
	total := stats.Sum(conditions[:cdns])
	for c, own := range conditions[:cdns] {
		advantages[c] = stats.Clamp((total-own)/float64(cdns-1)-own, -1, 1)
	}
	return advantages
}

// MoveCost returns by how much a viewer's harm must fall for a move that harms as that many minutes do to be worthwhile.
func (s *Scales) MoveCost(minutes float64) float64 {
	return s.Harm * (epochStep.LeastGain + minutes/epochStep.MoveMinutes)
}

// MovePace returns the part of a worthwhile move that is made in a time.
func MovePace(in time.Duration) float64 { return 1 - math.Pow(1-epochStep.MovePace, in.Minutes()) }
