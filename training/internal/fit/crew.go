package fit

import (
	"sync"
	"sync/atomic"
	"time"
)

// linger is how long a worker spins for what it waits for. Waking a thread that has gone to sleep can take a tenth of
// a training step, and a worker that starts late makes the others wait at the step's end.
const linger = 250 * time.Microsecond

// A crew shares out one job after another. Its helpers stay for the next job if it comes soon, and otherwise end.
type crew struct {
	job     atomic.Pointer[job]
	helping []atomic.Bool
}

type job struct {
	task       func(worker, i int)
	n          int64
	next, done atomic.Int64
	pending    sync.WaitGroup
}

func newCrew(workers int) *crew { return &crew{helping: make([]atomic.Bool, max(workers-1, 0))} }

// Share runs task(worker, i) for every i below n on up to the given number of goroutines, the caller's among them.
// Which worker takes which i varies, so a task must leave its result in a place that belongs to i.
func Share(workers, n int, task func(worker, i int)) { newCrew(min(workers, n)).share(n, task) }

func (c *crew) share(n int, task func(worker, i int)) {
	j := &job{task: task, n: int64(n)}
	j.pending.Add(n)
	c.job.Store(j)
	for helper := range c.helping {
		if !c.helping[helper].Swap(true) {
			go c.help(helper)
		}
	}
	j.work(0)
	spin(func() bool { return j.done.Load() == j.n })
	j.pending.Wait()
}

// help may end just as a job comes, which is then done without it.
func (c *crew) help(helper int) {
	defer c.helping[helper].Store(false)
	var last *job
	for spin(func() bool { return c.job.Load() != last }) {
		last = c.job.Load()
		last.work(helper + 1)
	}
}

func (j *job) work(worker int) {
	for i := j.next.Add(1) - 1; i < j.n; i = j.next.Add(1) - 1 {
		j.task(worker, int(i))
		j.pending.Done()
		j.done.Add(1)
	}
}

// spin reports whether ready came true within linger.
func spin(ready func() bool) bool {
	for began := time.Now(); !ready(); {
		if time.Since(began) > linger {
			return false
		}
	}
	return true
}
