package simd

//go:generate go run -C gen . matrix

// MatMulAdd adds a·b to c, where a is m×k, b is k×n and c is m×n, all row-major. It is fastest when b fits the cache.
func MatMulAdd(c, a, b []float32, m, k, n int) {
	c, a, b = first(c, m*n), first(a, m*k), first(b, k*n)
	row := 0
	for ; row+6 <= m; row += 6 {
		multiplySixRows(c[row*n:], a[row*k:], b, k, n)
	}
	for ; row < m; row++ {
		multiplyOneRow(c[row*n:], a[row*k:], b, k, n)
	}
}

func multiplySixRowsGo(c, a, b []float32, k, n int) {
	for row := range 6 {
		multiplyOneRowGo(c[row*n:], a[row*k:], b, k, n)
	}
}

func multiplyOneRowGo(c, a, b []float32, k, n int) {
	for i, factor := range a[:k] {
		addScaledGo(c[:n], b[i*n:], factor)
	}
}

// FilterBlock is the number of outputs that PeriodicFilter computes at a time.
const FilterBlock = 64

// PeriodicFilter is a FIR filter whose taps vary with the position, so that it can run several filters interleaved:
//
//	dst[i] = Σₖ taps[k·period + i%period] · x[i + k·stride]
//
// The period is a power of two. It and the length of dst are multiples of FilterBlock.
func PeriodicFilter(dst, x, taps []float32, period, stride int) {
	if period < FilterBlock || period&(period-1) != 0 || len(dst)%FilterBlock != 0 ||
		len(taps) == 0 || len(taps)%period != 0 || stride < 0 {
		panic("simd: PeriodicFilter's lengths do not fit its period")
	}
	periodicFilter(dst, first(x, len(dst)+(len(taps)/period-1)*stride), taps, period, stride)
}

func periodicFilterGo(dst, x, taps []float32, period, stride int) {
	clear(dst)
	for i := 0; i < len(dst); i += FilterBlock {
		for k := range len(taps) / period {
			addProductsGo(dst[i:], taps[k*period+i%period:][:FilterBlock], x[i+k*stride:])
		}
	}
}
