package train

import (
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor/trace"
	"github.com/heartwire/heartwire/internal/simd"
)

type noiseKind int

const (
	motion noiseKind = iota
	muscle
	wander
	hiss // an amplifier's own noise
	noiseKinds
)

// noiseLibrary holds stretches of noise of each kind, at 360 Hz, each with a deviation of 1.
type noiseLibrary [noiseKinds][][]float32

const minute = 60 * ecg.RateHz

func (l *noiseLibrary) load(dir string) error {
	for kind, name := range [...]string{motion: "em", muscle: "ma", wander: "bw"} {
		for lead := range 2 {
			signal, err := readAt360Hz(filepath.Join(dir, name), lead)
			if err != nil {
				return err
			}
			for _, stretch := range stretchesOf(noiseKind(kind), signal) {
				l.add(noiseKind(kind), stretch)
			}
		}
	}
	white, random := make([]float32, 2*minute), rand.New(rand.NewPCG(0, 0))
	for i := range white {
		white[i] = float32(random.NormFloat64())
	}
	l.add(hiss, white)
	return nil
}

// stretchesOf cuts up a noise record. The noise stress test adds the motion noise of minutes 5 to 7, 9 to 11 and
// so on, so those are left out.
func stretchesOf(kind noiseKind, signal []float32) [][]float32 {
	if kind != motion {
		return [][]float32{signal}
	}
	stretches := [][]float32{signal[:min(5*minute, len(signal))]}
	for from := 7 * minute; from+2*minute <= len(signal); from += 4 * minute {
		stretches = append(stretches, signal[from:from+2*minute])
	}
	return stretches
}

func (l *noiseLibrary) add(kind noiseKind, stretch []float32) {
	mean, variance := simd.MeanVariance(stretch)
	scale := trace.Ratio(1, trace.Sqrt(variance))
	simd.Affine(stretch, stretch, scale, -mean*scale)
	l[kind] = append(l[kind], stretch)
}

// draw returns up to a minute of noise, at a random speed and in either direction, so that none is learned by heart.
func (l *noiseLibrary) draw(kind noiseKind, samples int, random *rand.Rand) []float32 {
	stretch, speed := l[kind][random.IntN(len(l[kind]))], 0.75+0.6*random.Float64()
	needed := int(float64(samples+2)*speed) + 2
	from := random.IntN(len(stretch) - needed)
	noise := replay(stretch[from:from+needed], speed)[:samples]
	if random.IntN(2) == 0 {
		slices.Reverse(noise)
	}
	return noise
}
