package client

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v5"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

var (
	// ErrClosed is returned after [Client.Close], and by a Send after [Recording.Finish].
	ErrClosed = errors.New("already closed")

	// ErrSamplesLost is wrapped by the error of a recording that ended in good order, but with a hole in what is stored.
	ErrSamplesLost = errors.New("samples were lost")
)

// Temporary reports whether the call that failed with this error may succeed if it is made again: after a
// broken link, a restart or a limit on streams, but not after a bad token, a bad config or a takeover.
func Temporary(err error) bool {
	failure, isStatus := status.FromError(err)
	if !isStatus {
		return false
	}
	switch failure.Code() {
	case codes.Unavailable, codes.DeadlineExceeded:
		return true
	case codes.Internal, codes.Unknown, codes.Canceled: // how a proxy's reset of a stream arrives
		return true
	case codes.ResourceExhausted: // gRPC has no code of its own for a message that will never fit
		return !strings.Contains(failure.Message(), "larger than max")
	}
	return false
}

// The jitter spreads out the return of the devices that a restart cut off together.
const (
	pauseGrowth = 2
	pauseJitter = 0.5
)

func (s *settings) newBackoff() *backoff.ExponentialBackOff {
	return &backoff.ExponentialBackOff{
		InitialInterval:     s.firstPause,
		RandomizationFactor: pauseJitter,
		Multiplier:          pauseGrowth,
		MaxInterval:         s.longPause,
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
