package delivery

import (
	"cmp"
	"math"
	"slices"
)

const (
	knapsackWork = 2e7 // entries of the table, times dishes
	fewChannels  = 40
)

// A knapsack picks one dish from each menu, within the sources' bandwidth.
type knapsack struct {
	fill  func(mbps float64) lineup // nil if nothing fits
	bound float64                   // no choice has a higher net value
}

// newKnapsack is exact where a table is affordable. Otherwise few channels get a coarser table, and many are filled
// greedily, which loses less than one dish.
func (p *problem) newKnapsack(menus [][]dish) knapsack {
	unit, dishes, most := int64(0), 0, 0.0
	for _, rate := range p.rate {
		for rest := rate; rest != 0; {
			unit, rest = rest, unit%rest
		}
	}
	for _, menu := range menus {
		dishes, most = dishes+len(menu), most+p.mbpsOf(menu[len(menu)-1].set)
	}
	total := min(totalMbps(p.capacity[:p.sources]), most)
	exact, coarse := float64(unit)/1e6, total/min(knapsackWork/float64(dishes), 1e5)
	if exact >= coarse {
		return p.tabulate(menus, total, exact)
	}
	greedy := p.greedy(menus, total)
	if len(menus) <= fewChannels {
		greedy.fill = p.tabulate(menus, total, coarse).fill
	}
	return greedy
}

// tabulate finds the best choice for every number of steps up to total, with sizes rounded up to a step.
func (p *problem) tabulate(menus [][]dish, total, step float64) knapsack {
	size := func(d dish) int { return int(math.Ceil(p.mbpsOf(d.set)/step - 1e-6)) }
	rooms := int(total/step+1e-6) + 1
	best, next, choices := make([]float64, rooms), make([]float64, rooms), make([][]uint16, len(menus))
	for channel, menu := range menus {
		choices[channel] = make([]uint16, rooms)
		for room := range next {
			next[room] = impossible
		}
		for i, d := range menu {
			for room, rest := size(d), 0; room < rooms; room, rest = room+1, rest+1 {
				if v := best[rest] + d.net; v > next[room] {
					next[room], choices[channel][room] = v, uint16(i)
				}
			}
		}
		best, next = next, best
	}
	return knapsack{bound: best[rooms-1], fill: func(mbps float64) lineup {
		room := int(math.Floor(min(mbps, total)/step + 1e-6))
		if room < 0 || best[room] == impossible {
			return nil
		}
		offered := make(lineup, len(menus))
		for channel, menu := range slices.Backward(menus) {
			d := menu[choices[channel][room]]
			offered[channel], room = d.set, room-size(d)
		}
		return offered
	}}
}

// greedy starts from the cheapest dishes and climbs each menu's convex hull, the steepest steps first.
func (p *problem) greedy(menus [][]dish, total float64) knapsack {
	type upgrade struct {
		channel    int
		from, to   rungs
		mbps, gain float64
	}
	var upgrades []upgrade
	cheapest, base, bound := make(lineup, len(menus)), 0.0, 0.0
	for channel, menu := range menus {
		cheapest[channel], base, bound = menu[0].set, base+p.mbpsOf(menu[0].set), bound+menu[0].net
		first := len(upgrades)
		for i, d := range menu[1:] {
			u := upgrade{channel, menu[i].set, d.set, max(1e-9, p.mbpsOf(d.set)-p.mbpsOf(menu[i].set)), d.net - menu[i].net}
			for len(upgrades) > first {
				last := upgrades[len(upgrades)-1]
				if last.gain/last.mbps > u.gain/u.mbps {
					break
				}
				upgrades, u = upgrades[:len(upgrades)-1], upgrade{channel, last.from, u.to, last.mbps + u.mbps, last.gain + u.gain}
			}
			upgrades = append(upgrades, u)
		}
	}
	slices.SortStableFunc(upgrades, func(a, b upgrade) int { return cmp.Compare(b.gain/b.mbps, a.gain/a.mbps) })
	left := total - base
	for _, u := range upgrades {
		bound, left = bound+u.gain*min(1, max(0, left)/u.mbps), left-u.mbps
	}
	return knapsack{bound: bound, fill: func(mbps float64) lineup {
		if mbps -= base - 1e-7; mbps < 0 {
			return nil
		}
		offered := slices.Clone(cheapest)
		for _, u := range upgrades {
			if offered[u.channel] == u.from && u.mbps <= mbps {
				offered[u.channel], mbps = u.to, mbps-u.mbps
			}
		}
		return offered
	}}
}
