package learn

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// helpers counts the goroutines that Parallel has started, in the whole process.
var helpers atomic.Int64

// Parallel calls job for 0 to n−1 and returns the first error. Calls may nest: together they use as many cores as
// GOMAXPROCS allows and no more, which also bounds the memory that their jobs hold.
func Parallel(ctx context.Context, n int, job func(i int) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var next atomic.Int64
	var running sync.WaitGroup
	var work func()
	work = func() {
		for ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			if i+1 < n && hireHelper() {
				running.Go(func() {
					defer helpers.Add(-1)
					work()
				})
			}
			if err := job(i); err != nil {
				fail(err)
			}
		}
	}
	work()
	helpers.Add(-1) // while this goroutine waits, its core is free
	running.Wait()
	helpers.Add(1)
	return context.Cause(ctx)
}

func hireHelper() bool {
	n := helpers.Load()
	return int(n)+1 < runtime.GOMAXPROCS(0) && helpers.CompareAndSwap(n, n+1)
}
