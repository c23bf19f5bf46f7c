package client

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestTheBacklogGivesBackWhatItWasGivenAndNotDropped(t *testing.T) {
	type sample struct {
		index   uint64
		leadOff bool
	}
	rapid.Check(t, func(t *rapid.T) {
		var b backlog
		var want []sample
		var next uint64
		for range rapid.IntRange(1, 8).Draw(t, "steps") {
			chunk := Chunk{First: next + rapid.SampledFrom([]uint64{0, 0, 7}).Draw(t, "gap"), LeadOff: rapid.Bool().Draw(t, "lead off")}
			for range rapid.IntRange(0, maxRunSamples+9).Draw(t, "length") {
				want = append(want, sample{chunk.end(), chunk.LeadOff})
				chunk.Samples = append(chunk.Samples, int32(chunk.end()))
			}
			b.add(chunk)
			clear(chunk.Samples)
			next = chunk.end()

			keepFrom := rapid.Uint64Range(0, next).Draw(t, "acknowledged")
			b.dropBefore(keepFrom)
			want = slices.DeleteFunc(want, func(s sample) bool { return s.index < keepFrom })
		}

		var got []sample
		for run, ok := b.next(0); ok; run, ok = b.next(run.end()) {
			for i, count := range run.Samples {
				if uint64(count) != run.First+uint64(i) || i >= maxRunSamples {
					t.Fatalf("sample %d of the run at %d is %d", i, run.First, count)
				}
				got = append(got, sample{uint64(count), run.LeadOff})
			}
		}
		if !slices.Equal(got, want) || b.samples != len(want) {
			t.Fatalf("holds %d samples and counts %d, want %d", len(got), b.samples, len(want))
		}
	})
}
