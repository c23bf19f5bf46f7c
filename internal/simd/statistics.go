package simd

import "slices"

//go:generate go run -C gen . statistics

// Sum returns Σ x[i].
func Sum(x []float32) float32 { return total(x) }

// Mean returns the mean, or zero for an empty slice.
func Mean(x []float32) float32 { return total(x) / float32(max(1, len(x))) }

// MeanVariance returns the mean and the population variance, or zeros for an empty slice.
func MeanVariance(x []float32) (mean, variance float32) {
	mean = Mean(x)
	return mean, squaredDeviation(x, mean) / float32(max(1, len(x)))
}

// MinMax returns the extremes of numbers that are not NaN, or zeros for an empty slice.
func MinMax(x []float32) (lowest, highest float32) {
	if len(x) == 0 {
		return 0, 0
	}
	return minMax(x)
}

// The twins add in double precision, because one long single-precision sum is less exact than many lanes of them.

func totalGo(x []float32) float32 {
	var sum float64
	for _, value := range x {
		sum += float64(value)
	}
	return float32(sum)
}

func squaredDeviationGo(x []float32, centre float32) float32 {
	var sum float64
	for _, value := range x {
		sum += float64((value - centre) * (value - centre))
	}
	return float32(sum)
}

func minMaxGo(x []float32) (lowest, highest float32) { return slices.Min(x), slices.Max(x) }
