package dsp

// Dot returns the sum of a[i]×b[i].
func Dot(a, b []float32) float32 {
	var sum float32
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// Correlate sets dst[i] to the sum of taps[k]×x[i+k].
func Correlate(dst, x, taps []float32) {
	for i := range dst {
		dst[i] = Dot(taps, x[i:])
	}
}
