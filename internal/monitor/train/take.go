package train

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/monitor"
	"github.com/heartwire/heartwire/internal/simd"
	"github.com/heartwire/heartwire/internal/span"
)

// takeSamples is the length of a varied take. Each starts a new monitor, so it also teaches how to start.
const takeSamples = 300 * ecg.RateHz

// plan says how to make one take. The same plan always gives the same signal.
type plan struct {
	source   *source
	lead     int // of a plain take, or varied
	from, to int // samples
	seed     uint64
}

// varied stands for a mixture of the leads, at another speed, with mishaps.
const varied = -1

// take is one run of signal for the monitor to practise on.
type take struct {
	plan
	truth
	signal []float32
	gaps   []span.Span // positions
	random *rand.Rand
	size   float32 // of a beat, from trough to peak
}

// plans returns each lead of each record as it is, and the given number of varied copies.
func (c *corpus) plans(copies int, seed uint64) (plans []plan) {
	for _, s := range c.sources {
		length := len(s.leads[0])
		for lead := range s.leads {
			plans = append(plans, plan{source: s, lead: lead, to: length})
		}
		for range copies {
			for from := 0; from < length; from += takeSamples {
				plans = append(plans, plan{source: s, lead: varied, from: from, to: min(from+takeSamples, length)})
			}
		}
	}
	for i := range plans {
		plans[i].seed = seed<<32 + uint64(i)
	}
	return plans
}

func (p plan) render(noise *noiseLibrary) *take {
	t := &take{plan: p, random: rand.New(rand.NewPCG(p.seed, 1))}
	if p.lead != varied {
		t.signal, t.truth = p.source.leads[p.lead], p.source.truth
		return t
	}
	speed := math.Exp(t.uniform(-0.22, 0.18))
	t.signal = replay(t.mixLeads(), speed)
	t.truth = p.source.truth.cut(tickOf(p.from), tickOf(p.to), 1/speed)
	t.size = beatSize(t.signal)
	t.addMishaps(noise)
	return t
}

func tickOf(position int) int64 { return int64(position / monitor.PositionsPerTick) }

func (t *take) uniform(low, high float64) float64 { return low + (high-low)*t.random.Float64() }

// mixLeads looks at the heart from a random direction in the plane of two leads, as a patch might.
// There is no need to invert it, since the monitor is blind to sign.
func (t *take) mixLeads() []float32 {
	first := t.source.leads[0][t.from:t.to]
	if len(t.source.leads) == 1 {
		return first
	}
	sin, cos := math.Sincos(t.uniform(0, math.Pi))
	mixed := make([]float32, len(first))
	simd.AddScaled(mixed, first, float32(cos))
	simd.AddScaled(mixed, t.source.leads[1][t.from:t.to], float32(sin))
	return mixed
}

// replay returns a copy of a signal at another speed.
func replay(signal []float32, speed float64) []float32 {
	out := make([]float32, int(float64(len(signal)-1)/speed))
	for i := range out {
		at := float64(i) * speed
		before := int(at)
		out[i] = signal[before] + float32(at-float64(before))*(signal[before+1]-signal[before])
	}
	return out
}

// beatSize is the median range of the signal within a second and a half.
func beatSize(signal []float32) float32 {
	ranges := []float32{1}
	for stretch := range slices.Chunk(signal, 3*ecg.RateHz/2) {
		low, high := simd.MinMax(stretch)
		ranges = append(ranges, high-low)
	}
	slices.Sort(ranges)
	return ranges[len(ranges)/2]
}
