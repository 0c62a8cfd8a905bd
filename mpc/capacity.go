package mpc

import (
	"fmt"
	"slices"
)

// respectCapacity moves new viewers off CDNs that they would push beyond capacity, as far as any CDN has room.
// It makes room for the expected arrivals first, and then for the upper end of their interval.
func (c *Controller) respectCapacity(outlooks []*outlook) (warnings []string) {
	if !slices.ContainsFunc(c.cfg.CDNs, func(c Contract) bool { return c.CapacityMbps > 0 }) {
		return nil
	}
	var room perCDN
	for cdn := range c.cfg.CDNs {
		room[cdn] = c.cfg.CDNs[cdn].capacity()
	}
	for _, o := range outlooks {
		o.split = o.bounds.fit(o.split)
		for cdn := range o.lanes {
			room[cdn] -= o.staying(cdn) * o.bitrate
		}
	}
	expected := func(o *outlook) float64 { return o.coming() * o.bitrate }
	upper := func(o *outlook) float64 { return max(o.hi[0], o.coming()) * o.bitrate }
	left := shed(outlooks, len(c.cfg.CDNs), room, upper)
	if slices.Min(left[:]) < -tolerance {
		left = shed(outlooks, len(c.cfg.CDNs), room, expected)
	}
	if slices.Min(left[:]) < -tolerance {
		// Even the trickle gives way, and a returning CDN takes what the sound ones cannot.
		for _, o := range outlooks {
			for cdn := range o.lanes {
				if !o.pinned && o.bounds.hi[cdn] > 0 {
					o.bounds.lo[cdn] = min(o.bounds.lo[cdn], o.allowed.lo[cdn])
					if !o.failing[cdn] {
						o.bounds.hi[cdn] = max(o.bounds.hi[cdn], o.allowed.hi[cdn])
					}
				}
			}
		}
		left = shed(outlooks, len(c.cfg.CDNs), room, expected)
	}
	for cdn, contract := range c.cfg.CDNs {
		if left[cdn] < -1e-6*contract.CapacityMbps {
			warnings = append(warnings, fmt.Sprintf("%s is expected to exceed its capacity of %.0f Mbps by %.0f", contract.Name, contract.CapacityMbps, -left[cdn]))
		}
	}
	return warnings
}

// shed changes splits until no CDN lacks room, or no move helps. It returns the room that is left.
//
// This is a maximum flow over the CDNs: a group that may use only A and B can still make room on A when B is full,
// if another group moves from B to C.
func shed(outlooks []*outlook, cdns int, room perCDN, mbps func(*outlook) float64) perCDN {
	movable := func(o *outlook, from, to int) float64 {
		return max(0, min(o.split[from]-o.bounds.lo[from], o.bounds.hi[to]-o.split[to])) * mbps(o)
	}
	for _, o := range outlooks {
		for cdn := range cdns {
			room[cdn] -= o.split[cdn] * mbps(o)
		}
	}
	for source := range cdns {
		for round := 0; room[source] < -crumb && round < 4*cdns*cdns; round++ {
			var links [maxCDNs]perCDN
			for _, o := range outlooks {
				for from := range cdns {
					for to := range cdns {
						links[from][to] += movable(o, from, to)
					}
				}
			}
			path := shortestPath(source, cdns, func(from, to int) bool { return links[from][to] > crumb }, &room)
			if path == nil {
				break
			}
			sink := path[len(path)-1]
			amount := min(-room[source], room[sink])
			for i := range path[1:] {
				amount = min(amount, links[path[i]][path[i+1]])
			}
			for i := range path[1:] {
				from, to := path[i], path[i+1]
				for _, o := range outlooks {
					moved := movable(o, from, to) * min(1, amount/links[from][to])
					o.split[from], o.split[to] = o.split[from]-moved/mbps(o), o.split[to]+moved/mbps(o)
					room[from], room[to] = room[from]+moved, room[to]-moved
				}
			}
		}
	}
	return room
}

// shortestPath returns the CDNs from source to the nearest one with room, preferring the roomiest; or nil.
func shortestPath(source, cdns int, linked func(from, to int) bool, room *perCDN) []int {
	paths := [][]int{{source}}
	var reached [maxCDNs]bool
	reached[source] = true
	for len(paths) > 0 {
		var longer [][]int
		var best []int
		most := crumb
		for _, path := range paths {
			for to := range cdns {
				if !reached[to] && linked(path[len(path)-1], to) {
					reached[to] = true
					longer = append(longer, append(slices.Clone(path), to))
					if room[to] > most {
						best, most = longer[len(longer)-1], room[to]
					}
				}
			}
		}
		if best != nil {
			return best
		}
		paths = longer
	}
	return nil
}
