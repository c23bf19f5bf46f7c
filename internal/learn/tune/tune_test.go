package tune

import (
	"math"
	"sync"
	"testing"
)

func TestSearchesFindTheLowestOfManyDips(t *testing.T) {
	want := Point{2.4, -3.2}
	for name, search := range map[string]Search{"grid": Grid(0.8), "swarm": Swarm(20, 200), "genetic": Genetic(20, 200)} {
		run := func() Point {
			var tried sync.Map
			best, err := search(t.Context(), Problem{Low: Point{-8, -8}, High: Point{8, 8}, Resolution: 0.1, Loss: func(p Point) float64 {
				if _, again := tried.LoadOrStore(p, true); again || max(math.Abs(p[0]), math.Abs(p[1])) > 8 {
					t.Errorf("%s tried %v twice, or outside the bounds", name, p)
				}
				x, y := p[0]-want[0], p[1]-want[1]
				return x*x + y*y - 2*math.Cos(3*x) - 2*math.Cos(3*y)
			}}, 1)
			if err != nil {
				t.Fatal(err)
			}
			return best
		}
		if best := run(); math.Hypot(best[0]-want[0], best[1]-want[1]) > 0.3 || best != run() {
			t.Errorf("%s found %v and then %v, want %v", name, best, run(), want)
		}
	}
}
