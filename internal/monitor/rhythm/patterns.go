package rhythm

import (
	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor/beat"
)

// The functions here return the confidence of the best example that they find, or 0 if there is none.

// findRuns looks for three beats of one type in a row, faster and slower than 100 a minute.
func findRuns(beats []beat.Beat, kind ecg.BeatType) (fast, slow float32) {
	for end := runBeats; end <= len(beats); end++ {
		run, unbroken := beats[end-runBeats:end], true
		var seconds, confidence float32
		for i := range run {
			unbroken = unbroken && run[i].Type == kind && (i == 0 || run[i].Interval > 0)
			confidence += run[i].Confidence / runBeats
			if i > 0 {
				seconds += run[i].Interval
			}
		}
		switch {
		case !unbroken:
		case 60*(runBeats-1) > tachyBPM*seconds:
			fast = max(fast, confidence)
		default:
			slow = max(slow, confidence)
		}
	}
	return fast, slow
}

// findPattern looks for three ventricular beats, each the given number of beats after the last, with none between.
func findPattern(beats []beat.Beat, period int) (best float32) {
	for end := 2*period + 1; end <= len(beats); end++ {
		stretch, fits := beats[end-2*period-1:end], true
		var confidence float32
		for i := 0; i < len(stretch) && fits; i++ {
			fits = (stretch[i].Type == ecg.BeatVentricular) == (i%period == 0) && (i == 0 || stretch[i].Interval > 0)
			confidence += stretch[i].Confidence / float32(len(stretch))
		}
		if fits {
			best = max(best, confidence)
		}
	}
	return best
}

// surest looks for any beat of one type.
func surest(beats []beat.Beat, kind ecg.BeatType) (best float32) {
	for i := range beats {
		if beats[i].Type == kind {
			best = max(best, beats[i].Confidence)
		}
	}
	return best
}
