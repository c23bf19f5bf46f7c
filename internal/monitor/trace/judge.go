package trace

import "github.com/heartwire/heartwire/internal/learn/boost"

// Judge answers one yes-or-no question about a moment in the signal, as the log of the odds of yes.
// In service it is a trained forest. In training it also looks up the true answer at that tick.
type Judge interface {
	Score(tick int64, features *Features) float32
}

// Features collects the evidence for a judge. A model depends on the order in which they are added.
type Features struct {
	Vector boost.Vector
	Len    int
}

// Reset empties the list.
func (f *Features) Reset() { f.Len = 0 }

// Add appends features.
func (f *Features) Add(values ...float32) {
	room := f.Vector[f.Len:][:len(values)]
	//nolint:staticcheck // copy's wide loads would stall until the caller's narrow stores had reached the cache
	for i, value := range values {
		room[i] = value
	}
	f.Len += len(values)
}
