package interp

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// writer makes random source text in which every integer has the same small width.
type writer struct {
	*rand.Rand
	width int
	names int
}

func newWriter(seed, width int) *writer {
	return &writer{Rand: rand.New(rand.NewPCG(uint64(seed), 1)), width: width}
}

func (w *writer) pick(options ...string) string { return options[w.IntN(len(options))] }

// prelude declares an open function, which rows defines, and one that is undefined for odd numbers.
func (w *writer) prelude() string {
	return fmt.Sprintf(`typedef uint<%d> N
typedef struct { N a, N b } Packet
function table(N x, N y): N
function half(N x): N = case { x == 0: 0; default: half(x - 2) + 1; }
function swap(Packet p): Packet = Packet{p.b, p.a}
function trio(N x, N y): [N; 3] = [x, 1, y]
`, w.width)
}

func (w *writer) word() word.Word { return word.Of(w.Uint64()).Trunc(w.width) }

func (w *writer) rows(f *tree.Func) *tree.Definition {
	key := func() tree.Key {
		switch a, b := w.word(), w.word(); w.IntN(4) {
		case 0:
			return tree.MaskedKey(a, b, w.width)
		case 1:
			return tree.RangeKey(a.And(b), a.Or(b))
		}
		return tree.ExactKey(w.word(), w.width)
	}
	def := &tree.Definition{Func: f, Default: tree.Value{w.word()}}
	for range w.IntN(40) {
		def.Rows = append(def.Rows, tree.Row{Keys: []tree.Key{key(), key()}, Value: tree.Value{w.word()}})
	}
	return def
}

func (w *writer) number(vars []string, depth int) string {
	if depth == 0 {
		if w.IntN(4) == 0 {
			return fmt.Sprintf("%d'd%s", w.width, w.word())
		}
		return w.pick(vars...)
	}
	x, y := w.number(vars, w.IntN(depth)), w.number(vars, w.IntN(depth))
	switch w.IntN(14) {
	case 0:
		return fmt.Sprintf("table(%s, %s)", x, y)
	case 1:
		return fmt.Sprintf("half(%s)", x)
	case 2:
		return fmt.Sprintf("swap(Packet{%s, %s}).a", x, y)
	case 3:
		return fmt.Sprintf("select!(trio(%s, %s), %s + %[3]s + 1)", x, y, w.pick(vars...))
	case 4:
		return fmt.Sprintf("case { %s: %s; default: %s; }", w.condition(vars, depth-1), x, y)
	case 5:
		return fmt.Sprintf("(%s ++ ~%s)[%d:1]", x, y, w.width)
	}
	return fmt.Sprintf("(%s %s %s)", x, w.pick("+", "-", "*", "%", "&", "|", "^", "<<", ">>"), y)
}

func (w *writer) condition(vars []string, depth int) string {
	if depth > 0 && w.IntN(2) == 0 {
		return fmt.Sprintf("(%s %s %s)", w.condition(vars, depth-1), w.pick("and", "or", "=>", "=="), w.condition(vars, depth-1))
	}
	return fmt.Sprintf("(%s %s %s)", w.number(vars, w.IntN(depth+1)), w.pick("==", "!=", "!=", "<", "<=", ">", ">="), w.number(vars, w.IntN(depth+1)))
}

// block is some statements, of which the last ends the branch if `ends` is set.
func (w *writer) block(vars []string, depth int, ends bool) string {
	var stmts []string
	vars = vars[:len(vars):len(vars)]
	fresh := func() string {
		w.names++
		return fmt.Sprintf("v%d", w.names)
	}
	for range w.IntN(3) {
		switch kind := w.IntN(7 + 2*min(depth, 1)); kind {
		case 0:
			stmts = append(stmts, w.pick("filter ", "assume ")+w.condition(vars, 1))
		case 1, 2:
			stmts = append(stmts, "havoc "+w.pick("pkt.a", "pkt.b", "pkt.a[0:0]"))
		case 3:
			stmts = append(stmts, w.pick("pkt := swap(pkt)", "pkt.b[1:1] := pkt.a[0:0]"))
		case 4, 5:
			stmts = append(stmts, w.pick("pkt.a", "pkt.b")+" := "+w.number(vars, w.IntN(2)))
		case 6:
			name := fresh()
			stmts, vars = append(stmts, fmt.Sprintf("let N %s = %s", name, w.number(vars, 1))), append(vars, name)
		case 7:
			stmts = append(stmts, fmt.Sprintf("if %s then %s", w.condition(vars, 1), w.block(vars, depth-1, w.IntN(2) == 0)))
		case 8:
			stmts = append(stmts, fmt.Sprintf("{ %s | %s }", w.block(vars, depth-1, false), w.block(vars, depth-1, w.IntN(2) == 0)))
		}
	}
	switch to := w.pick("Out", "Out", "Out", "Mid"); {
	case !ends:
	case depth > 0 && w.IntN(3) == 0:
		name := fresh()
		vars = append(vars, name)
		stmts = append(stmts, fmt.Sprintf("fork (N %s | %[1]s < 3 and %s) %s", name, w.condition(vars, 1), w.block(vars, depth-1, true)))
	case w.IntN(3) == 0:
		stmts = append(stmts, fmt.Sprintf("?send %s[%s]", to, w.condition(append(vars, ".k", ".k"), 1)))
	default:
		stmts = append(stmts, fmt.Sprintf("send %s[%s]", to, w.number(vars, w.IntN(2))))
	}
	return "{ " + strings.Join(stmts, "; ") + " }"
}
