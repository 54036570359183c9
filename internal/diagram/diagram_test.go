package diagram

import (
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/word"
)

// The tests try every point of a space of three variables of three bits.
const vars, width = 3, 3

func points(visit func(value func(int) word.Word)) {
	for n := range uint64(1) << (vars * width) {
		visit(func(v int) word.Word { return word.Of(n >> (v * width)).Trunc(width) })
	}
}

func randomCube(r *rand.Rand) (c Cube) {
	for v := range vars {
		mask := []uint64{0, 0, 1, 7, 7, r.Uint64N(8)}[r.IntN(6)]
		c = append(c, Masked(v, word.Of(r.Uint64()), word.Of(mask))...)
	}
	return c
}

func randomRules(r *rand.Rand) (rules []Rule[int]) {
	for range r.IntN(120) {
		if c := randomCube(r); c != nil {
			rules = append(rules, Rule[int]{Cube: c, Leaf: r.IntN(3)})
		}
	}
	return append(rules, Rule[int]{Leaf: r.IntN(4)})
}

func first(rules []Rule[int], value func(int) word.Word) int {
	return rules[slices.IndexFunc(rules, func(r Rule[int]) bool { return r.Cube.Holds(value) })].Leaf
}

// randomDiagram comes with the function that it must be.
func randomDiagram(r *rand.Rand, m *Manager[int], depth int) (*Node[int], func(func(int) word.Word) int) {
	if depth == 0 || r.IntN(6) == 0 {
		leaf := r.IntN(3)
		return m.Leaf(leaf), func(func(int) word.Word) int { return leaf }
	}
	test := randomCube(r)
	then, f := randomDiagram(r, m, depth-1)
	els, g := randomDiagram(r, m, depth-1)
	return m.Branch(test, diag.Span{}, then, els), func(value func(int) word.Word) int {
		if test.Holds(value) {
			return f(value)
		}
		return g(value)
	}
}

func TestSumOfDiagrams(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for round := range 200 {
		m := NewManager[int](&Meter{Left: 1 << 20})
		a, f := randomDiagram(r, m, 4)
		b, g := randomDiagram(r, m, 4)
		sum := Bind(m, a, nil, func(x int, known Cube) *Node[int] {
			return Bind(m, b, known, func(y int, _ Cube) *Node[int] { return m.Leaf(x + y) })
		})
		rules, negated := m.Rules(sum), Map(sum, func(x int) int { return -x })
		points(func(value func(int) word.Word) {
			if want := f(value) + g(value); sum.Eval(value) != want || first(rules, value) != want || negated.Eval(value) != -want {
				t.Fatalf("round %d: the diagram gives %d and its rules %d, want %d", round, sum.Eval(value), first(rules, value), want)
			}
		})
	}
}

func TestRuleLists(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for round := range 200 {
		rules := randomRules(r)
		pruned := Prune(rules)
		var reached [4]bool
		points(func(value func(int) word.Word) {
			want := first(rules, value)
			if reached[want] = true; first(pruned, value) != want {
				t.Fatalf("round %d: got %d, want %d", round, first(pruned, value), want)
			}
		})
		for leaf, want := range reached {
			if Reaches(rules, leaf, &Meter{Left: 1 << 20}) != want {
				t.Fatalf("round %d: Reaches(%d) is not %v", round, leaf, want)
			}
		}
	}
}

func TestRange(t *testing.T) {
	for lo := range uint64(32) {
		for hi := range uint64(32) {
			cubes := Range(0, 5, word.Of(lo), word.Of(hi))
			for x := range uint64(32) {
				holding := slices.DeleteFunc(slices.Clone(cubes), func(c Cube) bool { return !c.Holds(func(int) word.Word { return word.Of(x) }) })
				if inside := lo <= x && x <= hi; len(holding) != int(word.Bool(inside).Lo) {
					t.Fatalf("%d prefixes of %d to %d hold %d", len(holding), lo, hi, x)
				}
			}
		}
	}
	if all := Range(0, 128, word.Word{}, word.Ones(128)); len(all) != 1 || all[0] != nil {
		t.Errorf("the whole range is %v", all)
	}
}
