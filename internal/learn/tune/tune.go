// Package tune searches a rectangle for the pair of parameters with the least loss: by grid, by particle swarm or by
// genetic algorithm.
package tune

import (
	"context"
	"math"
	"slices"

	"github.com/heartwire/heartwire/internal/learn"
)

// Point is a value for each parameter.
type Point [2]float64

// Problem is a search. The loss must be a pure function, and safe for concurrent use.
type Problem struct {
	Low, High Point
	// Resolution is the distance below which points are not worth telling apart. A search that has converged keeps
	// returning to the same few points, and the loss is computed only once for each.
	Resolution float64
	Loss       func(Point) float64
}

// Search returns the best point that it tried.
type Search func(ctx context.Context, problem Problem, seed uint64) (Point, error)

// Grid tries every point at a multiple of step from the low corner.
func Grid(step float64) Search {
	return func(ctx context.Context, problem Problem, _ uint64) (Point, error) {
		const rounding = 1e-9
		var points []Point
		for x := problem.Low[0]; x <= problem.High[0]+rounding; x += step {
			for y := problem.Low[1]; y <= problem.High[1]+rounding; y += step {
				points = append(points, Point{x, y})
			}
		}
		trials := newTrials(problem)
		_, err := trials.losses(ctx, points)
		return trials.best, err
	}
}

// trials remembers the loss at every point tried. Of equally good points, the best is the first.
type trials struct {
	Problem
	known map[Point]float64
	best  Point
	least float64
}

func newTrials(problem Problem) *trials {
	return &trials{Problem: problem, known: map[Point]float64{}, least: math.Inf(1)}
}

func (t *trials) losses(ctx context.Context, points []Point) ([]float64, error) {
	var fresh []Point
	for _, point := range points {
		point = t.snap(point)
		if _, tried := t.known[point]; !tried && !slices.Contains(fresh, point) {
			fresh = append(fresh, point)
		}
	}
	found := make([]float64, len(fresh))
	err := learn.Parallel(ctx, len(fresh), func(i int) error {
		found[i] = t.Loss(fresh[i])
		return nil
	})
	for i, point := range fresh {
		t.known[point] = found[i]
		if found[i] < t.least {
			t.best, t.least = point, found[i]
		}
	}
	losses := make([]float64, len(points))
	for i, point := range points {
		losses[i] = t.known[t.snap(point)]
	}
	return losses, err
}

func (t *trials) snap(point Point) Point {
	for axis, v := range point {
		steps := math.Round((v - t.Low[axis]) / t.Resolution)
		point[axis] = min(t.Low[axis]+steps*t.Resolution, t.High[axis])
	}
	return point
}
