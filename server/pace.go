package server

import (
	"context"
	"runtime"
	"time"

	"golang.org/x/time/rate"
)

const (
	// strideSamples is how much a stream analyses between two looks at its pace: a fraction of a millisecond's work.
	strideSamples = 8192
	// hurriedSpeed is how many times faster than real time a stream must be to give way to others.
	hurriedSpeed = 4
	// turnsPerProcessor lets the responses of several strides share a write to the network.
	turnsPerProcessor = 8
)

// turnstile lets the streams that are catching up onto the processors a few at a time.
//
// Left to the scheduler, a thousand of them would each take a slice of time ahead of every live patient's alarm, and
// ahead of each step of each journal write, until the writes timed out.
type turnstile chan struct{}

func newTurnstile() turnstile { return make(turnstile, turnsPerProcessor*runtime.GOMAXPROCS(0)) }

// pass waits for a turn, and then for whatever else is ready to run.
func (t turnstile) pass() {
	t <- struct{}{}
	runtime.Gosched()
	<-t
}

// pace holds one stream to its share. It reads nothing while it waits, so flow control slows the client.
type pace struct {
	limiter   *rate.Limiter
	turnstile turnstile
	rateHertz float64
	stride    int

	samples int       // since the last look
	looked  time.Time // when that was
}

func (s *service) newPace(rateHertz float64) pace {
	limit := s.config.Limits.SamplesPerSecond
	return pace{
		limiter: rate.NewLimiter(rate.Limit(limit), limit), turnstile: s.turnstile,
		rateHertz: rateHertz, stride: min(strideSamples, limit/2), looked: time.Now(),
	}
}

// spend accounts for some samples' worth of work, and waits if the stream is ahead.
func (p *pace) spend(ctx context.Context, samples int) error {
	if p.samples += samples; p.samples < p.stride {
		return nil
	}
	if time.Since(p.looked).Seconds()*p.rateHertz*hurriedSpeed < float64(p.samples) {
		p.turnstile.pass()
	}
	for ; p.samples > 0; p.samples -= min(p.samples, p.limiter.Burst()) {
		if wait := p.limiter.ReserveN(time.Now(), min(p.samples, p.limiter.Burst())).Delay(); wait > 0 {
			select {
			case <-time.After(wait):
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	}
	p.looked = time.Now()
	return nil
}
