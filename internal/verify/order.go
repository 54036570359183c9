package verify

import (
	"cmp"
	"errors"
	"slices"
)

// order is the order in which diagrams test the variables. Fields come one
// after another, which keeps lookups small. A comparison of two fields is then
// exponential, so the bits that one compares are tied together and the proof starts again.
type order struct {
	tied      [][]int // for each variable, those that it is tied to, and itself
	levels    []int32 // of each variable
	variables []int   // at each level
}

var errReorder = errors.New("the variables have a new order")

func newOrder(variables int) *order {
	o := &order{make([][]int, variables), make([]int32, variables), make([]int, variables)}
	for v := range variables {
		o.tied[v], o.variables[v] = []int{v}, v
	}
	o.arrange()
	return o
}

func (o *order) arrange() {
	slices.SortFunc(o.variables, func(a, b int) int { return cmp.Or(slices.Max(o.tied[a])-slices.Max(o.tied[b]), a-b) })
	for level, v := range o.variables {
		o.levels[v] = int32(level)
	}
}

// canTie refuses neighbours in one field, or a shift would tie all its bits in one lump.
func (o *order) canTie(x, y int) bool {
	const near = 8
	return !slices.ContainsFunc(o.tied[x], func(a int) bool {
		return slices.ContainsFunc(o.tied[y], func(b int) bool { return max(a-b, b-a) < near })
	})
}

func (o *order) tie(x, y int) {
	if o.canTie(x, y) {
		both := slices.Concat(o.tied[x], o.tied[y])
		for _, v := range both {
			o.tied[v] = both
		}
	}
}

// sources lists for each place of v the variables that no other place depends
// on. It has none for a large diagram, which is a lookup's result and no copy of a field.
func (m *manager) sources(v vector) [][]int {
	const largest = 2000
	sources, uses := make([][]int, len(v)), map[int]int{}
	for i, b := range v {
		seen := map[bit]bool{}
		var walk func(bit)
		walk = func(b bit) {
			if b.constant() || seen[b>>1] || len(seen) > largest {
				return
			}
			seen[b>>1] = true
			n := m.nodes[b>>1]
			if x := m.order.variables[n.level]; !slices.Contains(sources[i], x) {
				sources[i] = append(sources[i], x)
				uses[x]++
			}
			walk(n.low)
			walk(n.high)
		}
		if walk(b); len(seen) > largest {
			return make([][]int, len(v))
		}
	}
	for i := range sources {
		sources[i] = slices.DeleteFunc(sources[i], func(x int) bool { return uses[x] > 1 })
	}
	return sources
}

// align comes before an operation that joins a and b place by place.
func (m *manager) align(a, b vector) {
	const harmless = 5 // places, each of which can double a diagram
	places := 0
	for i := range a {
		if !a[i].constant() && !b[i].constant() {
			places++
		}
	}
	if places <= harmless {
		return
	}
	var pairs [][2]int
	left, right, o := m.sources(a), m.sources(b), m.order
	places = 0
	for i := range a {
		before := len(pairs)
		for _, x := range left[i] {
			for _, y := range right[i] {
				if o.canTie(x, y) {
					pairs = append(pairs, [2]int{x, y})
				}
			}
		}
		places += min(len(pairs)-before, 1)
	}
	if places <= harmless {
		return
	}
	for _, pair := range pairs {
		o.tie(pair[0], pair[1])
	}
	o.arrange()
	panic(stop{errReorder})
}
