package rhythm

import (
	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor/beat"
	"github.com/heartwire/heartwire/internal/monitor/trace"
)

// heartRateBPM comes from every known interval that ends at one of the beats.
func heartRateBPM(beats []beat.Beat) (rate float32, intervals int) {
	var seconds float32
	for i := range beats {
		if interval := beats[i].Interval; interval > 0 {
			intervals, seconds = intervals+1, seconds+interval
		}
	}
	return trace.Ratio(60*float32(intervals), seconds), intervals
}

// rmssdMillis is the root mean square of the change between successive normal-to-normal intervals.
func rmssdMillis(beats []beat.Beat) float32 {
	const leastChanges = 2
	var changes, squares float32
	normal := 0 // beats in a row
	for i := range beats {
		switch b := &beats[i]; {
		case b.Type != ecg.BeatNormal:
			normal = 0
		case b.Interval == 0:
			normal = 1
		default:
			if normal++; normal >= 3 {
				change := b.Interval - beats[i-1].Interval
				changes, squares = changes+1, squares+change*change
			}
		}
	}
	if changes < leastChanges {
		return 0
	}
	return 1000 * trace.Sqrt(squares/changes)
}

// widthMillis is the mean QRS width of the normal beats, or of the ventricular ones if most are.
func widthMillis(beats []beat.Beat) float32 {
	var counts, sums [ecg.BeatUnknown + 1]float32
	for i := range beats {
		counts[beats[i].Type]++
		sums[beats[i].Type] += beats[i].WidthMillis
	}
	const n, s, v = ecg.BeatNormal, ecg.BeatSupraventricular, ecg.BeatVentricular
	if counts[v] > 2*(counts[n]+counts[s]) {
		return sums[v] / counts[v]
	}
	return trace.Ratio(sums[n]+sums[s], counts[n]+counts[s])
}
