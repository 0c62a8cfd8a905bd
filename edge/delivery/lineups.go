package delivery

import (
	"cmp"
	"context"
	"math"
	"slices"
)

const (
	lineupWork   = 12e6 // choices of cells, for all the menus of one search
	widestBeam   = 70   // keeps every subset of 8 rungs
	knapsackWork = 2e7
)

// A candidate is a lineup that the sources can send, with its clearing price and the bound that goes with it.
type candidate struct {
	offered      lineup
	price, bound float64
}

// A dish is one way for the sources to send a channel.
type dish struct {
	set rungs
	net float64 // what the channel's cells make of it at the going price
}

// lineups returns promising lineups, best first, and a total satisfaction that no forest exceeds.
//
// A source pays for a stream once however many edges take it, so at a given price for reflectors the choice is a
// knapsack with one dish from each channel's menu. The lineup in turn moves the price, so several prices are tried.
func (p *problem) lineups(ctx context.Context) (found []candidate, bound float64, err error) {
	price, bound := p.clearing(p.fullLineup())
	if bound == impossible {
		return nil, bound, nil
	}
	wanted, sets := make(lineup, len(p.channels)), make([]rungs, len(p.cells))
	p.demandAt(p.fullLineup(), price, sets)
	for i, set := range sets {
		wanted[p.cells[i].channel] |= set
	}
	consider := func(offered lineup) {
		if !slices.ContainsFunc(found, func(c candidate) bool { return slices.Equal(c.offered, offered) }) {
			if price, bound := p.clearing(offered); bound != impossible {
				found = append(found, candidate{offered, price, bound})
				slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(b.bound, a.bound) })
			}
		}
	}
	if p.feed(wanted) != nil {
		if consider(wanted); len(p.cells) > smallProblem {
			return found, bound, ctx.Err()
		}
	}
	factors := []float64{1, 1, 1, 0.8, 1.25, 0.5, 2}
	if len(p.cells) > smallProblem {
		factors = factors[:3]
	}
	k, tried := len(p.rate), map[float64]bool{}
	width := min(max(int(lineupWork)/(len(p.cells)*len(factors)*k*k/4+1), 1), widestBeam)
	for _, factor := range factors {
		if len(found) > 0 {
			price = found[0].price
		} else if len(tried) > 0 {
			factor = 4
		}
		if price *= factor; tried[price] {
			continue
		}
		tried[price] = true
		menus, whole := make([][]dish, len(p.channels)), true
		for channel := range menus {
			if ctx.Err() != nil {
				return nil, 0, ctx.Err()
			}
			var all bool
			menus[channel], all = p.menu(channel, price, width)
			whole = whole && all
		}
		table := p.newKnapsack(menus)
		if whole && table.exact {
			bound = min(bound, table.best[len(table.best)-1]+price*p.pool())
		}
		// The best lineup may not split among several sources, and one that leaves them room may pack better.
		kept := 0
		for room, tries := len(table.best)-1, 0; room >= 0 && kept < len(factors)/2 && tries < 200; tries++ {
			offered, used := table.lineup(room)
			if offered == nil {
				break
			}
			if p.feed(offered) != nil {
				consider(offered)
				kept++
			}
			room = used - 1 - tries*tries*len(table.best)/40000
		}
	}
	return found, bound, ctx.Err()
}

// menu lists the sets of rungs worth sending for a channel, cheapest first, and says whether it weighed them all. It
// drops one rung at a time from the whole ladder, going on from the width sets that lose least for each Mbps saved.
func (p *problem) menu(channel int, price float64, width int) (menu []dish, all bool) {
	cells, top := p.cellsOf(channel), 0
	for i := range cells {
		top = max(top, cells[i].wanted.highest())
	}
	taste := func(set rungs) dish {
		d := dish{set: set}
		for i := range cells {
			_, net := p.choose(&cells[i], set, price)
			d.net += net
		}
		return d
	}
	full := taste(p.usable & upTo(top))
	loss := func(d dish) float64 { return (full.net - d.net) / p.mbpsOf(full.set&^d.set) }
	menu, all = []dish{full}, true
	for beam, seen := []dish{full}, map[rungs]bool{}; len(beam) > 0; {
		var next []dish
		for _, d := range beam {
			for rest := d.set; rest != 0; rest &= rest - 1 {
				if set := d.set &^ (1 << rest.lowest()); !seen[set] {
					seen[set] = true
					if smaller := taste(set); smaller.net != impossible {
						next = append(next, smaller)
					}
				}
			}
		}
		menu = append(menu, next...)
		slices.SortStableFunc(next, func(a, b dish) int { return cmp.Compare(loss(a), loss(b)) })
		beam, all = next[:min(len(next), width)], all && len(next) <= width
	}
	if !all && p.floor == 0 { // when sources are very short, the best single rung matters most
		for rest := full.set; rest != 0; rest &= rest - 1 {
			menu = append(menu, taste(1<<rest.lowest()))
		}
	}
	slices.SortStableFunc(menu, func(a, b dish) int {
		return cmp.Or(cmp.Compare(p.mbpsOf(a.set), p.mbpsOf(b.set)), cmp.Compare(b.net, a.net))
	})
	best := impossible
	return slices.DeleteFunc(menu, func(d dish) bool {
		worse := d.net <= best
		best = max(best, d.net)
		return worse
	}), all
}

// A knapsack holds, for each amount of the sources' bandwidth, the best choice of one dish from each menu.
type knapsack struct {
	menus  [][]dish
	sizes  [][]int
	choice [][]uint16 // by channel and room
	best   []float64  // by room
	exact  bool       // whether sizes were not rounded up
}

func (p *problem) newKnapsack(menus [][]dish) *knapsack {
	unit, dishes, most := int64(0), 0, 0.0
	for _, rate := range p.rate {
		for a := rate; a != 0; {
			unit, a = a, unit%a
		}
	}
	for _, menu := range menus {
		if dishes += len(menu); len(menu) > 0 {
			most += p.mbpsOf(menu[len(menu)-1].set)
		}
	}
	total := min(totalMbps(p.capacity[:p.sources]), most)
	step := max(float64(unit)/1e6, total/max(knapsackWork/float64(dishes), 4*float64(min(len(menus), 2000))))
	k := &knapsack{menus: menus, exact: step == float64(unit)/1e6, best: make([]float64, int(total/step+1e-6)+1)}
	next := make([]float64, len(k.best))
	for _, menu := range menus {
		sizes, choice := make([]int, len(menu)), make([]uint16, len(k.best))
		for room := range next {
			next[room] = impossible
		}
		for i, d := range menu {
			sizes[i] = int(math.Ceil(p.mbpsOf(d.set)/step - 1e-6))
			for room := sizes[i]; room < len(next); room++ {
				if v := k.best[room-sizes[i]] + d.net; v > next[room] {
					next[room], choice[room] = v, uint16(i)
				}
			}
		}
		k.sizes, k.choice, k.best, next = append(k.sizes, sizes), append(k.choice, choice), next, k.best
	}
	return k
}

// lineup returns the best choice for an amount of room and the room that it uses, or nil.
func (k *knapsack) lineup(room int) (offered lineup, used int) {
	if k.best[room] == impossible {
		return nil, 0
	}
	offered = make(lineup, len(k.menus))
	for channel := len(offered) - 1; channel >= 0; channel-- {
		i := k.choice[channel][room-used]
		offered[channel], used = k.menus[channel][i].set, used+k.sizes[channel][i]
	}
	return offered, used
}
