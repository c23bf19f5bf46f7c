package baseline

import (
	"math"
	"testing"

	"github.com/heartwire/heartwire/internal/ecg"
)

func TestWanderGoesAndTheHeartsFrequenciesStayInPhase(t *testing.T) {
	for _, hertz := range []float64{0, 0.1, 0.3, 0.6, 1, 10} {
		x := make([]float32, ecg.WindowSamples)
		wave := func(i int) float64 { return 1000 * math.Sin(2*math.Pi*hertz*float64(i)/ecg.RateHz) }
		for i := range x {
			x[i] = float32(wave(i) - 5000)
		}
		var gain float64 // one, less the response of a triangle
		if hertz > 0 {
			gain = 1 - math.Pow(math.Sin(math.Pi*hertz)/(math.Pi*hertz), 2)
		}
		level := new(Remover).Remove(x)
		for i := reach; i < len(x)-reach; i++ {
			if math.Abs(float64(level[i])-gain*wave(i)) > 0.1 {
				t.Fatalf("at %v Hz sample %d is %v, want %v", hertz, i, level[i], gain*wave(i))
			}
		}
	}
}
