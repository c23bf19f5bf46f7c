// Package pipeline serves the published methods: each pipeline is a feature extractor with a trained model.
package pipeline

import (
	"errors"

	"github.com/heartwire/heartwire/internal/ecg"
)

// Pipeline classifies windows. It is safe for concurrent use.
type Pipeline struct{ description Description }

// Load returns the pipeline in a model file, under the given name.
func Load(string, []byte) (*Pipeline, error) {
	return nil, errors.New("no published method is built in yet")
}

// Describe returns what the model file says of the pipeline. The caller must not change its slices.
func (p *Pipeline) Describe() Description { return p.description }

// Classify labels one window of [ecg.WindowSamples] microvolts.
func (p *Pipeline) Classify([]float32) ecg.Classification {
	return ecg.Classification{Pipeline: p.description.Name, Rhythm: ecg.RhythmUndetermined}
}
