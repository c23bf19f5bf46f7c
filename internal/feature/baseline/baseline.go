// Package baseline removes baseline wander from a whole segment, for the extractors that need a level signal.
package baseline

import (
	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/feature"
	"github.com/heartwire/heartwire/internal/wavelet"
)

// reach is how far the average looks each way. One second puts the cut-off near 0.6 Hz, under a rate of 40 a minute.
const reach = ecg.RateHz

// Remover subtracts a triangular moving average, which has no delay. The zero value is ready to use, by one goroutine.
type Remover struct{ extended, level []float32 }

// Remove returns x without its baseline. The result is valid, and may be changed, until the next call.
func (r *Remover) Remove(x []float32) []float32 {
	if len(x) == 0 {
		return nil
	}
	r.extended, r.level = feature.Resize(r.extended, len(x)+2*reach), feature.Resize(r.level, len(x))
	wavelet.Extend(r.extended, wavelet.Level{Nodes: 1, Coefficients: x}, reach)
	past, future := r.extended[:len(x)], r.extended[2*reach:][:len(x)]

	// The weighted sum moves by the samples ahead less those behind, which is itself a running sum.
	var sum, slope float64
	for i := range reach {
		behind, ahead := float64(r.extended[i]), float64(r.extended[reach+i])
		sum += float64(i)*behind + float64(reach-i)*ahead
		slope += ahead - behind
	}
	for i, value := range x {
		r.level[i] = value - float32(sum*(1.0/(reach*reach)))
		slope += float64(past[i]) + float64(future[i]) - 2*float64(value)
		sum += slope
	}
	return r.level
}
