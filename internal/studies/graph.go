package studies

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Graph lists each node's neighbours. A link stands at both its ends, and no two join the same nodes.
type Graph [][]int

// Join links two nodes, unless they are one or are linked already.
func (g Graph) Join(a, b int) {
	if a != b && !slices.Contains(g[a], b) {
		g[a], g[b] = append(g[a], b), append(g[b], a)
	}
}

// Towards gives each node the position of a neighbour that is nearer to the
// target. That is -1 at the target, and where there is no way. Of several, a
// node takes its preferred one, if preferred is not nil and that is among them.
func (g Graph) Towards(target int, preferred []int) []int {
	distance, next := slices.Repeat([]int{-1}, len(g)), slices.Repeat([]int{-1}, len(g))
	distance[target] = 0
	for queue := []int{target}; len(queue) > 0; queue = queue[1:] {
		for _, n := range g[queue[0]] {
			if distance[n] < 0 {
				distance[n], queue = distance[queue[0]]+1, append(queue, n)
			}
		}
	}
	for n, neighbours := range g {
		for i, other := range neighbours {
			if distance[other] == distance[n]-1 && (next[n] < 0 || preferred != nil && preferred[n] == i) {
				next[n] = i
			}
		}
	}
	return next
}

// Waxman grows a connected graph on random points of a square. Each new node
// links to one or two older ones, with odds that fall exponentially with distance.
func Waxman(nodes int, r *rand.Rand) Graph {
	const reach = 0.15 * math.Sqrt2 // the distance over which the odds fall to 1/e
	g, x, y := make(Graph, nodes), make([]float64, nodes), make([]float64, nodes)
	for n := range nodes {
		x[n], y[n] = r.Float64(), r.Float64()
		if n == 0 {
			continue
		}
		sums, total := make([]float64, n), 0.0
		for other := range n {
			total += math.Exp(-math.Hypot(x[n]-x[other], y[n]-y[other]) / reach)
			sums[other] = total
		}
		for range 1 + r.IntN(2) {
			other, _ := slices.BinarySearch(sums, r.Float64()*total)
			g.Join(n, other)
		}
	}
	return g
}
