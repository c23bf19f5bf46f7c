package simd

import "math/bits"

//go:generate go run -C gen . planes

// A bit plane holds one bit for each position of a signal: position i is bit i%64 of word i/64.

// PlaneWords is the length of a plane for the given number of positions. It includes padding that kernels may read.
func PlaneWords(positions int) int { return (positions+511)/512*8 + 8 }

// CompareDifferences sets bit i of above where a[i]-b[i] > limit, and of below where a[i]-b[i] < -limit.
// Bits from len(a) on are left undefined.
func CompareDifferences(above, below []uint64, a, b []float32, limit float32) {
	words := (len(a) + 63) / 64
	compareDifferences(first(above, words), first(below, words), a, first(b, len(a)), limit)
}

func compareDifferencesGo(above, below []uint64, a, b []float32, limit float32) {
	for word := range above {
		var up, down uint64
		own := a[64*word : min(len(a), 64*word+64)]
		other := b[64*word:][:len(own)]
		for i := len(own) - 1; i >= 0; i-- {
			difference := own[i] - other[i]
			up, down = 2*up+bit(difference > limit), 2*down+bit(difference < -limit)
		}
		above[word], below[word] = up, down
	}
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// CodeBits is the length of a code.
const CodeBits = 9

// Tap reads a plane Shift positions ahead, 0 to 63.
type Tap = struct{ Plane, Shift int }

// CountCodes sets counts[j] to the number of positions at which every tap k reads bit k of codes[j].
// The planes lie end to end, each of the given number of words, which is at least PlaneWords(positions).
func CountCodes(counts []uint32, codes []uint16, planes []uint64, words int, taps *[CodeBits]Tap, positions int) {
	for i := range taps {
		first(planes[taps[i].Plane*words:len(planes)], PlaneWords(positions))
	}
	clear(first(counts, len(codes)))
	countCodes(counts, codes, planes, words, taps, positions)
}

func countCodesGo(counts []uint32, codes []uint16, planes []uint64, words int, taps *[CodeBits]Tap, positions int) {
	// A code is three octal digits. For 64 positions at a time, spelt[d][n] marks those at which digit d is n.
	var spelt [3][8]uint64
	for word := 0; 64*word < positions; word++ {
		read := func(k int) uint64 {
			at, shift := taps[k].Plane*words+word, taps[k].Shift&63
			return planes[at]>>shift | planes[at+1]<<1<<(63-shift)
		}
		for d := range spelt {
			a, b, c, s := read(3*d), read(3*d+1), read(3*d+2), &spelt[d]
			s[0], s[1], s[2], s[3] = ^a&^b&^c, a&^b&^c, ^a&b&^c, a&b&^c
			s[4], s[5], s[6], s[7] = ^a&^b&c, a&^b&c, ^a&b&c, a&b&c
		}
		pastTheEnd := ^uint64(0) << (positions - 64*word)
		for j, code := range codes {
			counts[j] += uint32(bits.OnesCount64(spelt[0][code&7] & spelt[1][code>>3&7] & spelt[2][code>>6&7] &^ pastTheEnd))
		}
	}
}
