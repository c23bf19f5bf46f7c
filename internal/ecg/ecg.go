// Package ecg is the vocabulary that every other package shares: windows, beats, rhythms and alarms.
//
// Sample indices in results count the sender's own samples from the start of the recording.
// The enumerations have the same numbers as their twins in the wire contract.
package ecg

// The grid on which all analysis runs.
const (
	RateHz        = 360
	WindowSeconds = 10
	WindowSamples = WindowSeconds * RateHz
)

// The sample rates that a sender may use.
const (
	MinSampleRateHz = 100
	MaxSampleRateHz = 2000
)

// Window is the result for ten seconds of signal, or for what is left of them at the end of a recording.
type Window struct {
	StartSample int64
	EndSample   int64 // exclusive
	Partial     bool

	Rhythm     Rhythm
	Confidence float32 // of Rhythm, 0 to 1
	Quality    float32 // 0 is unreadable, 1 is clean

	// A measurement is 0 when the window has too few readable beats for it.
	HeartRateBPM   float32
	RMSSDMillis    float32
	QRSWidthMillis float32

	// Beats holds those that no earlier, overlapping window has reported.
	Beats           []Beat
	Classifications []Classification
}

// Beat is one QRS complex.
type Beat struct {
	Sample int64
	Type   BeatType
}

// Classification is one published pipeline's answer for a window.
type Classification struct {
	Pipeline   string
	Rhythm     Rhythm
	Confidence float32 // 0 to 1
	Familiar   bool    // whether the window resembles the model's training patients
}
