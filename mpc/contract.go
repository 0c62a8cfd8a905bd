package mpc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// The kinds of bill.
const (
	billPeak      = "peak"
	billP95       = "p95"
	billDailyPeak = "daily_peak"
	billVolume    = "volume"
)

const allUnits = "all_units"

// A Contract says how one CDN bills, and what may be sent to it.
type Contract struct {
	Name     string  `yaml:"name"`
	Billing  string  `yaml:"billing"`   // peak, p95, daily_peak or volume
	TierMode string  `yaml:"tier_mode"` // graduated (the default) or all_units
	Commit   float64 `yaml:"commit"`    // Mbps or GB that are billed even if unused
	Tiers    []Tier  `yaml:"tiers"`

	Period   string  `yaml:"period"`   // empty: Config.Billing's
	Timezone string  `yaml:"timezone"` // empty: Config.Billing's
	Overhead float64 `yaml:"overhead"` // billed bytes per observed byte; 0 means 1

	CapacityMbps float64  `yaml:"capacity_mbps"` // 0: no limit
	MinShare     float64  `yaml:"min_share"`     // of each group's new viewers
	MaxShare     *float64 `yaml:"max_share"`     // nil: 1
	Burst        *bool    `yaml:"burst"`         // whether free p95 samples may be used on purpose; nil: true
}

// A Tier prices the units up to and including UpTo. The last tier has no limit: its UpTo is 0.
type Tier struct {
	UpTo  float64 `yaml:"up_to"`
	Price float64 `yaml:"price"`
}

func (c *Contract) validate(main Billing) error {
	switch {
	case !slices.Contains([]string{billPeak, billP95, billDailyPeak, billVolume}, c.Billing):
		return fmt.Errorf("billing: %q is not one of peak, p95, daily_peak, volume", c.Billing)
	case !slices.Contains([]string{"", "graduated", allUnits}, c.TierMode):
		return fmt.Errorf("tier_mode: %q is not one of graduated, all_units", c.TierMode)
	case !nonNegative(c.Commit):
		return fmt.Errorf("commit: %v must be 0 or more", c.Commit)
	case c.Overhead != 0 && !(c.Overhead >= 0.5 && c.Overhead <= 10):
		return fmt.Errorf("overhead: %v must be a factor from 0.5 to 10; for 10%% more bytes write 1.1", c.Overhead)
	case !nonNegative(c.CapacityMbps):
		return fmt.Errorf("capacity_mbps: %v must be above 0, or left out", c.CapacityMbps)
	case !(c.MinShare >= 0 && c.MinShare <= 1):
		return fmt.Errorf("min_share: %v must be from 0 to 1", c.MinShare)
	case !(c.maxShare() >= c.MinShare && c.maxShare() <= 1):
		return fmt.Errorf("max_share: %v must be from min_share (%v) to 1", c.maxShare(), c.MinShare)
	case len(c.Tiers) == 0:
		return errors.New("tiers: missing; a flat price is written [{price: 0.9}]")
	}
	floor := 0.0
	for i, tier := range c.Tiers {
		last := i == len(c.Tiers)-1
		switch {
		case !nonNegative(tier.Price):
			return fmt.Errorf("tiers[%d].price: %v must be 0 or more", i, tier.Price)
		case !last && tier.UpTo == 0:
			return fmt.Errorf("tiers[%d].up_to: missing, so the tiers are out of order; only the last has no limit", i)
		case tier.UpTo != 0 && !positive(tier.UpTo-floor):
			return fmt.Errorf("tiers[%d].up_to: %v is not above %v, so the tiers are out of order", i, tier.UpTo, floor)
		case last && tier.UpTo != 0:
			return fmt.Errorf("tiers[%d].up_to: the last tier must have no limit, or traffic above %v has no price", i, tier.UpTo)
		}
		floor = tier.UpTo
	}
	_, err := newCalendar(c.billing(main))
	return err
}

func (c *Contract) billing(main Billing) Billing {
	return Billing{Period: cmp.Or(c.Period, main.Period), Timezone: cmp.Or(c.Timezone, main.Timezone)}
}

func (c *Contract) overhead() float64 { return cmp.Or(c.Overhead, 1) }

func (c *Contract) capacity() float64 { return cmp.Or(c.CapacityMbps, math.Inf(1)) }

func (c *Contract) mayBurst() bool { return c.Billing == billP95 && (c.Burst == nil || *c.Burst) }

func (c *Contract) maxShare() float64 {
	if c.MaxShare == nil {
		return 1
	}
	return *c.MaxShare
}

// cost prices one period in which the observed amount is that many Mbps, or GB under volume billing.
func (c *Contract) cost(observed float64) float64 {
	units := max(observed*c.overhead(), c.Commit)
	total, floor := 0.0, 0.0
	for _, tier := range c.Tiers {
		// Sums of samples carry rounding error, which must not tip an amount into the next tier.
		if tier.UpTo == 0 || units <= tier.UpTo*(1+1e-12) {
			if c.TierMode == allUnits {
				return units * tier.Price
			}
			return total + (units-floor)*tier.Price
		}
		total, floor = total+(tier.UpTo-floor)*tier.Price, tier.UpTo
	}
	return total
}

// unitPrice is the price of one more observed unit at that amount, commits and jumps between tiers aside.
func (c *Contract) unitPrice(observed float64) float64 {
	units := max(observed*c.overhead(), c.Commit)
	for _, tier := range c.Tiers {
		if tier.UpTo == 0 || units < tier.UpTo {
			return tier.Price * c.overhead()
		}
	}
	return 0
}
