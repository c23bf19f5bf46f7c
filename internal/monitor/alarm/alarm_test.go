package alarm

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor/beat"
	"github.com/heartwire/heartwire/internal/monitor/quality"
	"github.com/heartwire/heartwire/internal/monitor/trace"
)

// bedside plays a story to a panel, in the order that the monitor would.
type bedside struct {
	*Panel
	now, lastBeat int64
	second        quality.Second
	afib          float32
	log           []string
}

func newBedside() *bedside {
	b := &bedside{lastBeat: -1}
	b.Panel = NewPanel(ecg.AlarmLimits{}, func(kind ecg.AlarmKind, state ecg.AlarmState, _ int64) {
		b.log = append(b.log, map[ecg.AlarmState]string{ecg.AlarmRaised: "+", ecg.AlarmCleared: "-"}[state]+kind.String())
	})
	return b
}

func (b *bedside) wait(seconds float64, like quality.Second) *bedside {
	for end := b.now + int64(seconds*trace.Second); b.now < end; b.now++ {
		if b.now%trace.Second == 0 {
			b.second, b.second.Start = like, b.now
			b.AddSecond(b.second, b.afib, true)
		}
		b.Reach(b.now)
	}
	return b
}

func (b *bedside) beats(count int, kind ecg.BeatType, bpm float64) *bedside {
	for range count {
		b.wait(60/bpm, quality.Second{})
		next := beat.Beat{Tick: b.now, Type: kind, Ventricular: trace.Flag(kind == ecg.BeatVentricular)}
		if b.lastBeat >= 0 {
			next.Interval = float32(b.now-b.lastBeat) / trace.Second
		}
		b.lastBeat = b.now
		b.AddBeat(&next, b.second)
	}
	return b
}

func (b *bedside) normal(count int, bpm float64) *bedside { return b.beats(count, ecg.BeatNormal, bpm) }
func (b *bedside) silence(seconds float64) *bedside       { return b.wait(seconds, quality.Second{}) }

func (b *bedside) noise(seconds float64) *bedside {
	b.lastBeat = -1
	return b.wait(seconds, quality.Second{Noise: 1})
}

func (b *bedside) vfib(seconds float64) *bedside {
	b.lastBeat = -1
	return b.wait(seconds, quality.Second{Noise: 1, Fibrillation: 1})
}

func (b *bedside) inAFib(seconds int) *bedside {
	b.afib = 1
	b.normal(seconds, 60).afib = 0
	return b
}

func TestStories(t *testing.T) {
	const v = ecg.BeatVentricular
	calm := func() *bedside { return newBedside().normal(10, 60) }
	for i, story := range []struct {
		*bedside
		want string
	}{
		{newBedside().silence(60), ""},
		{calm().silence(2.5).normal(10, 60), ""},
		{calm().silence(60), "+ASYSTOLE"},
		{calm().silence(10).normal(1, 60).silence(10).normal(2, 60), "+ASYSTOLE"},
		{calm().silence(10).normal(3, 60), "+ASYSTOLE -ASYSTOLE"},
		{calm().silence(3).noise(2).silence(2).normal(5, 60), ""},
		{calm().silence(10).noise(20).silence(10), "+ASYSTOLE +SIGNAL_LOST -SIGNAL_LOST"},

		{calm().noise(7).normal(10, 60), ""},
		{calm().noise(10).normal(2, 60).noise(10).normal(4, 60), "+SIGNAL_LOST -SIGNAL_LOST"},

		{calm().vfib(3).normal(10, 60), ""},
		{calm().vfib(60), "+VFIB"},
		{calm().vfib(2).noise(1).vfib(2), "+VFIB"},
		{calm().vfib(5).noise(30), "+VFIB +SIGNAL_LOST"},
		{calm().vfib(5).normal(3, 60).vfib(5).normal(10, 60), "+VFIB -VFIB"},
		{calm().vfib(5).silence(30), "+VFIB +ASYSTOLE -VFIB"},
		{calm().silence(10).vfib(10), "+ASYSTOLE +VFIB -ASYSTOLE"},

		{calm().beats(4, v, 130).normal(10, 60), ""},
		{calm().beats(20, v, 90).normal(10, 60), ""},
		{calm().beats(5, v, 130).normal(10, 60), "+VTACH -VTACH"},
		{calm().beats(9, v, 130).normal(2, 60).beats(9, v, 130), "+VTACH"},
		{calm().beats(9, v, 130).silence(10), "+VTACH +ASYSTOLE -VTACH"},

		{calm().normal(4, 35).normal(10, 60), ""},
		{calm().normal(5, 35).normal(30, 41).normal(5, 35), "+BRADY"},
		{calm().normal(5, 35).normal(8, 60), "+BRADY -BRADY"},
		{calm().normal(16, 160).normal(10, 60), ""},
		{calm().normal(10, 170).normal(1, 85).normal(10, 170).normal(8, 120), "+TACHY -TACHY"},

		{calm().inAFib(28).normal(30, 60), ""},
		{calm().inAFib(31).normal(15, 60).inAFib(40).normal(21, 60), "+AFIB -AFIB"},
		{calm().inAFib(20).noise(60).inAFib(20), "+SIGNAL_LOST -SIGNAL_LOST"},
	} {
		t.Run(fmt.Sprint(i, " ", story.want), func(t *testing.T) {
			if !slices.Equal(story.log, strings.Fields(story.want)) {
				t.Errorf("got %v", story.log)
			}
		})
	}
}
