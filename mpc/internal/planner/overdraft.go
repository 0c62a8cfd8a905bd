package planner

import (
	"github.com/livesteer/livesteer/mpc/internal/present"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// An Overdraft is a burst for which a p95 account has too few free samples left.
//
// It need not cost its height. Each sample too many only raises the bill to the next of the window's highest samples,
// which is often little above the level.
type Overdraft struct {
	Level, Load, Total float64 // Mbps: the account's level and traffic, and its groups' traffic on all CDNs
	Free, ToEnd        int     // samples: those of the whole window that are free, and those to its end
	// Freeing returns the level at which that many of the free samples are still left.
	Freeing func(samples int) float64
}

// Share returns the Mbps that the bill rises by for each Mbps of an overflow of the usual size and length. It is at most 1.
func (o Overdraft) Share(stay *present.Stay, obeying float64) float64 {
	size := epochStep.OverflowSize*o.Total + shares.Negligible
	height := max(o.Level, o.Load) + size
	needed := min(o.ToEnd+1, epochStep.OverflowSamples+stay.SamplesToEbb(height, o.Level, obeying))
	if needed > o.Free {
		return 1
	}
	return min(1, max(0, o.Freeing(needed)-o.Level)/size)
}
