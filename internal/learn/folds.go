package learn

import (
	"math"
	"slices"
)

// Split divides the rows of a set into those to learn from and those to test on.
type Split struct{ Train, Test []int }

// StratifiedFolds deals the rows at random into up to k test folds, each with its share of every class.
func StratifiedFolds(set Set, k int, seed uint64) []Split {
	random := Random(seed)
	foldOf := make([]int, set.Len())
	dealt := 0
	for _, members := range set.ByClass() {
		for _, i := range random.Perm(len(members)) {
			foldOf[members[i]] = dealt % k
			dealt++
		}
	}
	return splits(foldOf, k)
}

// GroupFolds deals whole groups, numbered from 0, into up to k test folds, and spreads each class as far as it can.
func GroupFolds(set Set, groupOf []int, k int, seed uint64) []Split {
	members := set.ByClass()
	shares := NewMatrix(slices.Max(groupOf)+1, set.Classes) // of each class, in each group
	for row, label := range set.Labels {
		shares.Row(groupOf[row])[label] += 1 / float32(len(members[label]))
	}
	foldOfGroup, held := make([]int, shares.Rows), NewMatrix(k, set.Classes)
	for _, group := range Random(seed).Perm(shares.Rows) {
		least := float32(math.Inf(1))
		for fold := range k {
			// Prefer the fold with least of this group's classes, and after that the smallest.
			const sizeWeight = 1e-3
			var crowding float32
			for class, share := range shares.Row(group) {
				crowding += held.Row(fold)[class] * (share + sizeWeight)
			}
			if crowding < least {
				least, foldOfGroup[group] = crowding, fold
			}
		}
		for class, share := range shares.Row(group) {
			held.Row(foldOfGroup[group])[class] += share
		}
	}
	return splits(Gather(foldOfGroup, groupOf), k)
}

// splits leaves out a fold that has nothing to test or nothing to learn from.
func splits(foldOf []int, k int) []Split {
	all := make([]Split, k)
	for row, home := range foldOf {
		for fold := range all {
			if fold == home {
				all[fold].Test = append(all[fold].Test, row)
			} else {
				all[fold].Train = append(all[fold].Train, row)
			}
		}
	}
	return slices.DeleteFunc(all, func(s Split) bool { return len(s.Test) == 0 || len(s.Train) == 0 })
}

// CrossValidate counts the errors over all folds of the models that train returns.
func CrossValidate(set Set, folds []Split, train func(Set) Model) (errors int) {
	for _, fold := range folds {
		errors += Errors(train(set.Subset(fold.Train)), set.Subset(fold.Test))
	}
	return errors
}
