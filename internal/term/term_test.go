package term

import (
	"math/rand/v2"
	"testing"

	"coconet/internal/word"
)

// raw builds a random term with no simplification, over variables of 0 to 3 bits.
func raw(rng *rand.Rand, vars [4][2]*Symbol, width, depth int) *Term {
	sub := func(w int) *Term { return raw(rng, vars, w, depth-1) }
	node := func(op Op, args ...*Term) *Term { return &Term{Op: op, Width: width, Args: args} }
	other := 1 + rng.IntN(3)
	switch n := rng.IntN(8); {
	case depth == 0 && n < 3:
		return &Term{Op: Const, Width: width, Value: word.Of(rng.Uint64N(1 << max(width, 1)))}
	case depth == 0:
		return &Term{Op: Var, Width: width, Sym: vars[width][rng.IntN(2)]}
	case n == 0:
		return raw(rng, vars, width, 0)
	case n == 1:
		return node(Ite, sub(Bool), sub(width), sub(width))
	case width == Bool && n == 2:
		return node(Not, sub(Bool))
	case width == Bool && n < 5:
		return node(And+Op(rng.IntN(2)), sub(Bool), sub(Bool), sub(Bool))
	case width == Bool && n == 5:
		return node(Eq, sub(other-1), sub(other-1))
	case width == Bool:
		return node(Eq+Op(rng.IntN(3)), sub(other), sub(other))
	case n < 4 && width > 1:
		low := 1 + rng.IntN(width-1)
		return node(Concat, sub(width-low), sub(low))
	case n == 4:
		t := node(Extract, sub(3))
		t.Lo = rng.IntN(4 - width)
		return t
	}
	return node(Add+Op(rng.IntN(int(Shr-Add)+1)), sub(width), sub(width))
}

func TestSimplificationKeepsValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var vars [4][2]*Symbol
	for w := range vars {
		vars[w] = [2]*Symbol{{Name: "x", Width: w}, {Name: "y", Width: w}}
	}
	m := NewManager()
	for range 20000 {
		plain := raw(rng, vars, rng.IntN(4), 1+rng.IntN(4))
		simple := m.Substitute(nil, nil)(plain)
		if simple != m.Substitute(nil, nil)(plain) || simple.Width != plain.Width {
			t.Fatalf("%v is not interned, or changed its width", plain)
		}
		for range 4 {
			values := map[*Symbol]word.Word{}
			eval := Evaluate(func(v *Term, _ []word.Word) word.Word {
				if _, ok := values[v.Sym]; !ok {
					values[v.Sym] = word.Of(rng.Uint64N(1 << max(v.Width, 1)))
				}
				return values[v.Sym]
			})
			if eval(plain) != eval(simple) {
				t.Fatalf("%v is %v, but %v is %v", plain, eval(plain), simple, eval(simple))
			}
		}
	}
}
