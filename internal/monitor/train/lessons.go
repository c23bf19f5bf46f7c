package train

import (
	"math"
	"sort"

	"github.com/heartwire/heartwire/internal/dsp"
	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/learn/boost"
	"github.com/heartwire/heartwire/internal/monitor"
	"github.com/heartwire/heartwire/internal/monitor/rhythm"
	"github.com/heartwire/heartwire/internal/monitor/trace"
)

// answer is the truth about one moment. A weight of 0 means that it is not known.
type answer struct {
	yes    bool
	weight float32
}

// lesson teaches one question.
type lesson struct {
	question monitor.Question
	answer   func(r *rehearsal, tick int64) answer
	// keep is the chance that an example is kept, which spares the time of the many easy ones. Weights make up for it.
	keep   func(r *rehearsal, asked *query, yes bool) float32
	forest boost.Options
}

// stage is the lessons that one pass over the corpus can teach.
type stage struct {
	lessons []lesson
	uses    func(*source) bool
	copies  int // varied ones of each record
}

func forest(trees, depth int, smoothing float32) boost.Options {
	return boost.Options{
		Trees: trees, Depth: depth, Smoothing: smoothing,
		LearningRate: 16 / float32(trees), FeatureShare: 0.4, RowsPerTree: 30_000,
	}
}

func hasBeats(s *source) bool { return len(s.Beats) > 0 }
func anyRecord(*source) bool  { return true }

// hasTypes leaves out paced patients, whose beats EC57 does not type.
func hasTypes(s *source) bool { return hasBeats(s) && !s.paced || len(s.truth.vtach.Spans()) > 0 }

var (
	beatLesson = lesson{monitor.IsBeat, isBeat, keepHard, forest(120, 6, 10)}

	// The detector's evidence includes its own earlier verdicts. So it first follows the truth, then its own mistakes.
	stages = []stage{
		{[]lesson{{monitor.IsBeat, isBeat, keepShare(0.15, 0.15), forest(60, 6, 10)}}, hasBeats, 1},
		{[]lesson{beatLesson}, hasBeats, 1},
		{[]lesson{beatLesson}, hasBeats, 3},
		{[]lesson{
			{monitor.IsVFib, isVFib, keepVFib, forest(120, 5, 50)},
			{monitor.IsNoise, isNoise, keepShare(0.6, 0.2), forest(80, 6, 30)},
		}, anyRecord, 2},
		{[]lesson{{monitor.IsSuspect, isVentricular, keepShare(0.6, 0.15), forest(80, 5, 100)}}, hasTypes, 2},
		{[]lesson{{monitor.IsVentricular, isVentricular, keepUnsuspected, forest(160, 6, 50)}}, hasTypes, 3},
		{[]lesson{
			{monitor.IsFusion, isFusion, keepShare(1, 0.4), forest(60, 5, 30)},
			{monitor.IsAFib, isAFib, keepShare(1, 0.4), forest(120, 4, 50)},
		}, anyRecord, 2},
		{[]lesson{{monitor.IsSupraventricular, isSupraventricular, keepShare(1, 0.2), forest(160, 6, 50)}}, hasTypes, 2},
	}
)

func keepShare(ofYes, ofNo float32) func(*rehearsal, *query, bool) float32 {
	return func(_ *rehearsal, _ *query, yes bool) float32 {
		if yes {
			return ofYes
		}
		return ofNo
	}
}

// chanceByError keeps every example on which a score is at all wrong.
func chanceByError(score float32, yes bool) float32 {
	return min(1, 0.04+30*dsp.Abs(boost.Probability(score)-trace.Flag(yes)))
}

func keepHard(_ *rehearsal, asked *query, yes bool) float32 { return chanceByError(asked.score, yes) }

func keepUnsuspected(r *rehearsal, asked *query, yes bool) float32 {
	suspicions := r.queries[monitor.IsSuspect]
	i := sort.Search(len(suspicions), func(i int) bool { return suspicions[i].tick >= asked.tick })
	return chanceByError(suspicions[i].score, yes)
}

func keepVFib(r *rehearsal, asked *query, yes bool) float32 {
	if yes || r.vtach.Touches(asked.tick, asked.tick+trace.Second) {
		return 1
	}
	return 0.2
}

const matchTicks = 150 * trace.Millisecond

func isBeat(r *rehearsal, tick int64) answer {
	if r.vfib.Touches(tick-matchTicks, tick+matchTicks) {
		return answer{}
	}
	// Before that lies the P wave, or the start of a very wide complex.
	const earliest = -100 * trace.Millisecond
	beat, offset := r.nearest(tick)
	if offset < earliest && offset >= -matchTicks && beat.Type != ecg.BeatNormal {
		return answer{}
	}
	return answer{offset >= earliest && offset < matchTicks, 1}
}

// typeAt returns the type of the true beat at a detected one, 0 if there is none, and BeatUnknown if nobody knows.
func (r *rehearsal) typeAt(tick int64) ecg.BeatType {
	if r.vfib.Touches(tick-matchTicks, tick+matchTicks) || r.noiseOnly.Touches(tick, tick+1) || !hasBeats(r.source) {
		return ecg.BeatUnknown
	}
	if beat, offset := r.nearest(tick); max(offset, -offset) <= matchTicks {
		return beat.Type
	}
	return 0
}

// shared gives less weight to each beat of a type that its patient has many of.
func (r *rehearsal) shared(kind ecg.BeatType, yes bool) answer {
	const plenty = 300
	if !yes {
		return answer{false, 1}
	}
	return answer{true, min(1, float32(math.Sqrt(plenty/float64(r.source.counts[kind]))))}
}

func isVentricular(r *rehearsal, tick int64) answer {
	kind := r.typeAt(tick)
	if !hasBeats(r.source) && r.vtach.Touches(tick, tick+1) && !r.noiseOnly.Touches(tick, tick+1) {
		return answer{true, 0.1} // the only sustained tachycardias are in records without beat labels
	}
	if kind == ecg.BeatUnknown || kind == ecg.BeatFusion {
		return answer{}
	}
	return r.shared(kind, kind == ecg.BeatVentricular)
}

func isFusion(r *rehearsal, tick int64) answer {
	kind := r.typeAt(tick)
	if kind == ecg.BeatUnknown {
		return answer{}
	}
	return r.shared(kind, kind == ecg.BeatFusion)
}

func isSupraventricular(r *rehearsal, tick int64) answer {
	kind := r.typeAt(tick)
	if kind == ecg.BeatUnknown {
		return answer{}
	}
	a := r.shared(kind, kind == ecg.BeatSupraventricular)
	if a.yes {
		a.weight *= 1.5
	}
	return a
}

func isVFib(r *rehearsal, tick int64) answer {
	from, to := tick, tick+trace.Second
	switch {
	case r.noiseOnly.Touches(from, to):
		return answer{false, 1}
	case r.vfib.Overlap(from, to) > trace.Second/2:
		return answer{true, 1.5}
	case !hasBeats(r.source) && r.doubtful.Touches(from, to):
		return answer{false, 0.2}
	case r.vtach.Touches(from, to):
		return answer{false, 0.5}
	}
	return answer{false, 1}
}

// isNoise calls a second unreadable if the detector, as trained, makes two mistakes around it.
func isNoise(r *rehearsal, tick int64) answer {
	from, to := tick-trace.Second, tick+2*trace.Second
	switch {
	case r.noiseOnly.Overlap(tick, tick+trace.Second) > trace.Second/2:
		return answer{true, 1}
	case r.vfib.Touches(from, to) || r.noiseOnly.Touches(from, to):
		return answer{}
	case r.asystole.Overlap(from, to) == to-from:
		return answer{false, 2}
	case hasBeats(r.source):
		return answer{r.mistakes(from, to) >= 2, 1}
	case r.lead == varied:
		return answer{}
	case r.source.Label != "":
		return answer{r.source.Label == "~", 0.5}
	case r.vtach.Overlap(from, to) == to-from:
		return answer{false, 1}
	}
	return answer{}
}

func isAFib(r *rehearsal, tick int64) answer {
	from := tick - rhythm.AFSpan
	switch {
	case from < 0 || r.source.Label == "~" || r.source.paced || r.vfib.Touches(from, tick) || r.vtach.Touches(from, tick):
		return answer{}
	case r.source.Label != "":
		// Each of these short records is another patient, which makes it worth more.
		return answer{r.source.Label == "A", 3}
	case !hasBeats(r.source) || r.doubtful.Touches(from, tick) || r.noiseOnly.Touches(from, tick):
		return answer{}
	}
	return answer{r.afib.Overlap(from, tick) > rhythm.AFSpan/2, 0.5}
}
