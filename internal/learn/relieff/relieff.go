// Package relieff weighs features by ReliefF (Kononenko, 1994).
//
// A feature gains weight by differing between a row and its nearest rows of other classes, and loses it by differing
// between the row and its nearest rows of the same class. Features are scaled to 0..1, and distance is Manhattan.
package relieff

import (
	"context"
	"slices"

	"github.com/heartwire/heartwire/internal/learn"
)

// Weights returns a weight from −1 to 1 for each feature, from k neighbours in each class. A constant feature gets 0.
func Weights(ctx context.Context, set learn.Set, k int) ([]float32, error) {
	tiles := learn.NewTiles(set, learn.Sequence(set.Width()))
	ones := learn.Fill(make([]float32, len(tiles.Features)), 1)
	members := set.ByClass()
	pairs := make([]learn.Pairs, 0, set.Len())
	for batch := range slices.Chunk(learn.Sequence(set.Len()), learn.BatchRows) {
		distances, err := tiles.Distances(ctx, batch, ones)
		if err != nil {
			return nil, err
		}
		for q, row := range batch {
			pairs = append(pairs, hitsAndMisses(row, set.Labels[row], distances.Row(q), members, k))
		}
	}
	sums := make([]float32, len(tiles.Features))
	if err := tiles.AddDifferences(ctx, sums, pairs); err != nil {
		return nil, err
	}
	weights := make([]float32, set.Width())
	for j, feature := range tiles.Features {
		weights[feature] = sums[j] / float32(set.Len())
	}
	return weights, nil
}

// hitsAndMisses counts the row's own class against it, and each other class in proportion to its size.
func hitsAndMisses(row, label int, distances []float32, members [][]int, k int) learn.Pairs {
	pairs := learn.Pairs{Row: row}
	for class, candidates := range members {
		share := float32(-1)
		if class != label {
			share = float32(len(candidates)) / float32(len(distances)-len(members[label]))
		}
		neighbours := nearest(candidates, row, distances, k)
		for _, other := range neighbours {
			pairs.Add(other, share/float32(len(neighbours)))
		}
	}
	return pairs
}

func nearest(candidates []int, except int, distances []float32, k int) []int {
	found := make([]int, 0, k+1)
	for _, candidate := range candidates {
		at := len(found)
		for at > 0 && distances[candidate] < distances[found[at-1]] {
			at--
		}
		if at < k && candidate != except {
			found = slices.Insert(found, at, candidate)
			found = found[:min(k, len(found))]
		}
	}
	return found
}
