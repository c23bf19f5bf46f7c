package boost

import (
	"errors"
	"math"
	"math/rand/v2"
)

// Options steer training.
type Options struct {
	Trees        int
	Depth        int     // 1 to 6
	LearningRate float32 // the share of each tree's correction that is applied
	Smoothing    float32 // L2 penalty on leaf values, in units of weighted curvature
	FeatureShare float32 // of the features, offered to each tree
	RowsPerTree  int     // about this many examples grow each tree, the worst fitted first
	// CutsTried, if set, is how many random thresholds each feature may offer a node. Few make a smoother model.
	CutsTried int
	Seed      uint64
}

// never is the threshold of a split that sends every example the same way.
const never = math.MaxFloat32

// Train fits a forest by Newton boosting on the logistic loss (Friedman 2001; Chen and Guestrin 2016).
func Train(examples []Example, options Options) (*Forest, error) {
	var yes, no float64
	for _, example := range examples {
		if example.Yes {
			yes += float64(example.Weight)
		} else {
			no += float64(example.Weight)
		}
	}
	if yes == 0 || no == 0 {
		return nil, errors.New("training needs examples of both answers")
	}

	random := rand.New(rand.NewPCG(options.Seed, 0))
	forest := &Forest{bias: float32(math.Log(yes / no)), trees: make([]tree, options.Trees)}
	g := newGrower(newTable(examples, random), options, random)
	scores, gradients := make([]float32, len(examples)), make([]gradient, len(examples))
	for i := range scores {
		scores[i] = forest.bias
	}
	for t := range forest.trees {
		for i, example := range examples {
			gradients[i] = logisticGradient(scores[i], example)
		}
		g.grow(&forest.trees[t], gradients)
		for i := range scores {
			scores[i] += forest.trees[t].Values[g.leafOf(int32(i))]
		}
	}
	return forest, nil
}

// gradient is the first and second derivative of the loss, for one example or summed over many.
type gradient struct{ slope, curvature float32 }

func logisticGradient(score float32, example Example) gradient {
	p := Probability(score)
	slope := p
	if example.Yes {
		slope--
	}
	return gradient{slope * example.Weight, p * (1 - p) * example.Weight}
}

func (g gradient) plus(other gradient) gradient {
	return gradient{g.slope + other.slope, g.curvature + other.curvature}
}

func (g gradient) minus(other gradient) gradient {
	return gradient{g.slope - other.slope, g.curvature - other.curvature}
}
