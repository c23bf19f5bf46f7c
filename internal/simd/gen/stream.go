package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	families["stream"] = []kernel{
		{"correlate", "func(dst, x, taps []float32)", correlate},
		{"sizes", "func(x []float32) (sum, absolute, squares, fourths, peak float32)", sizes},
		{"sumCapped", "func(x []float32, limit float32) float32", sumCapped},
		{"blend", "func(dst, x []float32, share float32)", blend},
	}
}

// correlate works on one vector of outputs at a time, with four taps in flight to hide the adder's latency.
func correlate(v vector) {
	dst, x, taps, tapCount := base("dst"), base("x"), base("taps"), length("taps")
	inFours := copyOf(tapCount)
	asm.ANDQ(operand.I8(-4), inFours)
	v.each(length("dst"), 1, func(at step) {
		sums, tap, shifted := v.zeros(4), counter(), copyOf(x)
		accumulate := func(sums []reg.VecVirtual) func() {
			return func() {
				for i, sum := range sums {
					weight := v.splat(operand.Mem{Base: taps, Index: tap, Scale: 4, Disp: 4 * i})
					asm.VFMADD231PS(at.operand(shifted), weight, sum)
					asm.ADDQ(operand.I8(4), shifted)
				}
			}
		}
		while(tap, inFours, 4, accumulate(sums))
		while(tap, tapCount, 1, accumulate(sums[:1]))
		asm.VADDPS(sums[1], sums[0], sums[0])
		asm.VADDPS(sums[3], sums[2], sums[2])
		asm.VADDPS(sums[2], sums[0], sums[0])
		at.write(sums[0], dst)
	})
}

func sizes(v vector) {
	x, magnitude := base("x"), v.constant(magnitudeBits)
	sum, absolute, squares, fourths, peak := v.zero(), v.zero(), v.zero(), v.zero(), v.zero()
	v.each(length("x"), 1, func(at step) {
		value := at.read(x)
		asm.VADDPS(value, sum, sum)
		asm.VANDPS(magnitude, value, value)
		asm.VADDPS(value, absolute, absolute)
		asm.VMAXPS(value, peak, peak)
		asm.VMULPS(value, value, value)
		asm.VADDPS(value, squares, squares)
		asm.VFMADD231PS(value, value, fourths)
	})
	for i, total := range []reg.VecVirtual{sum, absolute, squares, fourths} {
		result(i, v.sum(total))
	}
	result(4, v.fold(asm.VMAXPS, peak))
}

func sumCapped(v vector) {
	x, limit, sums := base("x"), v.parameter("limit"), v.zeros(2)
	v.each(length("x"), len(sums), func(at step) {
		value := at.read(x)
		asm.VMINPS(limit, value, value)
		at.trim(value)
		asm.VADDPS(value, sums[at.copy], sums[at.copy])
	})
	result(0, v.sum(sums...))
}

func blend(v vector) {
	dst, x, share := base("dst"), base("x"), v.parameter("share")
	v.each(length("dst"), 1, func(at step) {
		mean, difference := at.read(dst), at.read(x)
		asm.VSUBPS(mean, difference, difference)
		asm.VFMADD231PS(difference, share, mean)
		at.write(mean, dst)
	})
}
