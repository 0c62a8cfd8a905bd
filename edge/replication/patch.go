package replication

import (
	"math/rand/v2"
	"slices"
)

const (
	patchServers = 3
	perServer    = 3 // copies taken from each server, at most
	fromPool     = 3 // unserved streams, at most
	patchStreams = patchServers*perServer + fromPool

	noise       = 0.5 // the share by which a stream may be undervalued in a refill
	holdingBack = 0.2 // the chance that a copy first takes fewer viewers than it could
)

// A patch is a few servers and a few streams, replanned on their own while the rest of the layout stays as it is. It
// works on its own small table, so a step that is refused has nothing to undo.
type patch struct {
	*layout
	rng      *rand.Rand
	price    float64 // of a copy, in viewers
	unserved []int   // streams that had unserved viewers lately

	servers, streams           []int
	before, after              [patchStreams][patchServers]int // viewers
	waiting                    [patchStreams]int
	spareMbps, spareMB         [patchServers]float64
	spareBudget, gain, traffic float64
}

func (p *patch) listUnserved() {
	p.unserved = p.unserved[:0]
	for s, left := range p.left {
		if left > 0 {
			p.unserved = append(p.unserved, s)
		}
	}
}

func (p *patch) addStream(s int) {
	if !slices.Contains(p.streams, s) {
		p.streams = append(p.streams, s)
	}
}

// choose picks the servers, some of their copies, and some streams that wait for room.
func (p *patch) choose() {
	p.servers, p.streams = p.servers[:0], p.streams[:0]
	for range 1 + p.rng.IntN(patchServers) {
		j := p.rng.IntN(len(p.mbps))
		// Half the time follow a stream to another of its servers, so that its copies can merge.
		if len(p.streams) > 0 && p.rng.IntN(2) == 0 {
			if holders := p.holders[p.streams[p.rng.IntN(len(p.streams))]]; len(holders) > 1 {
				j = holders[p.rng.IntN(len(holders))].server
			}
		}
		if slices.Contains(p.servers, j) {
			continue
		}
		p.servers = append(p.servers, j)
		if copies := p.copies[j]; len(copies) > 0 {
			for range 1 + p.rng.IntN(perServer) {
				p.addStream(copies[p.rng.IntN(len(copies))].stream)
			}
		}
	}
	if len(p.unserved) == 0 {
		return
	}
	for range 1 + p.rng.IntN(fromPool) {
		// The best of a few draws: most waiting streams have too few viewers to be worth a copy.
		s := p.unserved[p.rng.IntN(len(p.unserved))]
		for range 1<<p.rng.IntN(4) - 1 {
			if other := p.unserved[p.rng.IntN(len(p.unserved))]; p.left[other] > p.left[s] {
				s = other
			}
		}
		p.addStream(s)
	}
}

// refill empties the patch, fills it again greedily with noise, and returns the gain.
func (p *patch) refill() float64 {
	p.empty()
	var weight [patchStreams]float64
	byTraffic := p.rng.IntN(2) == 0 // else by viewers, which is traffic for each MB
	for i, s := range p.streams {
		if weight[i] = 1 - noise*p.rng.Float64(); byTraffic {
			weight[i] *= p.rate[s]
		}
	}
	for {
		i, k, viewers := p.bestCopy(&weight)
		if viewers == 0 {
			break
		}
		// With a few viewers left out, another bitrate may fill the server more exactly.
		if viewers > 1 && p.rng.Float64() < holdingBack {
			viewers -= 1 + p.rng.IntN(min(viewers-1, 4))
		}
		p.store(i, k, 1)
		p.serve(i, k, viewers)
	}
	for i, s := range p.streams {
		for k := range p.servers {
			if p.after[i][k] > 0 && p.waiting[i] > 0 {
				p.serve(i, k, fit(p.waiting[i], p.rate[s], p.spareMbps[k]))
			}
		}
	}
	return p.gain
}

func (p *patch) empty() {
	p.spareBudget, p.gain, p.traffic = p.freeBudget, 0, 0
	for k, j := range p.servers {
		p.spareMbps[k], p.spareMB[k] = p.freeMbps[j], p.freeMB[j]
	}
	for i, s := range p.streams {
		p.waiting[i], p.before[i], p.after[i] = p.left[s], [patchServers]int{}, [patchServers]int{}
		for _, h := range p.holders[s] {
			if k := slices.Index(p.servers, h.server); k >= 0 {
				n := p.copies[h.server][h.at].viewers
				p.before[i][k], p.after[i][k] = n, n
				p.store(i, k, -1)
				p.serve(i, k, -n)
			}
		}
	}
}

// bestCopy returns the new copy with the most weighted viewers, among those that are worth their price.
func (p *patch) bestCopy(weight *[patchStreams]float64) (bestI, bestK, viewers int) {
	score, first := 0.0, p.rng.IntN(len(p.servers)) // ties go to a random server
	for i, s := range p.streams {
		if float64(p.waiting[i])*weight[i] <= score || p.size[s] > p.spareBudget {
			continue
		}
		for turn := range p.servers {
			k := first + turn
			if k >= len(p.servers) {
				k -= len(p.servers)
			}
			if p.size[s] > p.spareMB[k] || p.rate[s] > p.spareMbps[k] || p.after[i][k] > 0 {
				continue
			}
			if n := fit(p.waiting[i], p.rate[s], p.spareMbps[k]); float64(n)*weight[i] > score && float64(n) > p.price {
				bestI, bestK, viewers, score = i, k, n, float64(n)*weight[i]
			}
		}
	}
	return bestI, bestK, viewers
}

func (p *patch) store(i, k int, copies float64) {
	s := p.streams[i]
	p.spareMB[k] -= copies * p.size[s]
	p.spareBudget -= copies * p.size[s]
	p.gain -= copies * p.price * p.rate[s]
}

func (p *patch) serve(i, k, viewers int) {
	mbps := float64(viewers) * p.rate[p.streams[i]]
	p.after[i][k] += viewers
	p.waiting[i] -= viewers
	p.spareMbps[k] -= mbps
	p.gain += mbps
	p.traffic += mbps
}

func (p *patch) commit() {
	for i, s := range p.streams {
		waited := p.left[s] > 0
		for k, j := range p.servers {
			if p.after[i][k] != p.before[i][k] {
				p.set(j, s, p.after[i][k])
			}
		}
		if !waited && p.left[s] > 0 {
			p.unserved = append(p.unserved, s)
		}
	}
}
