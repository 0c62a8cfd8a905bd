package edgesim

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/table"
)

// ReadSizes reads a table with the columns channel (or category) and viewers. If it has a time column too, the seed
// picks one of its times for the viewers present, and those who arrive follow the next time.
func ReadSizes(ctx context.Context, path string, o datasets.Options, seed uint64) (Sizes, error) {
	t, err := table.Read(ctx, path, table.Options{Columns: o.Columns, Location: o.Location, Warn: o.Warn, Progress: o.Progress}, []table.Field{
		{Name: "viewers", Type: table.Number},
		{Name: "channel", Optional: true},
		{Name: "category", Optional: true},
		{Name: "time", Type: table.Time, Optional: true},
	})
	if err != nil {
		return Sizes{}, err
	}
	names, viewers, times := cmp.Or(t.Column("channel"), t.Column("category")), t.Column("viewers"), t.Column("time")
	if names == nil {
		return Sizes{}, fmt.Errorf("%s: there is no column channel or category; name it with --columns channel=NAME", path)
	}
	var watched []int
	var moments []int64
	for i, n := range viewers.Numbers {
		switch {
		case n < 0 || math.IsInf(n, 0) || n > 1e12:
			return Sizes{}, fmt.Errorf("%s: row %d, column viewers: %g is not a number of viewers", path, i+1, n)
		case !(n > 0): // none, or unknown
		case names.Codes[i] == 0:
			return Sizes{}, fmt.Errorf("%s: row %d, column %s: the cell is empty; fill it in or remove the row", path, i+1, names.Name)
		case times != nil && times.Micros[i] == table.NoTime:
			return Sizes{}, fmt.Errorf("%s: row %d, column time: the cell is empty; fill it in or remove the row", path, i+1)
		default:
			watched, moments = append(watched, i), append(moments, times.Time(i).UnixMicro())
		}
	}
	if len(watched) == 0 {
		return Sizes{}, fmt.Errorf("%s: no channel has any viewers", path)
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(moments)))
	first := rand.New(rand.NewPCG(seed, 2)).IntN(max(1, len(distinct)-1))
	present, arriving := distinct[first], distinct[min(first+1, len(distinct)-1)]

	// In order of name, so that the order of the rows does not matter.
	s := Sizes{Channels: slices.Sorted(slices.Values(names.Names[1:]))}
	s.Present, s.Arriving = make([]float64, len(s.Channels)), make([]float64, len(s.Channels))
	for k, i := range watched {
		channel, _ := slices.BinarySearch(s.Channels, names.Text(i))
		if moments[k] == present {
			s.Present[channel] += viewers.Numbers[i]
		}
		if moments[k] == arriving {
			s.Arriving[channel] += viewers.Numbers[i]
		}
	}
	return s, nil
}
