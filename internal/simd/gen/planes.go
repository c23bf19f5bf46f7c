package main

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	families["planes"] = []kernel{
		{"compareDifferences", "func(above, below []uint64, a, b []float32, limit float32)", compareDifferences},
		{
			"countCodes",
			"func(counts []uint32, codes []uint16, planes []uint64, words int, taps *[9]struct{ Plane, Shift int }, positions int)",
			countCodes,
		},
	}
}

func compareDifferences(v vector) {
	const greater, less = operand.U8(0x1e), operand.U8(0x11)
	above, below, a, b := base("above"), base("below"), base("a"), base("b")
	limit, negated := v.parameter("limit"), v.register()
	asm.VXORPS(v.repeated(signBit), limit, negated)
	v.eachGroup(length("a"), 4, func(group []step) {
		offset := copyOf(group[0].index)
		asm.SHRQ(operand.U8(3), offset)
		for _, at := range group {
			difference := at.read(a)
			asm.VSUBPS(at.operand(b), difference, difference)
			in := func(plane reg.Register) operand.Mem {
				return operand.Mem{Base: plane, Index: offset, Scale: 1, Disp: at.copy * v.lanes / 8}
			}
			v.storeComparison(greater, limit, difference, in(above))
			v.storeComparison(less, negated, difference, in(below))
		}
	})
}

// storeComparison stores one bit a lane.
func (v vector) storeComparison(predicate operand.U8, limit, x reg.Register, to operand.Mem) {
	if v.wide() {
		mask := asm.K()
		asm.VCMPPS(predicate, limit, x, mask)
		asm.KMOVW(mask, to)
		return
	}
	mask, bits := v.register(), asm.GP32()
	asm.VCMPPS(predicate, limit, x, mask)
	asm.VMOVMSKPS(mask, bits)
	asm.MOVB(bits.As8(), to)
}

// countCodes takes a vector of positions at a time. It keeps the nine taps' bits in registers and tries each code on them.
func countCodes(v vector) {
	const codeBits = 9
	counts, codes, planes, taps := base("counts"), base("codes"), base("planes"), integer("taps")
	positions, spill := integer("positions"), asm.AllocLocal(v.bytes())
	position := counter()
	while(position, positions, 32*v.lanes, func() {
		var rows [codeBits]reg.VecVirtual
		for k := range rows {
			rows[k] = v.readTap(planes, operand.Mem{Base: taps, Disp: 16 * k})
		}
		asm.ADDQ(operand.I32(v.bytes()), planes)
		valid, j := v.bitsBefore(positions, position), counter()

		while(j, address(asm.Param("codes").Len()), 1, func() {
			code, matches := asm.GP64(), v.register()
			asm.MOVWQZX(operand.Mem{Base: codes, Index: j, Scale: 2}, code)
			asm.VMOVUPS(valid, matches)
			v.keepMatches(matches, rows[:5], code)
			asm.SHRQ(operand.U8(5), code)
			v.keepMatches(matches, rows[5:], code)

			// Few CPUs count bits in vectors, and the integer units are idle anyway.
			asm.VMOVUPS(matches, spill)
			count := counter()
			for word := 0; word < v.bytes(); word += 8 {
				asm.POPCNTQ(spill.Offset(word), code)
				asm.ADDQ(code, count)
			}
			asm.ADDL(count.As32(), operand.Mem{Base: counts, Index: j, Scale: 4})
		})
	})
}

// readTap loads a vector of the tap's plane, moved down by its shift.
func (v vector) readTap(planes reg.Register, tap operand.Mem) reg.VecVirtual {
	word := copyOf(tap)
	asm.IMULQ(address(asm.Param("words")), word)
	at := operand.Mem{Base: planes, Index: word, Scale: 8}
	row, carry, shift := v.load(at), v.load(at.Offset(8)), v.register()
	asm.VPBROADCASTQ(tap.Offset(8), shift)
	asm.VPSRLVQ(shift, row, row)
	// x << (64 − shift) is (x + x) << (63 − shift), and 63 − shift is an exclusive or.
	asm.VXORPS(table(slices.Repeat([]uint32{63, 0}, v.lanes/2)...), shift, shift)
	asm.VPADDQ(carry, carry, carry)
	asm.VPSLLVQ(shift, carry, carry)
	asm.VORPS(carry, row, row)
	return row
}

// bitsBefore returns a vector of the positions from start, with those before end set.
func (v vector) bitsBefore(end, start reg.Register) reg.VecVirtual {
	laneEnds := make([]uint32, v.lanes)
	for lane := range laneEnds {
		laneEnds[lane] = 32 * uint32(lane+1)
	}
	left, excess, bits := copyOf(start), v.register(), v.load(v.repeated(1<<32-1))
	asm.SUBQ(end, left)
	asm.VMOVQ(left, excess.AsX())
	asm.VPBROADCASTD(excess.AsX(), excess)
	asm.VPADDD(table(laneEnds...), excess, excess)
	asm.VPMAXSD(v.repeated(0), excess, excess)
	asm.VPSRLVD(excess, bits, bits)
	return bits
}

// keepMatches clears the positions at which up to five rows differ from the lowest bits of code.
func (v vector) keepMatches(matches reg.VecVirtual, rows []reg.VecVirtual, code reg.Register) {
	// spelling[n][k] is all ones if bit k of n is set.
	var spelling []uint32
	for n := range uint32(32) {
		for k := range 8 {
			spelling = append(spelling, -(n >> k & 1))
		}
	}
	entry, start := copyOf(code), asm.GP64()
	asm.ANDQ(operand.U8(31), entry)
	asm.SHLQ(operand.U8(5), entry)
	asm.LEAQ(table(spelling...), start)
	asm.ADDQ(start, entry)
	for k, row := range rows {
		bit := operand.Mem{Base: entry, Disp: 4 * k}
		if v.wide() {
			const andEqual = operand.U8(0x90) // a & ^(b ^ c)
			asm.VPTERNLOGD_BCST(andEqual, bit, row, matches)
			continue
		}
		differs := v.splat(bit)
		asm.VXORPS(row, differs, differs)
		asm.VANDNPS(matches, differs, matches)
	}
}
