package models

import "math"

// Popularity forecasts the requests for the chunks of a live stream in the next period, from those of the last.
type Popularity struct {
	ChunkS  float64 `json:"chunk_s"`
	PeriodS float64 `json:"period_s"`
	// Alpha is STV's aging factor, in (0, 1]: how much less likely each further chunk is.
	Alpha float64 `json:"alpha"`
	// Shift is how many chunks viewers advance in a period: PeriodS / ChunkS, unless they stall.
	Shift float64 `json:"shift"`
}

// A ChunkCount is the number of requests, seen or expected, for one chunk.
type ChunkCount struct {
	Chunk int
	Count float64
}

func (p Popularity) valid() bool {
	return p.ChunkS > 0 && p.PeriodS >= p.ChunkS && p.Alpha > 0 && p.Alpha <= 1 && p.Shift > 0 && p.Shift <= 2*p.PeriodS/p.ChunkS
}

// Window returns the paper's L, the number of whole chunks in a period.
func (p Popularity) Window() int {
	const rounding = 1e-9 // 0.3 s holds three chunks of 0.1 s
	return int(p.PeriodS/p.ChunkS + rounding)
}

// STV appends to dst the forecast of Kim, Joo and Youn (Eq. 5 to 7): a request for chunk j suggests α^k requests for
// chunk j+k, for k from 1 to L, and the largest suggestion for a chunk stands. The forecast has as many requests in all
// as last, which must rise by chunk and have positive counts.
func (p Popularity) STV(dst, last []ChunkCount) []ChunkCount {
	start, window, total := len(dst), p.Window(), 0.0
	for _, seen := range last {
		total += seen.Count
		rate := seen.Count // the first factor of α is common to all, and drops out below
		for chunk := seen.Chunk + 1; chunk <= seen.Chunk+window; chunk++ {
			if end := len(dst) - 1; end >= start && chunk <= dst[end].Chunk {
				earlier := &dst[end-(dst[end].Chunk-chunk)]
				earlier.Count = max(earlier.Count, rate)
			} else {
				dst = append(dst, ChunkCount{chunk, rate})
			}
			rate *= p.Alpha
		}
	}
	sum := 0.0
	for _, next := range dst[start:] {
		sum += next.Count
	}
	for i := start; i < len(dst); i++ {
		dst[i].Count *= total / sum
	}
	return dst
}

// Shifted appends to dst the last period's requests moved Shift chunks on; a fraction of a chunk is shared between the
// two neighbours. It has the same preconditions as STV.
func (p Popularity) Shifted(dst, last []ChunkCount) []ChunkCount {
	start := len(dst)
	whole, fraction := math.Modf(p.Shift)
	for _, seen := range last {
		near := ChunkCount{seen.Chunk + int(whole), seen.Count * (1 - fraction)}
		if end := len(dst) - 1; end >= start && dst[end].Chunk == near.Chunk {
			dst[end].Count += near.Count
		} else {
			dst = append(dst, near)
		}
		if fraction > 0 {
			dst = append(dst, ChunkCount{near.Chunk + 1, seen.Count * fraction})
		}
	}
	return dst
}

// Hellinger returns the distance between two spreads of requests over chunks, from 0 (the same shares) to 1 (no chunk
// in common). Both must rise by chunk.
func Hellinger(a, b []ChunkCount) float64 {
	var overlap, sumA, sumB float64
	for _, c := range b {
		sumB += c.Count
	}
	for _, c := range a {
		sumA += c.Count
		for len(b) > 0 && b[0].Chunk < c.Chunk {
			b = b[1:]
		}
		if len(b) > 0 && b[0].Chunk == c.Chunk {
			overlap += math.Sqrt(c.Count * b[0].Count)
		}
	}
	if overlap == 0 {
		return 1
	}
	return math.Sqrt(max(0, 1-overlap/math.Sqrt(sumA*sumB)))
}
