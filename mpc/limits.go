package mpc

import (
	"fmt"
	"slices"
	"strings"
)

// perCDN holds one number for each CDN, in the order of the configuration.
type perCDN = [maxCDNs]float64

// bounds are the least and greatest share of a group's new viewers that each CDN may get.
type bounds struct{ lo, hi perCDN }

// boundsFor returns the configured bounds of a group that may use the named CDNs, or all if none is named.
func (c Config) boundsFor(cdns []string) bounds {
	var b bounds
	for i := range c.CDNs {
		if cdn := &c.CDNs[i]; len(cdns) == 0 || slices.Contains(cdns, cdn.Name) {
			b.lo[i], b.hi[i] = cdn.MinShare, cdn.maxShare()
		}
	}
	return b
}

func (c Config) validateLimits() error {
	names := c.CDNNames()
	if err := c.boundsFor(nil).feasible(names); err != nil {
		return fmt.Errorf("cdns: %w", err)
	}
	seen := map[string]bool{}
	for i, group := range c.Groups {
		switch {
		case group.Name == "":
			return fmt.Errorf("groups[%d].name: missing", i)
		case seen[group.Name]:
			return fmt.Errorf("groups[%d].name: %q is repeated", i, group.Name)
		case group.CDNs != nil && len(group.CDNs) == 0:
			return fmt.Errorf("groups[%d] (%s): cdns is empty; list at least one, or leave it out to allow all", i, group.Name)
		}
		seen[group.Name] = true
		for _, name := range group.CDNs {
			if !slices.Contains(names, name) {
				return fmt.Errorf("groups[%d] (%s): CDN %q is not one of %s", i, group.Name, name, strings.Join(names, ", "))
			}
		}
		if err := c.boundsFor(group.CDNs).feasible(names); err != nil {
			return fmt.Errorf("groups[%d] (%s): %w", i, group.Name, err)
		}
	}
	return nil
}

func (b bounds) feasible(names []string) error {
	list := func(shares perCDN) string {
		var parts []string
		for c, name := range names {
			if shares[c] > 0 {
				parts = append(parts, fmt.Sprintf("%s %v", name, shares[c]))
			}
		}
		return strings.Join(parts, ", ")
	}
	if total := sum(b.lo[:]); total > 1+tolerance {
		return fmt.Errorf("no split is possible: min_share adds up to %.4g (%s); it must not exceed 1", total, list(b.lo))
	}
	if total := sum(b.hi[:]); total < 1-tolerance {
		return fmt.Errorf("no split is possible: max_share adds up to %.4g (%s); it must reach 1", total, list(b.hi))
	}
	return nil
}

// limit lowers a CDN's greatest share as far as the other CDNs can make up for it, but not below its least.
func (b *bounds) limit(c int, share float64) {
	others := sum(b.hi[:]) - b.hi[c]
	b.hi[c] = min(b.hi[c], max(share, b.lo[c], 1-others))
}

// raise lifts every CDN's least share towards floor, as far as the bounds allow.
func (b *bounds) raise(floor perCDN) {
	var wanted perCDN
	for c := range wanted {
		wanted[c] = max(0, min(floor[c], b.hi[c])-b.lo[c])
	}
	if total := sum(wanted[:]); total > 0 {
		part := min(1, max(0, 1-sum(b.lo[:]))/total)
		for c := range wanted {
			b.lo[c] += part * wanted[c]
		}
	}
}

// fit returns the split within the bounds that is nearest to the given weights. A weight that is no number counts as 0.
func (b bounds) fit(weights perCDN) perCDN {
	for c, w := range weights {
		if !positive(w) || b.hi[c] == 0 {
			weights[c] = 0
		}
	}
	total := sum(weights[:])
	var split perCDN
	for c := range split {
		if positive(total) {
			split[c] = weights[c] / total
		}
		split[c] = min(max(split[c], b.lo[c]), b.hi[c])
	}
	// Each round spreads the gap evenly, and either closes it or drives one more CDN to its bound.
	for range maxCDNs {
		gap := 1 - sum(split[:])
		free := func(c int) bool { return gap > 1e-15 && split[c] < b.hi[c] || gap < -1e-15 && split[c] > b.lo[c] }
		movable := 0.0
		for c := range split {
			if free(c) {
				movable++
			}
		}
		for c := range split {
			if free(c) {
				split[c] = min(max(split[c]+gap/movable, b.lo[c]), b.hi[c])
			}
		}
	}
	return split
}

// even is round-robin within the bounds.
func (b bounds) even() perCDN { return b.fit(perCDN{1, 1, 1, 1, 1, 1, 1, 1}) }

func sum(xs []float64) float64 {
	total := 0.0
	for _, x := range xs {
		total += x
	}
	return total
}
