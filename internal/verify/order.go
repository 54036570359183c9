package verify

import (
	"errors"
	"slices"
)

// order is the order in which diagrams test the variables. Fields come one
// after another, which keeps lookups small. A comparison of two fields is then
// exponential, so the bits that one compares are tied together and the proof starts again.
type order struct {
	parent    []int   // a forest, of which each tree is tied
	levels    []int32 // of each variable
	variables []int   // at each level
}

var errReorder = errors.New("the variables have a new order")

func newOrder(variables int) *order {
	o := &order{make([]int, variables), make([]int32, variables), make([]int, variables)}
	for v := range variables {
		o.parent[v], o.variables[v] = v, v
	}
	o.arrange()
	return o
}

func (o *order) root(v int) int {
	for o.parent[v] != v {
		v = o.parent[v]
	}
	return v
}

func (o *order) arrange() {
	slices.SortStableFunc(o.variables, func(a, b int) int { return o.root(a) - o.root(b) })
	for level, v := range o.variables {
		o.levels[v] = int32(level)
	}
}

// source is the variable that a is a copy of, perhaps under a short condition, and otherwise -1.
func (m *manager) source(a bit) int {
	const longest = 12
	for n := 0; n < longest && !a.constant(); n++ {
		level := m.level(a)
		low, high := m.cofactors(a, level)
		if a = high; high.constant() {
			a = low
		}
		if a.constant() {
			return m.order.variables[level]
		}
	}
	return -1
}

// align comes before an operation that joins a and b place by place.
func (m *manager) align(a, b vector) {
	const harmless = 5
	var left, right []int
	o := m.order
	for i := range a {
		if a[i].constant() || b[i].constant() {
			continue
		}
		x, y := m.source(a[i]), m.source(b[i])
		if x >= 0 && y >= 0 && o.root(x) != o.root(y) && !slices.Contains(left, x) && !slices.Contains(right, y) {
			left, right = append(left, x), append(right, y)
		}
	}
	if len(left) <= harmless {
		return
	}
	for i := range left {
		x, y := o.root(left[i]), o.root(right[i])
		o.parent[min(x, y)] = max(x, y)
	}
	o.arrange()
	panic(stop{errReorder})
}
