// Package boost learns yes-or-no decisions with gradient-boosted trees, and evaluates them in well under a microsecond.
package boost

import (
	"math"

	"github.com/heartwire/heartwire/internal/modelfile"
)

// MaxFeatures is the length of a [Vector].
const MaxFeatures = 128

// Vector holds one example's features. Its fixed length spares the trees all bounds checks.
type Vector [MaxFeatures]float32

const (
	maxDepth = 6
	leaves   = 1 << maxDepth

	// Most examples are easy. Once a group of trees leaves the score beyond certainScore, the rest are skipped.
	treesPerGroup = 8
	certainScore  = 5.5
)

// Forest is a trained model. It is safe for concurrent use.
type Forest struct {
	bias  float32
	trees []tree
}

// tree is always complete, so that it is walked without a branch. Node 1 is the root, and node i has children 2i, 2i+1.
type tree struct {
	splits [leaves]split
	values [leaves]float32
}

// split sends an example to the second child if its feature is above the threshold.
type split struct {
	threshold float32
	feature   uint8
}

// Score returns the natural log of the odds of yes.
func (f *Forest) Score(x *Vector) float32 {
	score := f.bias
	for trees := f.trees; len(trees) > 0; {
		group := trees[:min(treesPerGroup, len(trees))]
		for i := range group {
			score += group[i].value(x)
		}
		if trees = trees[len(group):]; score > certainScore || score < -certainScore {
			break
		}
	}
	return score
}

func (t *tree) value(x *Vector) float32 {
	node := t.child(x, t.child(x, t.child(x, 1)))
	node = t.child(x, t.child(x, t.child(x, node)))
	return t.values[node%leaves]
}

func (t *tree) child(x *Vector, node uint) uint {
	s := &t.splits[node%leaves]
	var above uint
	if x[s.feature%MaxFeatures] > s.threshold {
		above = 1
	}
	return 2*node + above
}

// Probability turns a score into the probability of yes.
func Probability(score float32) float32 { return float32(1 / (1 + math.Exp(-float64(score)))) }

// Encode writes the forest.
func (f *Forest) Encode(e *modelfile.Encoder) {
	e.Float32(f.bias)
	e.Int(len(f.trees))
	for i := range f.trees {
		for _, s := range f.trees[i].splits[1:] {
			e.Int(int(s.feature))
			e.Float32(s.threshold)
		}
		for _, value := range f.trees[i].values {
			e.Float32(value)
		}
	}
}

// Decode reads what Encode wrote. The decoder keeps any failure.
func Decode(d *modelfile.Decoder) *Forest {
	f := &Forest{bias: d.Float32()}
	for range d.Len() {
		var t tree
		for node := 1; node < leaves; node++ {
			feature := d.Int()
			if !d.Require(feature >= 0 && feature < MaxFeatures, "a tree asks for a feature that does not exist") {
				return f
			}
			t.splits[node] = split{feature: uint8(feature), threshold: d.Float32()}
		}
		for leaf := range t.values {
			t.values[leaf] = d.Float32()
		}
		f.trees = append(f.trees, t)
	}
	return f
}
