package world

import (
	"math"
	"math/rand/v2"

	"github.com/livesteer/livesteer/datasets"
)

const (
	leastAudience = 0.5 // fewer viewers than this report nothing
	mostNoise     = 0.5
)

// Telemetry appends the rows that epoch t's cells would have been reported as. Metrics are as sparse as the trace's,
// and noisier where fewer viewers stand behind them than did in the trace. Chance depends on the seed and the cell
// alone, so every policy has the same luck.
func (w *World) Telemetry(rows []datasets.Delivery, t int, cells [][]Cell, seed uint64) []datasets.Delivery {
	source := rand.NewPCG(0, 0)
	random := rand.New(source)
	for g, group := range w.groups {
		for c := 0; c < len(cells[g]) && w.Known(g, t); c++ {
			cell, actual := &cells[g][c], &w.Trace.Track(g, c)[t]
			row := datasets.Delivery{
				Time: w.Trace.Time(t), Group: w.Trace.Groups[g], CDN: w.Trace.CDNs[c],
				Viewers: cell.Viewers, NewViewers: cell.NewViewers, Mbps: cell.Mbps,
			}
			source.Seed(seed+uint64(t)*0x9e3779b97f4a7c15, uint64(g*len(cells[g])+c)*0xbf58476d1ce4e5b9)
			luck := random.Float64()
			for m, p := range &group.paths[c] {
				row.Metrics[m] = math.NaN()
				draw := random.NormFloat64()
				var variance float64
				switch {
				case p == nil || cell.Viewers < leastAudience:
					continue
				case reported(actual, m):
					variance = p.noise * max(0, 1/cell.Viewers-1/float64(actual.Viewers))
				case actual.Viewers > 0 || luck >= p.reportRate:
					continue
				default:
					variance = p.noise / cell.Viewers
				}
				row.Metrics[m] = cell.Metrics[m] * max(0, 1+draw*min(math.Sqrt(variance), mostNoise))
			}
			rows = append(rows, row)
		}
	}
	return rows
}
