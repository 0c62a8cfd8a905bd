package edgesim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/progress"
)

// checkLog checks a log against the ladder, in Mbps, and the chunk length that it is replayed with.
func checkLog(log *datasets.RequestLog, ladder []float64, chunk time.Duration) error {
	if len(log.Requests) == 0 {
		return errors.New("the log has no requests")
	}
	if chunk <= 0 {
		return fmt.Errorf("a chunk cannot last %v", chunk)
	}
	for i, mbps := range ladder {
		if !(mbps > 0) || i > 0 && mbps <= ladder[i-1] {
			return fmt.Errorf("the ladder %v must rise from above 0 Mbps", ladder)
		}
	}
	for _, r := range log.Requests {
		if int(r.Rung) >= len(ladder) {
			return fmt.Errorf("the log asks for rung %d, but the ladder has %d rungs, counted from 0; give the whole ladder", r.Rung, len(ladder))
		}
	}
	return nil
}

// between returns the requests from one time up to another.
func between(requests []datasets.Request, from, to time.Duration) []datasets.Request {
	find := func(at time.Duration) int {
		i, _ := slices.BinarySearchFunc(requests, at, func(r datasets.Request, at time.Duration) int { return cmp.Compare(r.At, at) })
		return i
	}
	return requests[find(from):find(to)]
}

func endOf(log *datasets.RequestLog) time.Duration { return log.Requests[len(log.Requests)-1].At }

// forEach runs n jobs on all cores.
func forEach(ctx context.Context, w io.Writer, n int, job func(ctx context.Context, i int) error) error {
	bar := progress.New(w, "replaying", int64(n))
	defer bar.Done()
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < n && inner.Err() == nil; i++ {
		group.Go(func() error {
			defer bar.Add(1)
			return job(inner, i)
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}
