// Package quality says, second by second, what kind of signal this is: one with readable beats, noise, or
// ventricular fibrillation.
//
// The last two are judged side by side, from the same evidence, because each looks like the other to a beat detector.
// Fibrillation wins, so it is never dismissed as noise.
package quality

import (
	"github.com/heartwire/heartwire/internal/learn/boost"
	"github.com/heartwire/heartwire/internal/monitor/qrs"
	"github.com/heartwire/heartwire/internal/monitor/trace"
)

// The verdict on a second rests on the signal from Before its start to After its start.
const (
	Before = 2.2 * trace.Second
	After  = 1.8 * trace.Second
)

// persistence is how much likelier noise or fibrillation is, in log odds, when it has just been there.
const persistence = 1.5

// Second is the verdict on one second of signal.
type Second struct {
	Start        int64   // tick
	Noise        float32 // the probability that beats cannot be found reliably; 1 if the signal is missing
	Fibrillation float32 // the probability of ventricular flutter or fibrillation
}

// End is the tick at which the next second starts.
func (s Second) End() int64 { return s.Start + trace.Second }

// Fibrillating reports ventricular flutter or fibrillation.
func (s Second) Fibrillating() bool { return s.Fibrillation >= 0.5 }

// Readable reports whether the signal shows what the heart is doing.
func (s Second) Readable() bool { return s.Noise < 0.5 || s.Fibrillating() }

// Quality is 0 for an unreadable second and 1 for a clean one.
func (s Second) Quality() float32 {
	if s.Fibrillating() {
		return s.Fibrillation
	}
	return 1 - s.Noise
}

// Judges are the two questions asked of each second.
type Judges struct{ Noise, Fibrillation trace.Judge }

// Assessor gives the verdicts for one patient.
type Assessor struct {
	trace    *trace.Trace
	detector *qrs.Detector
	judges   Judges
	features *trace.Features

	lately, usually     summary
	silent              int       // seconds in a row of a readable line without beats
	level               qrs.Level // as it last was in clean signal
	assessed            int
	noise, fibrillation float32 // their probabilities, lately
}

// NewAssessor returns an assessor. It uses features as scratch space.
func NewAssessor(t *trace.Trace, detector *qrs.Detector, judges Judges, features *trace.Features) *Assessor {
	return &Assessor{trace: t, detector: detector, judges: judges, features: features, noise: 1}
}

// Assess judges the second that starts at a tick.
func (a *Assessor) Assess(start int64) Second {
	if a.trace.Missing.Overlap(start, start+trace.Second) >= trace.Second/2 {
		a.silent = 0
		return Second{Start: start, Noise: 1}
	}
	now := a.describe(start)
	unproven := trace.Flag(a.detector.Level.Height == 0) // until a shape has repeated, more evidence is needed
	second := Second{
		Start:        start,
		Noise:        boost.Probability(a.judges.Noise.Score(start, a.features) + persistence*(a.noise+unproven)),
		Fibrillation: boost.Probability(a.judges.Fibrillation.Score(start, a.features) + persistence*a.fibrillation),
	}
	trace.Follow(&a.noise, second.Noise, 0.25)
	trace.Follow(&a.fibrillation, second.Fibrillation, 0.25)
	a.guardLevel(second)
	if now.beats == 0 && !second.Fibrillating() {
		a.checkSilence(&second, &now)
	} else {
		a.silent = 0
	}
	return second
}

// guardLevel keeps noise from teaching the detector how large a beat is, or real beats would look too small after it.
func (a *Assessor) guardLevel(second Second) {
	const clean, hopeless = 0.1, 0.8
	if second.Noise < clean {
		a.level = a.detector.Level
	} else if second.Noise > hopeless {
		a.detector.Level = a.level
	}
}

// checkSilence is a safeguard for signal unlike any that the judges have learned from. A readable stretch without
// beats means asystole. It can only be that on a quiet line, after a heart has been seen on it, and then it stays
// that for as long as the line stays quiet.
func (a *Assessor) checkSilence(second *Second, now *summary) {
	const (
		busy           = 0.15 // the envelope's mean, as a share of a beat's height
		settledSeconds = 4
		leastHz        = 2.2
		leastPurity    = 0.6
	)
	switch height := a.detector.Level.Height; {
	case now.height < busy*height && (second.Noise < 0.5 || a.silent >= settledSeconds):
		if a.silent++; a.silent > settledSeconds {
			second.Noise = min(second.Noise, 0.1)
		}
		return
	case second.Noise >= 0.5:
	case now.pitch >= leastHz && now.purity >= leastPurity && height > 0:
		second.Fibrillation = 0.5
	default:
		second.Noise = 1
	}
	a.silent = 0
}

// surroundings returns the stretch that describes a second, cut short at any long gap.
func (a *Assessor) surroundings(start int64) (from, to int64) {
	from, to = start-Before, start+After
	for _, gap := range a.trace.Missing.Spans() {
		switch middle := start + trace.Second/2; {
		case gap.To-gap.From < trace.Second/2:
		case gap.To <= middle:
			from = max(from, gap.To)
		default:
			to = min(to, gap.From)
		}
	}
	return from, max(to, from+trace.Second/4)
}
