package futures

import (
	"cmp"
	"math"
	"slices"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// MaxCohorts bounds the cohorts of a plan.
const MaxCohorts = 8

// fewCohorts is how many are kept, unless regions need more.
const fewCohorts = 4

// A Cohort is one or more groups that a plan treats as one.
type Cohort struct {
	Members    []*present.Outlook
	Weights    []float64 // each member's share of the cohort's viewers
	Size       float64   // the Mbps of an epoch's usual arrivals
	Bitrate    float64
	Bounds     shares.Bounds
	Accounts   [shares.MaxCDNs]int
	Obedience  present.Obedience // in the long run
	Conditions shares.PerCDN     // harm now over the usual
}

// Cohorts joins the groups into a few, so that planning takes the same time for any number of them. Groups that may use
// the same CDNs, and do best on the same one, go together; the smallest of such sets are joined until few are left.
func Cohorts(outlooks []*present.Outlook, ledger *accounts.Ledger) []*Cohort {
	type kind struct {
		allowed   shares.PerCDN
		accounts  [shares.MaxCDNs]int
		favourite int
		name      string
	}
	var cohorts []*Cohort
	byKind := map[kind]*Cohort{}
	for _, o := range outlooks {
		size := usualArrivals(o) * o.Bitrate
		k := kind{allowed: o.Allowed.Hi, accounts: ledger.AccountsOf(o.Name), name: o.Name}
		if len(outlooks) > fewCohorts {
			k.name, k.favourite = "", favourite(o)
		}
		if byKind[k] == nil {
			byKind[k] = &Cohort{Bounds: o.Dependable(), Accounts: k.accounts}
			cohorts = append(cohorts, byKind[k])
		}
		byKind[k].absorb(&Cohort{Members: []*present.Outlook{o}, Weights: []float64{size}, Size: size})
	}

	for len(cohorts) > fewCohorts {
		slices.SortStableFunc(cohorts, func(a, b *Cohort) int { return cmp.Compare(b.Size, a.Size) })
		at := smallestJoinable(cohorts)
		if at < 0 {
			break
		}
		smallest := cohorts[at]
		cohorts = slices.Delete(cohorts, at, at+1)
		nearest := cohorts[0]
		for _, other := range cohorts {
			if other.distance(smallest) <= nearest.distance(smallest) {
				nearest = other
			}
		}
		nearest.absorb(smallest)
	}

	for _, k := range cohorts {
		k.weigh()
	}
	return cohorts
}

// smallestJoinable returns the last cohort that is billed as another is, or -1. Among too many, any will do.
func smallestJoinable(cohorts []*Cohort) int {
	for at, k := range slices.Backward(cohorts) {
		if slices.ContainsFunc(cohorts[:at], func(other *Cohort) bool { return other.Accounts == k.Accounts }) {
			return at
		}
	}
	if len(cohorts) > MaxCohorts {
		return len(cohorts) - 1
	}
	return -1
}

// weigh turns the members' Mbps into shares of viewers, and averages over them.
func (k *Cohort) weigh() {
	for i, o := range k.Members {
		k.Weights[i] /= o.Bitrate
	}
	viewers := stats.Sum(k.Weights)
	k.Bitrate = k.Size / viewers

	for i, o := range k.Members {
		k.Weights[i] /= viewers
		for cdn := range o.Lanes {
			k.Conditions[cdn] += k.Weights[i] * o.Condition(cdn)
			k.Obedience.Deaf[cdn] += k.Weights[i] * o.Obedience.Deaf[cdn]
		}
	}
	k.Obedience.Following, k.Obedience.Pace = 1-stats.Sum(k.Obedience.Deaf[:]), 1
}

func (k *Cohort) absorb(other *Cohort) {
	k.Members, k.Weights, k.Size = append(k.Members, other.Members...), append(k.Weights, other.Weights...), k.Size+other.Size
}

func (k *Cohort) distance(other *Cohort) float64 {
	distance := 0.0
	for cdn := range k.Bounds.Hi {
		distance += math.Abs(k.Bounds.Hi[cdn] - other.Bounds.Hi[cdn])
		if k.Accounts[cdn] != other.Accounts[cdn] {
			distance += shares.MaxCDNs // more than any limits can differ
		}
	}
	return distance
}

// usualArrivals is the group's mean arrivals an epoch of late. It is never 0.
func usualArrivals(o *present.Outlook) float64 {
	total, count := o.Coming(), 1.0
	for _, x := range o.Group.Arrivals.Recent {
		if !math.IsNaN(x) {
			total, count = total+x, count+1
		}
	}
	return total / count
}

// favourite is the CDN on which a group usually does best.
func favourite(o *present.Outlook) int {
	best, least := 0, math.Inf(1)
	for cdn := range o.Lanes {
		if harm := o.UsualHarm(cdn, 0); o.Allowed.Hi[cdn] > 0 && harm < least {
			best, least = cdn, harm
		}
	}
	return best
}
