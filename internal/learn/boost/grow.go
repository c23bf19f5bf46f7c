package boost

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// minCurvature is the least evidence that a leaf may rest on.
	minCurvature = 2
	// maxStep bounds a leaf's Newton step, which would overshoot while a rare class is still far from fitted.
	maxStep = 3
)

// grower builds one tree at a time from histograms of the gradients.
type grower struct {
	*table
	Options
	random *rand.Rand

	tree      *tree
	cuts      [leaves]cut
	offered   []int // features
	rows      []row
	histogram [maxDepth + 1][][bins]gradient // scratch, by depth, then offered feature
}

type row struct {
	example int32
	gradient
}

// cut is a split in terms of bins.
type cut struct{ feature, lastBin uint8 }

func newGrower(t *table, options Options, random *rand.Rand) *grower {
	g := &grower{table: t, Options: options, random: random}
	g.Depth = min(g.Depth, maxDepth)
	for depth := range g.histogram {
		g.histogram[depth] = make([][bins]gradient, int(math.Ceil(float64(options.FeatureShare)*float64(t.width))))
	}
	return g
}

func (g *grower) grow(t *tree, gradients []gradient) {
	g.tree = t
	for node := range t.Splits {
		t.Splits[node] = newSplit(0, 0) // for the nodes that nothing reaches, which are stored too
	}
	g.offered = g.random.Perm(g.width)[:len(g.histogram[0])]
	slices.Sort(g.offered)
	g.sampleRows(gradients)
	g.fill(g.histogram[0], g.rows)
	g.growNode(1, 0, g.rows, g.histogram[0])
}

// sampleRows draws examples in proportion to their error, and weights them so that sums stay unbiased.
func (g *grower) sampleRows(gradients []gradient) {
	var total float64
	for _, gr := range gradients {
		total += math.Abs(float64(gr.slope))
	}
	scale := float32(float64(g.RowsPerTree) / total)
	g.rows = g.rows[:0]
	due := g.random.Float32()
	for i, gr := range gradients {
		chance := min(1, float32(math.Abs(float64(gr.slope)))*scale)
		if due -= chance; due < 0 {
			due++
			g.rows = append(g.rows, row{int32(i), gradient{gr.slope / chance, gr.curvature / chance}})
		}
	}
}

func (g *grower) fill(histogram [][bins]gradient, rows []row) {
	clear(histogram)
	for _, r := range rows {
		cells := g.row(r.example)
		for i, feature := range g.offered {
			bin := &histogram[i][cells[feature]%bins]
			*bin = bin.plus(r.gradient)
		}
	}
}

// growNode splits a node and its descendants. It uses up the histogram.
func (g *grower) growNode(node, depth int, rows []row, histogram [][bins]gradient) {
	var total gradient
	for _, r := range rows {
		total = total.plus(r.gradient)
	}
	if depth == g.Depth {
		g.makeLeaf(node, total)
		return
	}
	best, found := g.bestCut(histogram, total)
	if !found {
		g.makeLeaf(node, total)
		return
	}
	g.cuts[node] = best
	g.tree.Splits[node] = newSplit(best.feature, g.edges[best.feature][best.lastBin])

	// Only the smaller child is counted; the larger is what remains of the parent.
	small, large := g.partition(rows, best)
	smallNode := 2 * node
	if len(small) > len(large) {
		small, large, smallNode = large, small, smallNode+1
	}
	counted := g.histogram[depth+1]
	if depth+1 < g.Depth {
		g.fill(counted, small)
		for i := range histogram {
			for bin := range bins {
				histogram[i][bin] = histogram[i][bin].minus(counted[i][bin])
			}
		}
	}
	g.growNode(smallNode, depth+1, small, counted)
	g.growNode(smallNode^1, depth+1, large, histogram)
}

func (g *grower) bestCut(histogram [][bins]gradient, total gradient) (best cut, found bool) {
	fit := func(sum gradient) float32 { return sum.slope * sum.slope / (sum.curvature + g.Smoothing) }
	bestFit := fit(total)
	for i, feature := range g.offered {
		var below gradient
		stride, next := 1, 0
		if g.CutsTried > 0 {
			stride = max(1, len(g.edges[feature])/g.CutsTried)
			next = g.random.IntN(stride)
		}
		for bin := range g.edges[feature] {
			if below = below.plus(histogram[i][bin]); bin != next {
				continue
			}
			next += stride
			above := total.minus(below)
			if below.curvature < minCurvature || above.curvature < minCurvature {
				continue
			}
			if f := fit(below) + fit(above); f > bestFit {
				best, bestFit, found = cut{uint8(feature), uint8(bin)}, f, true
			}
		}
	}
	return best, found
}

func (g *grower) partition(rows []row, c cut) (below, above []row) {
	n := 0
	for i, r := range rows {
		if g.row(r.example)[c.feature] <= c.lastBin {
			rows[i], rows[n] = rows[n], r
			n++
		}
	}
	return rows[:n], rows[n:]
}

// makeLeaf ends the tree at a node, by leading it down to its first leaf.
func (g *grower) makeLeaf(node int, total gradient) {
	for ; node < leaves; node *= 2 {
		g.cuts[node], g.tree.Splits[node] = cut{lastBin: bins}, newSplit(0, never)
	}
	step := -total.slope / (total.curvature + g.Smoothing)
	g.tree.Values[node-leaves] = g.LearningRate * min(max(step, -maxStep), maxStep)
}

// leafOf returns the leaf of the latest tree that an example falls in.
func (g *grower) leafOf(example int32) uint {
	cells, node := g.row(example), uint(1)
	for range maxDepth {
		var above uint
		if c := g.cuts[node%leaves]; cells[c.feature] > c.lastBin {
			above = 1
		}
		node = 2*node + above
	}
	return node % leaves
}
