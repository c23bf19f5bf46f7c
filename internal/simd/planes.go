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
		for i := min(len(a), 64*word+64) - 1; i >= 64*word; i-- {
			difference := a[i] - b[i]
			up, down = up<<1|bit(difference > limit), down<<1|bit(difference < -limit)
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
	var rows [CodeBits]uint64
	for word := 0; 64*word < positions; word++ {
		for k, tap := range taps {
			at := tap.Plane*words + word
			rows[k] = planes[at]>>tap.Shift | planes[at+1]<<(64-tap.Shift)
		}
		pastTheEnd := ^uint64(0) << (positions - 64*word)
		for j, code := range codes {
			wrong, spelling := pastTheEnd, uint64(code)
			for k := range rows {
				wrong |= rows[k] ^ -(spelling & 1)
				spelling >>= 1
			}
			counts[j] += uint32(bits.OnesCount64(^wrong))
		}
	}
}
