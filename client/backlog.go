package client

import "sort"

// maxRunSamples bounds a message at some 40 KB, well below any server's limit.
const maxRunSamples = 8192

// Chunk is a run of consecutive samples.
type Chunk struct {
	First   uint64  // the index of Samples[0], from the start of the recording
	Samples []int32 // in counts
	LeadOff bool    // the electrodes were off the skin
}

func (c Chunk) end() uint64 { return c.First + uint64(len(c.Samples)) }

// from returns the part of the chunk at or after a sample.
func (c Chunk) from(sample uint64) Chunk {
	if sample > c.First {
		c.Samples = c.Samples[min(sample-c.First, uint64(len(c.Samples))):]
		c.First = sample
	}
	return c
}

// backlog holds unacknowledged samples in order. Consecutive chunks are joined, so that catching up takes few
// messages. A sample is never moved or overwritten, so a chunk that was handed out stays good.
type backlog struct {
	runs    []Chunk
	samples int
}

// add copies a chunk that begins at or after the end of the last one.
func (b *backlog) add(chunk Chunk) {
	b.samples += len(chunk.Samples)
	for len(chunk.Samples) > 0 {
		if !b.continues(chunk) {
			b.runs = append(b.runs, Chunk{First: chunk.First, LeadOff: chunk.LeadOff})
		}
		last := &b.runs[len(b.runs)-1]
		fits := min(len(chunk.Samples), maxRunSamples-len(last.Samples))
		last.Samples = append(last.Samples, chunk.Samples[:fits]...)
		chunk = chunk.from(last.end())
	}
}

func (b *backlog) continues(chunk Chunk) bool {
	if len(b.runs) == 0 {
		return false
	}
	last := b.runs[len(b.runs)-1]
	return last.end() == chunk.First && last.LeadOff == chunk.LeadOff && len(last.Samples) < maxRunSamples
}

// next returns the first run of samples at or after a sample.
func (b *backlog) next(sample uint64) (Chunk, bool) {
	i := sort.Search(len(b.runs), func(i int) bool { return b.runs[i].end() > sample })
	if i == len(b.runs) {
		return Chunk{}, false
	}
	return b.runs[i].from(sample), true
}

// dropBefore forgets the samples before this one, and returns how many there were.
func (b *backlog) dropBefore(sample uint64) int {
	before := b.samples
	for len(b.runs) > 0 && b.runs[0].First < sample {
		rest := b.runs[0].from(sample)
		b.samples -= len(b.runs[0].Samples) - len(rest.Samples)
		if len(rest.Samples) > 0 {
			b.runs[0] = rest
			break
		}
		b.runs[0] = Chunk{}
		b.runs = b.runs[1:]
	}
	return before - b.samples
}
