package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	families["statistics"] = []kernel{
		{"total", "func(x []float32) float32", total},
		{"squaredDeviation", "func(x []float32, centre float32) float32", squaredDeviation},
		{"minMax", "func(x []float32) (lowest, highest float32)", minMax},
	}
}

func total(v vector) {
	x, sums := base("x"), v.zeros(4)
	v.each(length("x"), len(sums), func(at step) { asm.VADDPS(at.operand(x), sums[at.copy], sums[at.copy]) })
	result(0, v.sum(sums...))
}

func squaredDeviation(v vector) {
	x, centre, sums := base("x"), v.parameter("centre"), v.zeros(4)
	v.each(length("x"), len(sums), func(at step) {
		deviation := v.register()
		asm.VSUBPS(at.operand(x), centre, deviation)
		at.trim(deviation)
		asm.VFMADD231PS(deviation, deviation, sums[at.copy])
	})
	result(0, v.sum(sums...))
}

func minMax(v vector) {
	x := base("x")
	lowest, highest := v.splat(operand.Mem{Base: x}), v.splat(operand.Mem{Base: x})
	v.each(length("x"), 1, func(at step) {
		value := at.read(x)
		at.fill(value, lowest)
		asm.VMINPS(value, lowest, lowest)
		asm.VMAXPS(value, highest, highest)
	})
	result(0, v.fold(asm.VMINPS, lowest))
	result(1, v.fold(asm.VMAXPS, highest))
}
