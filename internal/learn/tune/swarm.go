package tune

import (
	"context"
	"math"

	"github.com/heartwire/heartwire/internal/learn"
)

// The constriction coefficients of Clerc and Kennedy (2002), with which a swarm settles.
const (
	inertia    = 0.7298
	attraction = 1.4962
)

// Swarm is particle swarm optimisation: each particle is drawn to its own best point and to the swarm's.
func Swarm(particles, rounds int) Search {
	return func(ctx context.Context, problem Problem, seed uint64) (Point, error) {
		random, trials := learn.Random(seed), newTrials(problem)
		positions, velocities := make([]Point, particles), make([]Point, particles)
		ownBest, ownLeast := make([]Point, particles), learn.Fill(make([]float64, particles), math.Inf(1))
		for i := range positions {
			for axis, low := range problem.Low {
				positions[i][axis] = low + random.Float64()*(problem.High[axis]-low)
			}
		}
		for range rounds {
			losses, err := trials.losses(ctx, positions)
			if err != nil {
				return Point{}, err
			}
			for i, loss := range losses {
				if loss < ownLeast[i] {
					ownBest[i], ownLeast[i] = positions[i], loss
				}
				for axis, x := range positions[i] {
					low, high := problem.Low[axis], problem.High[axis]
					pull := random.Float64()*(ownBest[i][axis]-x) + random.Float64()*(trials.best[axis]-x)
					velocities[i][axis] = clamp(inertia*velocities[i][axis]+attraction*pull, (low-high)/2, (high-low)/2)
					positions[i][axis] = clamp(x+velocities[i][axis], low, high)
				}
			}
		}
		return trials.best, nil
	}
}

func clamp(x, low, high float64) float64 { return max(low, min(x, high)) }
