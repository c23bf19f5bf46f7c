package rhythm

import (
	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor/beat"
	"github.com/heartwire/heartwire/internal/monitor/trace"
)

const (
	bradyBPM = 50
	tachyBPM = 100
	// leastTicks is the shortest signal, and leastBeats the fewest beats, that a rhythm is named from.
	leastTicks = 5 * trace.Second
	leastBeats = 3

	runBeats           = 3
	leastRunConfidence = 0.7
)

// window is the evidence about one window. Shares are of its length.
type window struct {
	ticks        int64
	beats        []beat.Beat
	readable     float32 // share
	fibrillating float32 // share
	quality      float32
	vfib, afib   float32 // probabilities
	asystole     bool
	rateBPM      float32
}

// Describe returns the rhythm and the measurements of a range of ticks.
func (h *History) Describe(from, to int64) ecg.Window {
	w := window{ticks: to - from, beats: h.Beats(from, to), afib: h.afAt(to), asystole: h.asystole.Touches(from, to)}
	for _, second := range h.seconds {
		share := float32(max(0, min(to, second.End())-max(from, second.Start))) / float32(max(1, to-from))
		w.quality += share * second.Quality()
		w.readable += share * trace.Flag(second.Readable())
		w.fibrillating += share * trace.Flag(second.Fibrillating())
		w.vfib += share * trace.Flag(second.Fibrillating()) * second.Fibrillation
	}
	var intervals int
	w.rateBPM, intervals = heartRateBPM(w.beats)

	result := ecg.Window{Quality: min(w.quality, 1)}
	result.Rhythm, result.Confidence = w.name()
	result.Confidence = min(result.Confidence, 1)
	// A window that is mostly unreadable may still have a few clean beats in a row.
	const leastIntervalsInNoise = 5
	if result.Rhythm != ecg.RhythmVFL && (result.Rhythm != ecg.RhythmUnreadable || intervals >= leastIntervalsInNoise) {
		result.HeartRateBPM, result.RMSSDMillis, result.QRSWidthMillis = w.rateBPM, rmssdMillis(w.beats), widthMillis(w.beats)
	}
	return result
}

// name applies the rhythms' precedence: what threatens life, then what cannot be read, then the rest by urgency.
func (w *window) name() (ecg.Rhythm, float32) {
	const half, vfibShare = 0.499, 0.399
	fastV, slowV := findRuns(w.beats, ecg.BeatVentricular)
	// Motion looks most like ventricular beats, so a run of them is named only if it is likely even after the noise.
	if fastV*w.quality < leastRunConfidence {
		fastV = 0
	}
	if slowV*w.quality < leastRunConfidence {
		slowV = 0
	}
	switch {
	case w.ticks < leastTicks:
		return ecg.RhythmUndetermined, 0
	case w.fibrillating > vfibShare:
		return ecg.RhythmVFL, w.vfib / w.fibrillating
	case w.asystole:
		return ecg.RhythmAsystole, w.quality
	case w.readable < 1-half || w.quality < half:
		return ecg.RhythmUnreadable, 1 - w.quality
	case fastV > 0:
		return ecg.RhythmVT, fastV * w.quality
	case len(w.beats) < leastBeats || w.rateBPM == 0:
		return ecg.RhythmUndetermined, 0
	}
	rhythm, confidence := w.nameFromBeats(slowV)
	return rhythm, confidence * w.quality
}

func (w *window) nameFromBeats(slowV float32) (ecg.Rhythm, float32) {
	if slowV > 0 {
		return ecg.RhythmIVR, slowV
	}
	if w.afib >= 0.5 {
		return ecg.RhythmAFIB, w.afib
	}
	if fast, _ := findRuns(w.beats, ecg.BeatSupraventricular); fast > 0 {
		return ecg.RhythmSVTA, fast * (1 - w.afib)
	}
	if confidence := findPattern(w.beats, 2); confidence > 0 {
		return ecg.RhythmBigeminy, confidence
	}
	if confidence := findPattern(w.beats, 3); confidence > 0 {
		return ecg.RhythmTrigeminy, confidence
	}
	if confidence := surest(w.beats, ecg.BeatVentricular); confidence > 0 {
		return ecg.RhythmPVC, confidence
	}
	if confidence := surest(w.beats, ecg.BeatSupraventricular); confidence > 0 {
		return ecg.RhythmAPB, confidence * (1 - w.afib)
	}

	confidence := 1 - w.afib
	for i := range w.beats {
		if b := &w.beats[i]; b.Type == ecg.BeatNormal {
			confidence = min(confidence, b.Confidence)
		}
	}
	switch {
	case w.rateBPM > tachyBPM:
		return ecg.RhythmTachy, confidence
	case w.rateBPM < bradyBPM:
		return ecg.RhythmBrady, confidence
	}
	return ecg.RhythmNSR, confidence
}
