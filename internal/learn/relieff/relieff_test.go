package relieff

import (
	"math"
	"testing"

	"github.com/heartwire/heartwire/internal/learn"
)

func TestWorkedExample(t *testing.T) {
	// Each row's nearest miss differs in the first feature alone, and its nearest hit in the second alone.
	set := learn.Set{Rows: [][]float32{{0, 0, 5}, {0, 10, 5}, {2, 0, 5}, {2, 10, 5}}, Labels: []int{0, 0, 1, 1}, Classes: 3}
	for k, want := range map[int][]float64{1: {1, -1, 0}, 10: {1, -0.5, 0}} {
		weights, err := Weights(t.Context(), set, k)
		if err != nil {
			t.Fatal(err)
		}
		for j := range want {
			if math.Abs(float64(weights[j])-want[j]) > 1e-6 {
				t.Fatalf("with %d neighbours: got %v, want %v", k, weights, want)
			}
		}
	}
}
