// Package nca weighs features by neighbourhood component analysis (Yang, Wang and Zuo, 2012).
//
// Row i picks row j as its neighbour with a probability p_ij proportional to exp(−Σ w²|Δ|), over features scaled to
// 0..1. Stochastic gradient ascent maximises the mean probability p_i of picking a row of one's own class, less Σ w²/n.
package nca

import (
	"context"
	"math"
	"slices"

	"github.com/heartwire/heartwire/internal/learn"
)

// Config sets the course of the ascent.
type Config struct {
	// InitialWeight must leave each row several likely neighbours, or the gradient vanishes.
	// So it is smaller when there are more features.
	InitialWeight float32
	Epochs        int
}

// firstStep is the step size of the first epoch for 1,000 rows; epoch e takes 1/e of it.
const firstStep = 20

// Weights returns a weight for each feature of the set. A constant feature gets 0.
func Weights(ctx context.Context, set learn.Set, config Config, seed uint64) ([]float32, error) {
	tiles := learn.NewTiles(set, learn.Sequence(set.Width()))
	weights := learn.Fill(make([]float32, len(tiles.Features)), config.InitialWeight)
	ascent := newAscent(tiles, set.Labels)
	random := learn.Random(seed)
	// The penalty shrinks a weight by 2·step/n of itself at each step, which for a small set would overshoot zero.
	step := min(firstStep, float32(set.Len())/20)
	for epoch := range config.Epochs {
		for batch := range slices.Chunk(random.Perm(set.Len()), learn.BatchRows) {
			gradient, err := ascent.gradient(ctx, weights, batch)
			if err != nil {
				return nil, err
			}
			// A short last batch is a noisier estimate, so it moves the weights less.
			size := step / float32(epoch+1) * float32(len(batch)) / learn.BatchRows
			for j, slope := range gradient {
				weights[j] += size * slope
			}
		}
	}
	all := make([]float32, set.Width())
	for j, feature := range tiles.Features {
		all[feature] = max(weights[j], -weights[j])
	}
	return all, nil
}

type ascent struct {
	tiles           *learn.Tiles
	labels          []int
	squares, slopes []float32
	pairs           [learn.BatchRows]learn.Pairs
}

func newAscent(tiles *learn.Tiles, labels []int) *ascent {
	width := len(tiles.Features)
	return &ascent{tiles: tiles, labels: labels, squares: make([]float32, width), slopes: make([]float32, width)}
}

// gradient estimates 2w·(mean over i of Σ_j p_ij·(p_i − [j is of i's class])·|Δ| − 1/n) from a batch of rows i.
func (a *ascent) gradient(ctx context.Context, weights []float32, batch []int) ([]float32, error) {
	for j, w := range weights {
		a.squares[j] = w * w
	}
	distances, err := a.tiles.Distances(ctx, batch, a.squares)
	if err != nil {
		return nil, err
	}
	for q, row := range batch {
		a.findPairs(&a.pairs[q], row, distances.Row(q))
	}
	clear(a.slopes)
	err = a.tiles.AddDifferences(ctx, a.slopes, a.pairs[:len(batch)])
	perRow, penalty := 1/float32(len(batch)), 1/float32(len(a.labels))
	for j, w := range weights {
		a.slopes[j] = 2 * w * (a.slopes[j]*perRow - penalty)
	}
	return a.slopes, err
}

// findPairs lists the rows that matter to one row's gradient. It overwrites the distances.
func (a *ascent) findPairs(pairs *learn.Pairs, row int, distances []float32) {
	const beyondReach = 16 // e^−16 of the nearest row's probability
	distances[row] = math.MaxFloat32
	nearest := slices.Min(distances)
	odds := distances
	var total, own float32
	for j, distance := range distances {
		odds[j] = 0
		if distance-nearest < beyondReach {
			odds[j] = float32(math.Exp(float64(nearest - distance)))
			total += odds[j]
			if a.labels[j] == a.labels[row] {
				own += odds[j]
			}
		}
	}
	correct := own / total

	// The coefficients of each sign add up to p_i·(1 − p_i). Pairs with a tenth of an even share of that are left out.
	negligible := 0.1 * max(correct*(1-correct), 0.05) / float32(len(odds))
	*pairs = learn.Pairs{Row: row, Others: pairs.Others[:0], Coefficients: pairs.Coefficients[:0]}
	for j, odd := range odds {
		pull := correct
		if a.labels[j] == a.labels[row] {
			pull--
		}
		if coefficient := pull * odd / total; coefficient > negligible || coefficient < -negligible {
			pairs.Add(j, coefficient)
		}
	}
}
