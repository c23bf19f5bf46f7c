package ecg

import (
	"slices"
	"strconv"
	"strings"
)

// BeatType is a beat's class under ANSI/AAMI EC57.
type BeatType uint8

// The beat types.
const (
	BeatNormal BeatType = iota + 1
	BeatSupraventricular
	BeatVentricular
	BeatFusion
	BeatUnknown
)

var beatLetters = []string{"", "N", "S", "V", "F", "Q"}

// String returns the EC57 letter, which is also the WFDB annotation symbol.
func (t BeatType) String() string { return nameOf(beatLetters, uint8(t)) }

// Rhythm labels a window.
type Rhythm uint8

// The seventeen rhythms of the published methods, then five that only the monitor gives.
const (
	RhythmNSR Rhythm = iota + 1
	RhythmAPB
	RhythmAFL
	RhythmAFIB
	RhythmSVTA
	RhythmWPW
	RhythmPVC
	RhythmBigeminy
	RhythmTrigeminy
	RhythmVT
	RhythmIVR
	RhythmVFL // ventricular flutter or fibrillation
	RhythmFusion
	RhythmLBBB
	RhythmRBBB
	RhythmSDHB
	RhythmPaced
	RhythmBrady
	RhythmTachy
	RhythmAsystole
	RhythmUnreadable
	RhythmUndetermined
)

var rhythmNames = []string{
	"", "NSR", "APB", "AFL", "AFIB", "SVTA", "WPW", "PVC", "BIGEMINY", "TRIGEMINY", "VT", "IVR", "VFL",
	"FUSION", "LBBB", "RBBB", "SDHB", "PACED", "BRADY", "TACHY", "ASYSTOLE", "UNREADABLE", "UNDETERMINED",
}

func (r Rhythm) String() string { return nameOf(rhythmNames, uint8(r)) }

// ParseRhythm is the inverse of [Rhythm.String], in any letter case.
func ParseRhythm(name string) (Rhythm, bool) {
	index := slices.Index(rhythmNames, strings.ToUpper(name))
	return Rhythm(max(index, 0)), index > 0
}

func nameOf(names []string, value uint8) string {
	if value == 0 || int(value) >= len(names) {
		return "?" + strconv.Itoa(int(value))
	}
	return names[value]
}
