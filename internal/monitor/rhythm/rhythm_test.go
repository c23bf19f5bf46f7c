package rhythm

import (
	"math"
	"strings"
	"testing"

	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor/beat"
	"github.com/heartwire/heartwire/internal/monitor/quality"
	"github.com/heartwire/heartwire/internal/monitor/trace"
)

type fixedScore float32

func (s fixedScore) Score(int64, *trace.Features) float32 { return float32(s) }

const sinus, afib fixedScore = -5, 5

// describe plays one window. Each letter of beats is a beat, in lower case if it comes after 0.4 s and not the usual
// interval. Each of seconds is clean (.), noise (x) or fibrillation (f).
func describe(beats string, interval float32, seconds string, score fixedScore) ecg.Window {
	h, tick := NewHistory(score, &trace.Features{}), int64(0)
	for i, kind := range seconds + "." {
		second := quality.Second{Start: int64(i) * trace.Second, Noise: trace.Flag(kind == 'x'), Fibrillation: trace.Flag(kind == 'f')}
		h.AddSecond(second)
		for beats != "" {
			letter := strings.ToUpper(beats[:1])
			b := beat.Beat{Type: ecg.BeatType(strings.Index("-NSV", letter)), Interval: interval, Confidence: 0.9, WidthMillis: 90}
			if letter != beats[:1] {
				b.Interval = 0.4
			}
			if letter == "V" {
				b.Ventricular, b.WidthMillis = 0.9, 150
			}
			if b.Tick = tick + int64(b.Interval*trace.Second); b.Tick >= second.End() {
				break
			}
			h.AddBeat(b)
			tick, beats = b.Tick, beats[1:]
		}
	}
	return h.Describe(0, int64(len(seconds))*trace.Second)
}

const clean = ".........."

func TestPrecedence(t *testing.T) {
	for _, c := range []struct {
		beats    string
		interval float32
		seconds  string
		af       fixedScore
		want     ecg.Rhythm
	}{
		{"NNNNNNNNNNN", 0.8, clean, sinus, ecg.RhythmNSR},
		{"NNNNNNN", 1.3, clean, sinus, ecg.RhythmBrady},
		{"NNNNNNNNNNNNNNNNNN", 0.5, clean, sinus, ecg.RhythmTachy},
		{"NNNsNNNNNNN", 0.8, clean, sinus, ecg.RhythmAPB},
		{"NNNsNNvNNNN", 0.8, clean, sinus, ecg.RhythmPVC},
		{"NNvNvNNNvvN", 0.8, clean, sinus, ecg.RhythmPVC},
		{"NNvNvNvNNNN", 0.8, clean, sinus, ecg.RhythmBigeminy},
		{"NvNNvNNvNNN", 0.8, clean, sinus, ecg.RhythmTrigeminy},
		{"NNvNsssNNNN", 0.8, clean, sinus, ecg.RhythmSVTA},
		{"NNvNvNvNNNNNNN", 0.8, clean, afib, ecg.RhythmAFIB},
		{"NNNVVVVNNNN", 0.8, clean, sinus, ecg.RhythmIVR},
		{"NNNvvvNNNNNN", 0.8, clean, afib, ecg.RhythmVT},
		{"NNNvvv", 0.8, "....xxxxxx", sinus, ecg.RhythmUnreadable},
		{"", 0.8, "xxxxxfffff", sinus, ecg.RhythmVFL},
		{"NNNN", 0.8, "....", sinus, ecg.RhythmUndetermined},
		{"NN", 3.5, clean, sinus, ecg.RhythmUndetermined},
	} {
		if got := describe(c.beats, c.interval, c.seconds, c.af); got.Rhythm != c.want {
			t.Errorf("%s over %s is %v, want %v", c.beats, c.seconds, got.Rhythm, c.want)
		}
	}
}

func TestMeasurements(t *testing.T) {
	near := func(got, want float32) bool { return math.Abs(float64(got-want)) < 0.1 }
	if w := describe("NNNNvNNNN", 1, clean, sinus); !near(w.HeartRateBPM, 60*9/8.4) || w.RMSSDMillis != 0 || !near(w.QRSWidthMillis, 90) {
		t.Errorf("an ectopic beat belongs in the rate, and in nothing else: %+v", w)
	}
	if w := describe("NNNNnN", 1, clean, sinus); !near(w.RMSSDMillis, float32(600*math.Sqrt(2.0/4))) {
		t.Errorf("two changes of 600 ms in four give %+v", w)
	}
	if w := describe("NNN", 1, "....xxxxxx", sinus); w.HeartRateBPM != 0 || !near(w.Quality, 0.4) {
		t.Errorf("an unreadable window has %+v", w)
	}
}
