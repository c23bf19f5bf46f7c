package svm

import "math"

const (
	// tolerance is the largest violation of the optimality conditions that counts as solved.
	tolerance = 1e-3
	// minCurvature stands in where two rows are the same to the kernel.
	minCurvature = 1e-12
	// maxStepsPerRow ends a problem that rounding keeps from converging; others need a few steps a row.
	maxStepsPerRow = 1000
)

// solver is sequential minimal optimisation with the second-order choice of pairs of Fan, Chen and Lin (2005).
//
// It works on β = y·α, so the dual problem is to maximise Σ y·β − ½ βᵀKβ with Σ β = 0 and each β between 0 and y·C.
type solver struct {
	gram      *gram
	rows      []int // of the kernel matrix
	beta      []float64
	low, high []float64
	slope     []float64 // y − Kβ
}

// solve finds the machine that separates two sets of rows, neither of them empty.
func solve(g *gram, positive, negative []int, c float64) machine {
	n := len(positive) + len(negative)
	memory := make([]float64, 4*n)
	s := solver{
		gram: g, rows: append(append(make([]int, 0, n), positive...), negative...),
		beta: memory[:n], low: memory[n : 2*n], high: memory[2*n : 3*n], slope: memory[3*n:],
	}
	for t := range n {
		if t < len(positive) {
			s.high[t], s.slope[t] = c, 1
		} else {
			s.low[t], s.slope[t] = -c, -1
		}
	}
	rising, top, bottom := s.extremes()
	for steps := 0; top-bottom > tolerance && steps < maxStepsPerRow*n; steps++ {
		s.step(rising)
		rising, top, bottom = s.extremes()
	}
	return s.machine((top + bottom) / 2)
}

// extremes finds the steepest slope among the β that can rise, and the lowest among those that can fall.
func (s *solver) extremes() (rising int, top, bottom float64) {
	top, bottom = math.Inf(-1), math.Inf(1)
	for t, slope := range s.slope {
		if slope > top && s.beta[t] < s.high[t] {
			rising, top = t, slope
		}
		if slope < bottom && s.beta[t] > s.low[t] {
			bottom = slope
		}
	}
	return rising, top, bottom
}

// step raises β[i], and lowers by as much the β whose fall gains most.
func (s *solver) step(i int) {
	rowI, diagonal := s.gram.row(s.rows[i]), s.gram.diagonal
	selfI, slopeI := float64(diagonal[s.rows[i]]), s.slope[i]
	j, bestGain, size := 0, -1.0, 0.0
	for t, row := range s.rows {
		gap := slopeI - s.slope[t]
		if gap <= 0 || s.beta[t] <= s.low[t] {
			continue
		}
		curvature := selfI + float64(diagonal[row]) - 2*float64(rowI[row])
		if curvature < minCurvature {
			curvature = minCurvature
		}
		if gap*gap > bestGain*curvature {
			size = gap / curvature
			j, bestGain = t, gap*size
		}
	}
	size = min(size, s.high[i]-s.beta[i], s.beta[j]-s.low[j])
	s.beta[i] = min(s.beta[i]+size, s.high[i])
	s.beta[j] = max(s.beta[j]-size, s.low[j])
	rowJ := s.gram.row(s.rows[j])
	for t, row := range s.rows {
		s.slope[t] -= size * (float64(rowI[row]) - float64(rowJ[row]))
	}
}

// machine takes the bias from the support vectors that lie on the margin, or if there are none, the one given.
func (s *solver) machine(bias float64) machine {
	m := machine{support: make([]int, 0, len(s.beta)), weights: make([]float32, 0, len(s.beta))}
	sum, onMargin := 0.0, 0
	for t, beta := range s.beta {
		if beta != 0 {
			m.support, m.weights = append(m.support, s.rows[t]), append(m.weights, float32(beta))
		}
		if s.low[t] < beta && beta < s.high[t] {
			sum += s.slope[t]
			onMargin++
		}
	}
	if onMargin > 0 {
		bias = sum / float64(onMargin)
	}
	m.bias = float32(bias)
	return m
}
