package ecg

import (
	"cmp"
	"time"
)

// Alarm is a change in one alarm's state.
type Alarm struct {
	Kind           AlarmKind
	State          AlarmState
	OnsetSample    int64 // where the condition began; a clearing repeats the onset of its raising
	DetectedSample int64 // how far the signal had come when the change was known
}

// AlarmKind names a condition that somebody should hear of at once.
type AlarmKind uint8

// The alarm kinds.
const (
	AlarmAsystole AlarmKind = iota + 1
	AlarmVFib
	AlarmVTach
	AlarmBrady
	AlarmTachy
	AlarmAFib
	AlarmSignalLost
)

var alarmNames = []string{"", "ASYSTOLE", "VFIB", "VTACH", "BRADY", "TACHY", "AFIB", "SIGNAL_LOST"}

func (k AlarmKind) String() string { return nameOf(alarmNames, uint8(k)) }

// Lethal reports whether the condition is a cardiac arrest or can become one within seconds.
func (k AlarmKind) Lethal() bool { return k == AlarmAsystole || k == AlarmVFib || k == AlarmVTach }

// AlarmState says whether an alarm began or ended.
type AlarmState uint8

// The alarm states.
const (
	AlarmRaised AlarmState = iota + 1
	AlarmCleared
)

func (s AlarmState) String() string { return nameOf([]string{"", "RAISED", "CLEARED"}, uint8(s)) }

// AlarmLimits are the thresholds that a stream may set. A zero field means its default.
type AlarmLimits struct {
	Asystole   time.Duration // without a QRS complex
	VFib       time.Duration // of ventricular flutter or fibrillation
	AFib       time.Duration // of atrial fibrillation
	SignalLost time.Duration // of unreadable signal
	BradyBPM   float64       // slower than this...
	BradyBeats int           // ...for this many beats
	TachyBPM   float64
	TachyBeats int
	VTachBPM   float64
	VTachBeats int
}

// WithDefaults fills each zero field.
func (l AlarmLimits) WithDefaults() AlarmLimits {
	return AlarmLimits{
		Asystole:   cmp.Or(l.Asystole, 4*time.Second),
		VFib:       cmp.Or(l.VFib, 4*time.Second),
		AFib:       cmp.Or(l.AFib, 30*time.Second),
		SignalLost: cmp.Or(l.SignalLost, 8*time.Second),
		BradyBPM:   cmp.Or(l.BradyBPM, 40),
		BradyBeats: cmp.Or(l.BradyBeats, 5),
		TachyBPM:   cmp.Or(l.TachyBPM, 140),
		TachyBeats: cmp.Or(l.TachyBeats, 17),
		VTachBPM:   cmp.Or(l.VTachBPM, 100),
		VTachBeats: cmp.Or(l.VTachBeats, 5),
	}
}
