package tune

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/heartwire/heartwire/internal/learn"
)

const (
	geneBits       = 16
	chromosomeBits = 2 * geneBits
	crossoverRate  = 0.7
	mutationRate   = 0.7 / chromosomeBits // for each bit
)

// chromosome holds each parameter as a binary fraction of its range.
type chromosome uint32

func (c chromosome) point(problem Problem) (point Point) {
	const largest = 1<<geneBits - 1
	for axis, low := range problem.Low {
		point[axis] = low + float64(c>>(axis*geneBits)&largest)/largest*(problem.High[axis]-low)
	}
	return point
}

func (c chromosome) breed(mate chromosome, random *rand.Rand) chromosome {
	if random.Float64() < crossoverRate {
		tail := chromosome(1)<<random.IntN(chromosomeBits) - 1
		c = c&^tail | mate&tail
	}
	for bit := range chromosomeBits {
		if random.Float64() < mutationRate {
			c ^= 1 << bit
		}
	}
	return c
}

// Genetic is a binary-coded genetic algorithm, with tournaments of two, one-point crossover, and the best individual
// of each generation carried into the next.
func Genetic(individuals, generations int) Search {
	return func(ctx context.Context, problem Problem, seed uint64) (Point, error) {
		random, trials := learn.Random(seed), newTrials(problem)
		population, points := make([]chromosome, individuals), make([]Point, individuals)
		for i := range population {
			population[i] = chromosome(random.Uint32())
		}
		for range generations {
			for i, individual := range population {
				points[i] = individual.point(problem)
			}
			losses, err := trials.losses(ctx, points)
			if err != nil {
				return Point{}, err
			}
			parent := func() chromosome {
				a, b := random.IntN(individuals), random.IntN(individuals)
				if losses[b] < losses[a] {
					a = b
				}
				return population[a]
			}
			children := []chromosome{population[slices.Index(losses, slices.Min(losses))]}
			for len(children) < individuals {
				children = append(children, parent().breed(parent(), random))
			}
			population = children
		}
		return trials.best, nil
	}
}
