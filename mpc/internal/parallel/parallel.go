// Package parallel spreads a decision's work over the cores. No result depends on how many there are.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
)

// Each runs work for every i below n, and waits. A panic is raised again in the caller's goroutine: only there can it be
// recovered from, and anywhere else it would end the program at every start.
func Each(n int, work func(i int)) {
	var next atomic.Int64
	drain := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			work(i)
		}
	}
	workers := min(n, runtime.GOMAXPROCS(0))
	if workers <= 1 {
		drain()
		return
	}

	failures := make([]string, workers)
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					failures[w] = fmt.Sprintf("%v\n%s", cause, debug.Stack())
				}
			}()
			drain()
		})
	}
	wg.Wait()

	for _, failure := range failures {
		if failure != "" {
			panic(failure)
		}
	}
}

// Batches answers the questions in batches of that size, and returns the answers in order.
func Batches[Q, A any](questions []Q, size int, answer func([]Q) []A) []A {
	batches := slices.Collect(slices.Chunk(questions, size))
	answers := make([][]A, len(batches))
	Each(len(batches), func(i int) { answers[i] = answer(batches[i]) })
	return slices.Concat(answers...)
}
