package journal

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// A replica that is killed cannot tell watchers that its patients are no longer monitored. So each record of a live
// recording carries a lease, every replica follows the leases, and the first to see one run out marks the recording
// as lost. Leases are timed from when a record is seen, so the replicas' clocks need not agree.

// leaseHeader gives the milliseconds within which another record is due.
const leaseHeader = "Heartwire-Lease"

type lease struct {
	sequence uint64
	length   time.Duration
	seen     time.Time
}

type leases struct {
	mu        sync.Mutex
	bySubject map[string]lease
}

func (l *leases) note(message jetstream.Msg, sequence uint64) {
	milliseconds, err := strconv.ParseInt(message.Headers().Get(leaseHeader), 10, 64)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		delete(l.bySubject, message.Subject())
		return
	}
	l.bySubject[message.Subject()] = lease{sequence, time.Duration(milliseconds) * time.Millisecond, time.Now()}
}

// overdue returns the leases that have run out. Time during which the journal was down does not count.
func (l *leases) overdue(upFor time.Duration) map[string]lease {
	l.mu.Lock()
	defer l.mu.Unlock()
	now, found := time.Now(), map[string]lease{}
	for subject, lease := range l.bySubject {
		if min(now.Sub(lease.seen), upFor) > lease.length {
			found[subject] = lease
		}
	}
	return found
}

func (l *leases) forget(subject string, old lease) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.bySubject[subject] == old {
		delete(l.bySubject, subject)
	}
}

func (j *Journal) watchLeases(ctx context.Context) {
	leases := leases{bySubject: map[string]lease{}}
	j.background.Go(func() {
		j.consume(ctx, jetstream.ConsumerConfig{
			FilterSubject: Key{}.subject(),
			DeliverPolicy: jetstream.DeliverLastPerSubjectPolicy,
			HeadersOnly:   true,
		}, leases.note)
	})
	for sleep(ctx, time.Second) {
		for subject, lease := range leases.overdue(j.health.upFor()) {
			if err := j.markLost(ctx, keyOf(subject), lease.sequence); errors.Is(err, ErrUnavailable) {
				break
			}
			leases.forget(subject, lease)
		}
	}
}

// markLost writes on behalf of the stream that wrote the given record, if nothing has followed it.
// Should that stream be alive after all, it goes on from the mark.
func (j *Journal) markLost(ctx context.Context, key Key, sequence uint64) error {
	head, err := j.Head(ctx, key)
	if err != nil || head.Sequence != sequence {
		return err
	}
	mark := head.successor(head.GetRecording().GetConfig(), &Batch{State: Lost})
	mark.Writer, mark.Number = head.GetWriter(), head.GetNumber()
	if _, err := j.publish(ctx, mark, 0); err != nil {
		return err
	}
	j.log.Warn("a recording's stream has vanished", "device", key.Device, "recording", key.Recording)
	return nil
}
