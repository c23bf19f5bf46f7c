package boost

import (
	"math/rand/v2"
	"slices"
)

const (
	bins = 128
	// edgeSamples of each class place the bin edges, so that a rare class gets bins where it lies.
	edgeSamples = 8000
)

// Example is one case to learn from.
type Example struct {
	Features []float32 // the same number in every example, at most MaxFeatures
	Yes      bool
	Weight   float32
}

// table holds examples with each feature reduced to a quantile bin.
type table struct {
	width int
	edges [][]float32 // by feature; bin b holds the values above edges[b-1], up to edges[b]
	cells []uint8     // by example, then feature
}

func newTable(examples []Example, random *rand.Rand) *table {
	t := &table{width: len(examples[0].Features)}
	sample := balancedSample(examples, random)
	values := make([]float32, len(sample))
	padded := make([][bins]float32, t.width)
	for feature := range t.width {
		for i, example := range sample {
			values[i] = example.Features[feature]
		}
		slices.Sort(values)
		edges := make([]float32, bins-1)
		for i := range edges {
			edges[i] = values[(i+1)*len(values)/bins]
		}
		t.edges = append(t.edges, slices.Compact(edges))
		for i := copy(padded[feature][:], t.edges[feature]); i < bins; i++ {
			padded[feature][i] = never
		}
	}

	t.cells = make([]uint8, 0, len(examples)*t.width)
	for _, example := range examples {
		for feature, value := range example.Features {
			t.cells = append(t.cells, binOf(value, &padded[feature]))
		}
	}
	return t
}

// binOf counts the edges below a value, by a binary search with no branch to mispredict.
func binOf(value float32, edges *[bins]float32) uint8 {
	var below uint
	for step := uint(bins / 2); step > 0; step /= 2 {
		var above uint
		if value > edges[(below+step-1)%bins] {
			above = 1
		}
		below += above * step
	}
	return uint8(below)
}

func (t *table) row(example int32) []uint8 { return t.cells[int(example)*t.width:][:t.width] }

func balancedSample(examples []Example, random *rand.Rand) []Example {
	var sample []Example
	taken := map[bool]int{}
	for _, i := range random.Perm(len(examples)) {
		if example := examples[i]; taken[example.Yes] < edgeSamples {
			taken[example.Yes]++
			sample = append(sample, example)
		}
	}
	return sample
}
