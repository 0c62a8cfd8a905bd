package edgesim

import (
	"math/rand/v2"

	"github.com/livesteer/livesteer/edge/replication"
)

const slack = 1e-7 // forgives rounding in sums of bitrates

// followPlan returns the Mbps of an audience that a plan's copies serve, and the Mbps that feed those copies, watched
// or not. Viewers go where the plan has places for them, and then to any server with their stream and bandwidth left.
func followPlan(r replication.Request, plan *replication.Plan, audience []replication.Stream) (served, copied float64) {
	free, rate, waiting := map[string]float64{}, map[string]float64{}, map[string]int{}
	for _, s := range r.Servers {
		free[s.Name] = s.Mbps + slack
	}
	for _, s := range r.Streams {
		rate[s.Name] = s.Mbps
	}
	for _, s := range audience {
		waiting[s.Name] = s.Viewers
	}
	take := func(p replication.Placement, viewers int) {
		mbps := float64(viewers) * rate[p.Stream]
		waiting[p.Stream] -= viewers
		free[p.Server] -= mbps
		served += mbps
	}
	for _, p := range plan.Placements {
		take(p, min(p.Viewers, waiting[p.Stream]))
		copied += rate[p.Stream]
	}
	for _, p := range plan.Placements {
		take(p, min(int(free[p.Server]/rate[p.Stream]), waiting[p.Stream]))
	}
	return served, copied
}

// cacheOnRequest is the CORT baseline. Viewers arrive in random order; each joins a server that has the stream and the
// bandwidth, or else starts a copy on the server with the most bandwidth left. All of a copy's viewers share one fetch
// and count as served, the first one too.
func cacheOnRequest(r replication.Request, audience []replication.Stream, rng *rand.Rand) (served, copied float64) {
	freeMbps, freeMB, budget := make([]float64, len(r.Servers)), make([]float64, len(r.Servers)), slack
	for j, s := range r.Servers {
		freeMbps[j], freeMB[j] = s.Mbps+slack, s.CacheMB+slack
		budget += r.Budget * s.CacheMB
	}
	// A very large audience arrives in parties, to bound the work.
	type party struct{ stream, viewers int }
	var parties []party
	total := 0
	for _, s := range audience {
		total += s.Viewers
	}
	for s, stream := range audience {
		for left, size := stream.Viewers, 1+total/1_000_000; left > 0; left -= size {
			parties = append(parties, party{s, min(left, size)})
		}
	}
	rng.Shuffle(len(parties), func(i, j int) { parties[i], parties[j] = parties[j], parties[i] })

	holders := make([][]int, len(audience))
	for _, p := range parties {
		rate := audience[p.stream].Mbps
		mbps, size, server := rate*float64(p.viewers), rate*r.WindowS/8, -1
		for _, j := range holders[p.stream] {
			if mbps <= freeMbps[j] {
				server = j
				break
			}
		}
		if server < 0 {
			for j := range freeMbps {
				if mbps <= freeMbps[j] && size <= min(freeMB[j], budget) && (server < 0 || freeMbps[j] > freeMbps[server]) {
					server = j
				}
			}
			if server < 0 {
				continue
			}
			holders[p.stream] = append(holders[p.stream], server)
			freeMB[server], budget, copied = freeMB[server]-size, budget-size, copied+rate
		}
		freeMbps[server] -= mbps
		served += mbps
	}
	return served, copied
}
