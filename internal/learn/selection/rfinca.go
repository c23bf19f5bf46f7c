package selection

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/heartwire/heartwire/internal/learn"
	"github.com/heartwire/heartwire/internal/learn/nca"
	"github.com/heartwire/heartwire/internal/learn/relieff"
)

// RFINCA is ReliefF and iterative NCA (Subasi and others, 2021): NCA ranks the features that ReliefF finds of any use,
// and the first fewest to most of them are kept, whichever number gives the fewest 1-NN errors.
func RFINCA(fewest, most int, config nca.Config) Selector {
	return Chain(positiveReliefF, NCA(most, config), bestPrefix(fewest))
}

func positiveReliefF(ctx context.Context, set learn.Set, _ uint64) ([]int, error) {
	const neighbours = 10
	weights, err := relieff.Weights(ctx, set, neighbours)
	if err != nil {
		return nil, err
	}
	useful := slices.DeleteFunc(learn.Sequence(len(weights)), func(j int) bool { return weights[j] <= 0 })
	if len(useful) == 0 {
		return learn.Rank(weights)[:1], nil // a classifier needs something to look at
	}
	return useful, nil
}

// bestPrefix keeps the shortest run of leading features, but at least fewest, with the fewest 1-NN errors.
func bestPrefix(fewest int) Selector {
	return func(ctx context.Context, set learn.Set, seed uint64) ([]int, error) {
		errors, err := prefixErrors(ctx, set, learn.StratifiedFolds(set, lossFolds, seed))
		shortest := min(fewest, len(errors))
		candidates := errors[shortest-1:]
		return learn.Sequence(shortest + slices.Index(candidates, slices.Min(candidates))), err
	}
}

// prefixErrors cross-validates 1-NN on the first 1, 2, 3... features. Adding one feature at a time to running
// distances makes all the lengths together cost as much as the longest alone.
func prefixErrors(ctx context.Context, set learn.Set, folds []learn.Split) ([]int, error) {
	set = scaledColumns(set, learn.Sequence(set.Width()))
	var mu sync.Mutex
	errors := make([]int, set.Width())
	err := learn.Parallel(ctx, len(folds), func(n int) error {
		training := set.Subset(folds[n].Train)
		columns := learn.Pack(training.Rows, set.Width()).Transpose(learn.NewMatrix(set.Width(), training.Len()))
		distances, wrong := learn.NewMatrix(len(folds[n].Test), training.Len()), make([]int, set.Width())
		for feature := range wrong {
			for q, row := range folds[n].Test {
				nearest := extend(distances.Row(q), columns.Row(feature), set.Rows[row][feature])
				if training.Labels[nearest] != set.Labels[row] {
					wrong[feature]++
				}
			}
		}
		mu.Lock()
		defer mu.Unlock()
		for feature, count := range wrong {
			errors[feature] += count
		}
		return nil
	})
	return errors, err
}

// extend adds one feature to the distances from a row, and returns the index of the smallest.
func extend(distances, column []float32, value float32) (nearest int) {
	const signBit = 1 << 31
	least := float32(math.MaxFloat32)
	for j, other := range column[:len(distances)] {
		distance := distances[j] + math.Float32frombits(math.Float32bits(other-value)&^signBit)
		distances[j] = distance
		if distance < least {
			least, nearest = distance, j
		}
	}
	return nearest
}
