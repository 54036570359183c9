package query

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

// generator writes random designs over one width of integer.
type generator struct {
	*rand.Rand
	width     int
	pool      []word.Word // constants, few enough that rows overlap and joins succeed
	arith     bool
	recursion bool
	funcs     []signature
}

type signature struct {
	name   string
	result string // T, bool or P
	params int    // a position in paramLists
}

// paramLists gives declarations, and the integers and bools within them.
var paramLists = []struct {
	text        string
	ints, bools []string
}{
	{"T a", []string{"a"}, nil},
	{"T a, T b", []string{"a", "b"}, nil},
	{"P p", []string{"p.x", "p.y"}, nil},
	{"T a, bool on, P p", []string{"a", "p.x", "p.y"}, []string{"on"}},
}

func newGenerator(seed uint64, width int) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(width))), width: width, arith: seed%3 == 0}
	g.pool = []word.Word{{}, word.Ones(width), word.Of(1)}
	for range 3 {
		x := word.Word{Hi: g.Uint64(), Lo: g.Uint64()}
		g.pool = append(g.pool, x.Trunc(width), x.Add(word.Of(1)).Trunc(width))
	}
	return g
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) constant() string { return fmt.Sprintf("%d'd%s", g.width, pick(g, g.pool...)) }

func (g *generator) some(n int, separator string, part func() string) string {
	parts := make([]string, 1+g.IntN(n))
	for i := range parts {
		parts[i] = part()
	}
	return strings.Join(parts, separator)
}

// call applies an earlier function with the given result, if there is one.
func (g *generator) call(result string, in, depth int) (string, bool) {
	for _, i := range g.Perm(len(g.funcs)) {
		if f := g.funcs[i]; f.result == result {
			return f.name + g.arguments(f.params, in, depth), true
		}
	}
	return "", false
}

func (g *generator) arguments(params, in, depth int) string {
	x, y, z := g.integer(in, depth), g.integer(in, depth), g.integer(in, depth)
	return []string{
		"(" + x + ")", "(" + x + ", " + y + ")", "(P{" + x + ", " + y + "})",
		"(" + x + ", " + g.condition(in, 0) + ", P{" + y + ", " + z + "})",
	}[params]
}

func (g *generator) integer(in, depth int) string {
	if depth > 0 {
		x := g.integer(in, depth-1)
		switch n := g.IntN(10); {
		case n < 4:
			if call, ok := g.call("T", in, depth-1); ok {
				return call
			}
		case n < 6:
			if call, ok := g.call("P", in, depth-1); ok {
				return call + pick(g, ".x", ".y")
			}
		case n == 6:
			return pick(g, "("+x+" & "+g.constant()+")", "("+x+" >> 8'd1)", fmt.Sprintf("(%s[0:0] ++ %s[%d:1])", x, g.integer(in, 0), g.width-1))
		case n == 9:
			return "select!(array!(" + x + ", " + g.constant() + ", " + g.integer(in, 0) + "), " + g.integer(in, 0) + ")"
		case g.arith:
			ops := []string{" + ", " - ", " ^ ", " & "}
			if g.width < 8 {
				ops = append(ops, " * ", " % ", " << ", " >> ")
			}
			return "(" + x + pick(g, ops...) + g.integer(in, 0) + ")"
		}
	}
	if g.IntN(5) == 0 {
		return g.constant()
	}
	return pick(g, paramLists[in].ints...)
}

// key is a condition that a table can hold.
func (g *generator) key(in, depth int) string {
	x := pick(g, paramLists[in].ints...)
	switch n := g.IntN(12); {
	case n < 4 && depth > 0:
		return "(" + g.some(3, pick(g, " and ", " and ", " or "), func() string { return g.key(in, depth-1) }) + ")"
	case n == 4 && depth > 0:
		return "(not " + g.key(in, depth-1) + ")"
	case n == 5:
		mask := pick(g, g.pool...).And(pick(g, g.pool...))
		return fmt.Sprintf("((%s & %d'd%s) %s %[2]d'd%[5]s)", x, g.width, mask, pick(g, "==", "==", "!="), pick(g, g.pool...).And(mask))
	case n == 6:
		return fmt.Sprintf("(%s[%s] %s 2'd%d)", x, pick(g, "1:0", "2:1"), pick(g, "==", "<", ">="), g.IntN(4))
	case n == 7 && in >= 2:
		return "(p " + pick(g, "==", "!=") + " P{" + g.constant() + ", " + g.constant() + "})"
	case n == 8 && in == 3:
		return "on"
	case n == 9:
		if call, ok := g.call("bool", in, 0); ok {
			return call
		}
	}
	return "(" + x + pick(g, " == ", " == ", " == ", " != ", " < ", " >= ", " <= ", " > ") + g.constant() + ")"
}

func (g *generator) condition(in, depth int) string {
	switch n := g.IntN(10); {
	case depth == 0 && n < 5:
		return pick(g, append([]string{"true", "false"}, paramLists[in].bools...)...)
	case depth == 0:
		return "(" + pick(g, paramLists[in].ints...) + " == " + g.constant() + ")"
	case n < 4 && depth > 1:
		return "(" + g.condition(in, depth-1) + pick(g, " and ", " and ", " or ", " => ", " == ") + g.condition(in, depth-1) + ")"
	case n < 6:
		if call, ok := g.call("bool", in, depth-1); ok {
			return pick(g, call, "(not "+call+")")
		}
	case n == 6:
		return g.key(in, 1)
	}
	return "(" + g.integer(in, 2) + pick(g, " == ", " == ", " != ", " < ", " >= ") + g.integer(in, 1) + ")"
}

func (g *generator) value(result string, in, depth int) string {
	switch {
	case depth == 2 && result == "bool" && g.IntN(2) == 0:
		return g.some(12, " or ", func() string { return g.key(in, 1) })
	case depth == 2 || depth == 1 && g.IntN(4) == 0:
		arms := g.some(4*depth, "", func() string { return g.key(in, 2) + ": " + g.value(result, in, depth-1) + ";\n" })
		return "case {" + arms + "default: " + g.value(result, in, depth-1) + ";}"
	case g.IntN(30) == 0 && result == "T":
		return g.integer(in, 1)
	case result == "P":
		return "P{" + g.constant() + ", " + g.constant() + "}"
	case result == "T":
		return g.constant()
	}
	return pick(g, "true", "false")
}

func (g *generator) design(assumptions int) string {
	text := fmt.Sprintf("typedef uint<%d> T\ntypedef struct {T x, T y} P\ntypedef struct {T v} Packet\nrole R[] = filter false\n", g.width)
	for i, result := range []string{"bool", "T", "P", "bool", "T"} {
		f := signature{fmt.Sprint("f", i), result, g.IntN(len(paramLists))}
		body := g.value(result, f.params, 2)
		if i == 4 && g.recursion {
			again := func() string { return f.name + g.arguments(f.params, f.params, 1) + pick(g, "", "", " + 1") }
			body = fmt.Sprintf("case {%s: %s; %s: %s; default: %s;}", g.condition(f.params, 1), g.integer(f.params, 1), g.key(f.params, 1), again(), again())
		}
		text += fmt.Sprintf("function %s(%s): %s = %s\n", f.name, paramLists[f.params].text, result, body)
		g.funcs = append(g.funcs, f)
	}
	for range assumptions {
		in := g.IntN(len(paramLists))
		text += fmt.Sprintf("assume (%s) %s\n", paramLists[in].text, g.some(3, pick(g, " or ", " and "), func() string { return g.condition(in, 2) }))
	}
	return text
}

func parse(t testing.TB, text string) *tree.Design {
	t.Helper()
	d, err := lang.Parse("test.ccn", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return tree.Unwrap((*tree.Handle)(d))
}

// everyValue lists all values of vars in rising order, or where those are many, all that are made of the pool.
func (g *generator) everyValue(vars []*tree.Var) []tree.Value {
	all := []tree.Value{nil}
	for _, leaf := range tree.LeavesOf(vars) {
		choices := g.pool
		if bits := leaf.Type.Bits(); bits <= 4 {
			choices = nil
			for x := range uint64(1) << bits {
				choices = append(choices, word.Of(x))
			}
		}
		var longer []tree.Value
		for _, v := range all {
			for _, x := range choices {
				longer = append(longer, append(v[:len(v):len(v)], x))
			}
		}
		all = longer
	}
	return all
}
