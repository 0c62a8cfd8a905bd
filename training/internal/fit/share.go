package fit

import (
	"sync"
	"sync/atomic"
)

// Share runs task(worker, i) for every i below n on up to the given number of goroutines, the caller's among them.
// Which worker takes which i varies, so a task must leave its result in a place that belongs to i.
func Share(workers, n int, task func(worker, i int)) {
	var next atomic.Int64
	work := func(worker int) {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			task(worker, i)
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(workers, n); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
}
