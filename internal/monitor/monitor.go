// Package monitor finds and types beats, and judges quality, rhythm and alarms.
package monitor

import (
	"github.com/heartwire/heartwire/internal/dsp"
	"github.com/heartwire/heartwire/internal/ecg"
)

// Positions at 360 Hz.
const (
	StartGrid = 2 * ecg.RateHz
	LookAhead = 17 * dsp.BlockSamples
)

// Models are the monitor's learned parts.
type Models struct{}

// Embedded returns the models that are built in.
func Embedded() *Models { return &Models{} }

// Monitor follows one patient.
type Monitor struct{ position int64 }

// New returns a monitor.
func New(*Models, ecg.AlarmLimits, func(ecg.Alarm)) *Monitor { return &Monitor{} }

// Start moves to a position.
func (m *Monitor) Start(position int64) { m.position = position }

// End marks the end of the recording.
func (m *Monitor) End(int64) {}

// MarkMissing marks stand-in samples.
func (m *Monitor) MarkMissing(_, _ int64) {}

// Process takes one block.
func (m *Monitor) Process(*[dsp.BlockSamples]float32) { m.position += dsp.BlockSamples }

// Settled is the position before which everything is final.
func (m *Monitor) Settled() int64 { return m.position - LookAhead }

// Describe sums up a window.
func (m *Monitor) Describe(_, _, _ int64) ecg.Window {
	return ecg.Window{Rhythm: ecg.RhythmUndetermined}
}
