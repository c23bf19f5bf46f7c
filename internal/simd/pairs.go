package simd

// PairSums sets dst[i] = scale * (x[2i] + x[2i+1]) for each whole pair.
func PairSums(dst, x []float32, scale float32) {
	for i := range len(x) / 2 {
		dst[i] = scale * (x[2*i] + x[2*i+1])
	}
}

// MeanVariance returns the mean and the population variance, or zeros for an empty slice.
func MeanVariance(x []float32) (mean, variance float32) {
	n := float32(max(1, len(x)))
	for _, v := range x {
		mean += v
	}
	mean /= n
	for _, v := range x {
		variance += (v - mean) * (v - mean)
	}
	return mean, variance / n
}
