package delivery

import (
	"cmp"
	"slices"
)

// A forest says which rungs each cell gets, and how many copies of each stream each reflector sends.
//
// Every reflector reaches every other and every edge, so who sends to whom need not be decided until the end. Counts
// describe a tree whenever a source feeds at least one holder, each holder sends at least one copy, and the copies
// number the edges plus the holders that no source feeds.
type forest struct {
	*problem
	sets    []rungs    // by cell
	holders [][]holder // by stream
	load    []int64    // by node
}

// A holder is a reflector that has a stream.
type holder struct {
	node   int32
	source int32 // relayed if another reflector feeds it
	copies int32
}

const relayed = -1

func newForest(p *problem) *forest {
	return &forest{p, make([]rungs, len(p.cells)), make([][]holder, p.streams()), make([]int64, len(p.capacity))}
}

func (f *forest) copyFrom(g *forest) {
	copy(f.sets, g.sets)
	copy(f.load, g.load)
	for s, holders := range g.holders {
		f.holders[s] = append(f.holders[s][:0], holders...)
	}
}

func (f *forest) free(node int) int64 { return f.capacity[node] - f.load[node] }

// freest returns the node from lo up to hi that has most room.
func (f *forest) freest(lo, hi int) int {
	best := lo
	for node := lo + 1; node < hi; node++ {
		if f.free(node) > f.free(best) {
			best = node
		}
	}
	return best
}

func (f *forest) fits() bool {
	for node := range f.load {
		if f.free(node) < 0 {
			return false
		}
	}
	return true
}

func (f *forest) total() (value float64) {
	for i, set := range f.sets {
		value += f.value(&f.cells[i], set)
	}
	return value
}

// hold adds a holder to a stream.
func (f *forest) hold(stream, node, source int, copies int64) {
	rate := f.rate[stream%len(f.rate)]
	f.holders[stream] = append(f.holders[stream], holder{int32(node), int32(source), int32(copies)})
	f.load[node] += copies * rate
	if source != relayed {
		f.load[source] += rate
	}
}

// links turns the counts into trees. Reflectors are fed before edges and the busiest first, which keeps trees shallow.
func (f *forest) links(r *Request) []Link {
	nodes := slices.Concat(r.Sources, r.Reflectors)
	links := []Link{}
	for stream, holders := range f.holders {
		channel, rung := stream/len(f.rate), stream%len(f.rate)
		holders = slices.Clone(holders)
		slices.SortStableFunc(holders, func(a, b holder) int {
			return cmp.Or(cmp.Compare(min(b.source, 0), min(a.source, 0)), cmp.Compare(b.copies, a.copies))
		})
		link := func(from int32, to string) {
			links = append(links, Link{f.channels[channel], rung, nodes[from].Name, to})
		}
		sender := 0
		forward := func(to string) {
			for holders[sender].copies == 0 {
				sender++
			}
			holders[sender].copies--
			link(holders[sender].node, to)
		}
		for _, h := range holders {
			if h.source == relayed {
				forward(nodes[h.node].Name)
			} else {
				link(h.source, nodes[h.node].Name)
			}
		}
		for i := f.first[channel]; i < f.first[channel+1]; i++ {
			if f.sets[i].has(rung) {
				forward(r.Edges[f.cells[i].edge].Name)
			}
		}
	}
	return links
}

// plan reports the forest and its scores.
func (f *forest) plan(r *Request) *Plan {
	plan := &Plan{MeanSatisfaction: 1, MinSatisfaction: 1, Undegraded: 1, Links: f.links(r)}
	for node, n := range slices.Concat(r.Sources, r.Reflectors) {
		plan.Loads = append(plan.Loads, Node{n.Name, float64(f.load[node]) / 1e6})
	}
	var all, satisfied, undegraded float64
	for i, c := range f.cells {
		for wanted, viewers := range c.viewers {
			if viewers == 0 {
				continue
			}
			all += viewers
			satisfaction := 0.0
			if watched := (f.sets[i] & upTo(wanted)).highest(); watched >= 0 {
				satisfaction = f.quality[watched] / f.quality[wanted]
			} else {
				plan.UnservedViewers += viewers
			}
			if f.sets[i].has(wanted) {
				undegraded += viewers
			}
			satisfied += viewers * satisfaction
			plan.MinSatisfaction = min(plan.MinSatisfaction, satisfaction)
		}
	}
	if all > 0 {
		plan.MeanSatisfaction, plan.Undegraded = satisfied/all, undegraded/all
	}
	return plan
}
