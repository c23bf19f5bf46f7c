package alarm

import (
	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor/beat"
	"github.com/heartwire/heartwire/internal/monitor/quality"
	"github.com/heartwire/heartwire/internal/monitor/trace"
)

// timer is an alarm for a condition that must last. Its times are in ticks.
type timer struct {
	latch
	hold    int64 // this much of the condition raises it
	lapse   int64 // a break of this much before that is overlooked
	release int64 // a break of this much clears it

	since, present, absent int64
}

func (t *timer) observe(from, to int64, present bool) {
	if !present {
		if t.absent += to - from; t.absent > t.lapse {
			t.present = 0
		}
		if t.absent >= t.release {
			t.clear()
		}
		return
	}
	if t.present == 0 {
		t.since = from
	}
	if t.present, t.absent = t.present+to-from, 0; t.present >= t.hold {
		t.raise(t.since)
	}
}

// pause is the alarm for asystole.
type pause struct {
	latch
	limit      int64
	quietSince int64 // the last beat, or the end of the last signal that could have hidden one
	beatSeen   bool
	recovered  int // beats in a row
}

// recoveryBeats end an asystole. A single beat may be an artefact, or a last one.
const recoveryBeats = 3

func (p *pause) interrupt(until int64) { p.quietSince = max(p.quietSince, until) }

func (p *pause) observe(b *beat.Beat) {
	p.interrupt(b.Tick)
	if b.Type == ecg.BeatUnknown {
		return
	}
	p.beatSeen = true
	if p.recovered++; p.recovered >= recoveryBeats {
		p.clear()
	}
}

func (p *pause) reach(tick int64) bool {
	if !p.beatSeen || tick-p.quietSince < p.limit {
		return false
	}
	p.recovered = 0
	p.raise(p.quietSince)
	return true
}

// rateRun is an alarm for a rate beyond a limit. Its run of beats survives a stray interval, as in fibrillation.
type rateRun struct {
	latch
	limitBPM  float32
	beats     int
	direction float32 // +1 for too fast, -1 for too slow

	since        int64
	credit       float32 // how far the run's intervals have been beyond the limit, in sum
	beyond, back int     // beats
}

func (r *rateRun) observe(b *beat.Beat) {
	const (
		mostPerBeat = 0.2
		mostCredit  = 0.3
		hysteresis  = 0.05 // of the limit
		leastBack   = 8
	)
	if b.Interval == 0 {
		r.credit, r.beyond = 0, 0
		return
	}
	excess := r.direction * (60/b.Interval/r.limitBPM - 1)
	if r.beyond == 0 {
		r.since = b.Tick
	}
	r.credit = min(r.credit+min(max(excess, -mostPerBeat), mostPerBeat), mostCredit)
	switch {
	case excess > 0:
		r.beyond, r.back = r.beyond+1, 0
	case r.credit <= 0:
		r.credit, r.beyond = 0, 0
	}
	if excess < -hysteresis {
		r.back++
	}
	if r.back >= leastBack {
		r.end()
	} else if r.beyond >= r.beats {
		r.raise(r.since)
	}
}

func (r *rateRun) end() {
	r.credit, r.beyond = 0, 0
	r.clear()
}

// ventricularRun is the alarm for ventricular tachycardia.
type ventricularRun struct {
	latch
	limitBPM float32
	beats    int

	since      int64
	length     int
	confidence float32 // a running mean over the run
	lastMet    int64
	calm       int // beats since then
}

func (v *ventricularRun) observe(b *beat.Beat, second quality.Second) {
	const (
		leastConfidence = 0.7
		slack           = 1.2 // one interval may be this much slower than the limit, if the run's mean is not
		calmBeats       = 5
		calmTicks       = 5 * trace.Second
	)
	confidence := max(b.Ventricular*(1-second.Noise), second.Fibrillation)
	switch {
	case b.Ventricular < 0.5 && !second.Fibrillating():
		v.length = 0
	case v.length == 0 || b.Interval == 0 || b.Interval > slack*60/v.limitBPM:
		v.since, v.length, v.confidence = b.Tick, 1, confidence
	default:
		v.length++
		trace.Follow(&v.confidence, confidence, 1/float32(min(v.length, v.beats)))
	}

	fast := float32(v.length-1)*60*trace.Second > v.limitBPM*float32(b.Tick-v.since)
	if fast && v.length >= v.beats && v.confidence >= leastConfidence {
		v.raise(v.since)
	}
	if fast && v.length >= min(3, v.beats) {
		v.lastMet, v.calm = b.Tick, 0
	} else if v.calm++; v.calm >= calmBeats && b.Tick-v.lastMet >= calmTicks {
		v.clear()
	}
}

func (v *ventricularRun) end() {
	v.length = 0
	v.clear()
}
