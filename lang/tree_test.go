package lang

import (
	"fmt"
	"strings"
	"testing"

	"coconet/internal/tree"
)

func mustParse(t testing.TB, source string) *tree.Design {
	t.Helper()
	d, err := Parse("test.ccn", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return unwrap(d)
}

var opNames = map[tree.Op]string{
	tree.Not: "not", tree.BitNot: "~", tree.Eq: "==", tree.Ne: "!=", tree.Lt: "<", tree.Le: "<=", tree.Gt: ">", tree.Ge: ">=",
	tree.Add: "+", tree.Sub: "-", tree.Mul: "*", tree.Mod: "%", tree.BitAnd: "&", tree.BitOr: "|", tree.BitXor: "^",
	tree.Shl: "<<", tree.Shr: ">>", tree.Concat: "++", tree.And: "and", tree.Or: "or",
}

func list[T any](head string, parts ...T) string {
	for _, part := range parts {
		head += " " + show(part)
	}
	return "(" + head + ")"
}

// show writes an expression or a statement in prefix form, and a constant as value:width.
func show(node any) string {
	switch n := node.(type) {
	case nil:
		return "-"
	case *tree.Const:
		return fmt.Sprintf("%s:%d", n.Value[0], n.T.Width)
	case *tree.Ref:
		return n.Var.Name
	case *tree.Field:
		return show(n.X) + "." + n.X.Type().Fields[n.Index].Name
	case *tree.Index:
		return show(n.X) + "[" + show(n.Index) + "]"
	case *tree.Slice:
		return fmt.Sprintf("%s[%d:%d]", show(n.X), n.Hi, n.Lo)
	case *tree.Call:
		return list(n.Func.Name, n.Args...)
	case *tree.Unary:
		return list(opNames[n.Op], n.X)
	case *tree.Binary:
		if n.Checked {
			return list(opNames[n.Op]+"!", n.X, n.Y)
		}
		return list(opNames[n.Op], n.X, n.Y)
	case *tree.Logic:
		return list(opNames[n.Op], n.Args...)
	case *tree.Case:
		var parts []tree.Expr
		for _, arm := range n.Arms {
			parts = append(parts, arm.Cond, arm.Value)
		}
		return list("case", append(parts, n.Default)...)
	case *tree.Composite:
		return list("make", n.Parts...)
	case *tree.Seq:
		return list("seq", n.Stmts...)
	case *tree.Par:
		return list("par", n.Branches...)
	case *tree.If:
		return list[any]("if", n.Cond, n.Then, n.Else)
	case *tree.Fork:
		return list[any]("fork", n.Cond, n.Body)
	}
	return list(strings.ToLower(strings.TrimPrefix(fmt.Sprintf("%T", node), "*tree.")), tree.ExprsOf(node.(tree.Stmt))...)
}

func TestExpressionShapes(t *testing.T) {
	const prelude = `typedef struct { uint<8> f, bool g } T
		assume (bool a, bool b, bool c, uint<8> x, uint<8> y, uint<4> h, uint<32> ip, uint<128> v6, T t, [bool; 2] r) %s
		function n(): uint<8> = m(1) - 1
		function m(uint<8> k): uint<8> = case { k == 1 and true: [2, 3][k]; default: 0 }`
	for source, want := range map[string]string{
		"a or b and c":                       "(or a (and b c))",
		"a or (b or c) or a":                 "(or a b c a)",
		"a => b => c":                        "(or (not (or (not a) b)) c)",
		"a and b => c":                       "(or (not (and a b)) c)",
		"not a == b":                         "(== (not a) b)",
		"not t.g":                            "(not t.g)",
		"x < y == a":                         "(== (< x y) a)",
		"x - y - 1 == 0":                     "(== (- (- x y) 1:8) 0:8)",
		"x + y * 2 % 3 == 0":                 "(== (+ x (% (* y 2:8) 3:8)) 0:8)",
		"x << 1 + h == ~y":                   "(== (<< x (+ 1:4 h)) (~ y))",
		"h ++ h >> 1 & x == 0":               "(== (& (++ h (>> h 1:32)) x) 0:8)",
		"x | y ^ x & y == 0":                 "(== (| x (^ y (& x y))) 0:8)",
		"1 + ~2 == x":                        "(== (+ 1:8 (~ 2:8)) x)",
		"1 << h == x":                        "(== (<< 1:8 h) x)",
		"0 ++ h == x":                        "(== (++ 0:4 h) x)",
		"ip == x ++ 1":                       "(== ip (++ x 1:24))",
		"case { a: 1; default: h } == 2":     "(== (case a 1:4 h) 2:4)",
		"case { a: 1; default: 2 } == x":     "(== (case a 1:8 2:8) x)",
		"m(010) == 0x1F":                     "(== (m 10:8) 31:8)",
		"ip == 1.0.0.2":                      "(== ip 16777218:32)",
		"v6 == ::1:0":                        "(== v6 65536:128)",
		"v6 == 0:0:0:0:0:0:0.0.1.0":          "(== v6 256:128)",
		"00:00:00:00:01:0a == 0":             "(== 266:48 0:48)",
		"ip in 10.0.0.0/8":                   "(== (& ip 4278190080:32) 167772160:32)",
		"ip in 0.0.0.0/0":                    "(== (& ip 0:32) 0:32)",
		"ip in 0.0.0.7/32":                   "(== ip 7:32)",
		"x in 1..y + 1 and a":                "(and (>= x 1:8) (<= x (+ y 1:8)) a)",
		"x in {1, y..3}":                     "(or (== x 1:8) (and (>= x y) (<= x 3:8)))",
		"3 in 0..h":                          "(and (>= 3:4 0:4) (<= 3:4 h))",
		"t == T{g = a, f = 1}":               "(== t (make 1:8 a))",
		"t in {{1, a}}":                      "(== t (make 1:8 a))",
		"r[x] == select!(r, 1)":              "(== r[x] r[1:32])",
		"[a, b] == array!(b, a)":             "(== (make a b) (make b a))",
		"x[n() + 1:n()] == 0":                "(== x[3:2] 0:2)",
		"any(uint<8> i in 1..n(): x == i)":   "(or (== x 1:8) (== x 2:8))",
		"all(uint<1> i in 0..1: r[i])":       "(and r[0:1] r[1:1])",
		"all(uint<8> x in 255..255: x == y)": "(== 255:8 y)",
		"all(uint<8> i in 1..0: a)":          "1:0",
		"any(uint<8> i in 1..0: a)":          "0:0",

		"r == [x[i:i] == 1 for uint<8> i in 6..7]":             "(== r (make (== x[6:6] 1:1) (== x[7:7] 1:1)))",
		"all(uint<2> i in 0..1: any(uint<2> j in 0..i: r[j]))": "(and r[0:2] (or r[0:2] r[1:2]))",
	} {
		d := mustParse(t, fmt.Sprintf(prelude, source))
		if got := show(d.Last().Assumptions[0].Cond); got != want {
			t.Errorf("%s\n got %s\nwant %s", source, got, want)
		}
	}
}

func TestStatementShapes(t *testing.T) {
	const prelude = `typedef struct { uint<8> x, bool b, [uint<8>; 2] r } Packet role R[bool a] = `
	for source, want := range map[string]string{
		"filter a; send R[a] | havoc pkt.x;":      "(par (seq (filter a) (send a)) (havoc pkt.x))",
		"(filter a | {}); assume a":               "(seq (par (filter a) (seq)) (assume a))",
		"pkt.x := 1 | pkt.x | pkt.x := 2":         "(par (assign pkt.x (| 1:8 pkt.x)) (assign pkt.x 2:8))",
		"pkt.x := 1 | (pkt.x) | (pkt.x := 2)":     "(par (assign pkt.x (| 1:8 pkt.x)) (assign pkt.x 2:8))",
		"if a then if pkt.b then {} else {}; {}":  "(seq (if a (if pkt.b (seq) (seq)) -) (seq))",
		"if a then filter a | filter pkt.b":       "(par (if a (filter a) -) (filter pkt.b))",
		"fork (bool c, bool d | c) filter d | {}": "(par (fork c (filter d)) (seq))",
		"pkt.r[2 - 1][7:2][3:1] := 0":             "(assign pkt.r[1:32][5:3] 0:3)",
		"?send R[]":                               "(sendany 1:0)",
	} {
		level := mustParse(t, prelude+source).Last()
		if got := show(level.Bodies[level.Roles[0]].Stmt); got != want {
			t.Errorf("%s\n got %s\nwant %s", source, got, want)
		}
	}
}

func TestRecursionChecksArithmetic(t *testing.T) {
	level := mustParse(t, `
		function user(uint<8> n): uint<8> = even(n) + 1
		function even(uint<8> n): uint<8> = odd(n - 1) * 2 % 3
		function odd(uint<8> n): uint<8> = even(n << 1 >> 1) + leaf(n)
		function leaf(uint<8> n): uint<8> = n + 1
		function self(uint<8> n): uint<8> = self(n + 1)`).Last()
	for i, want := range []string{
		"false (+ (even n) 1:8)",
		"true (% (*! (odd (-! n 1:8)) 2:8) 3:8)",
		"true (+! (even (>> (<<! n 1:32) 1:32)) (leaf n))",
		"false (+ n 1:8)",
		"true (self (+! n 1:8))",
	} {
		def := level.Definitions[level.Funcs[i]]
		if got := fmt.Sprint(def.Recursive, " ", show(def.Body)); got != want {
			t.Errorf("%s: got %s, want %s", def.Func.Name, got, want)
		}
	}
}

func TestLevelsShareRolesAndKeys(t *testing.T) {
	d := mustParse(t, `typedef struct { uint<8> ttl } Packet
		function f(uint<8> x): bool
		role A[uint<8> x, uint<8> y] | x < y = filter f(x)
		refine A {
			role B[] = {}
			role A[uint<8> y, uint<8> x] | y < x = ?send A[.y == x]
			function f(uint<8> z): bool = z == 0
		}`)
	top, low := d.Levels[0], d.Levels[1]
	a := top.Roles[0]
	if len(top.Roles) != 1 || len(low.Roles) != 2 || low.Refined[0] != a || low.New[0] != low.Roles[1] || len(low.Funcs) != 1 {
		t.Errorf("wrong roles or functions: %+v, %+v", top, low)
	}
	if f := top.Funcs[0]; top.Definitions[f] != nil || low.Definitions[f].Level != 1 || top.Bodies[a].Level != 0 {
		t.Error("a later level shows in an earlier one")
	}
	send := low.Bodies[a].Stmt.(*tree.SendAny)
	cond := send.Cond.(*tree.Binary)
	if cond.X.(*tree.Ref).Var != send.Keys[0] || send.Keys[0] == a.Keys[0] || cond.Y.(*tree.Ref).Var != a.Keys[1] {
		t.Error("renamed keys are not bound by position")
	}
}

func TestHintsAndProperties(t *testing.T) {
	d := mustParse(t, `typedef struct { uint<8> ttl } Packet
		role A[uint<8> k] | k < 9 / pkt.ttl > 0 invariant pkt == entry invariant k < 3 decreases pkt.ttl, k = {}
		role B[bool entry] invariant entry = {}
		property one: A reaches B
		property two(uint<8> k): A[k] never reaches A[pkt.ttl] when k > 0
		property three(): A reaches B[true] only via A[1]`)
	a, b := d.Last().Bodies[d.Last().Roles[0]], d.Last().Bodies[d.Last().Roles[1]]
	if got := list("", a.Invariants...) + list("", a.Decreases...); got != "( (== pkt entry) (< k 3:8))( pkt.ttl k)" {
		t.Errorf("hints are %s", got)
	}
	if a.Invariants[0].(*tree.Binary).Y.(*tree.Ref).Var != d.Entry || b.Invariants[0].(*tree.Ref).Var == d.Entry {
		t.Error("`entry` is bound wrongly")
	}
	for i, want := range []string{"one 0 () () () 1:0", "two 1 ( k) ( pkt.ttl) () (> k 0:8)", "three 2 () ( 1:0) ( 1:8) 1:0"} {
		p := d.Properties[i]
		got := fmt.Sprintf("%s %d %s %s %s %s", p.Name, p.Claim, list("", p.From.Keys...), list("", p.To.Keys...), list("", p.Via.Keys...), show(p.When))
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestQueries(t *testing.T) {
	d := mustParse(t, `typedef struct { bool b, struct { uint<32> src, uint<32> dst } ip, [uint<8>; 3] tags } Packet
		function f(bool query): bool = query
		query one: A
		role A[uint<8> k] = filter k > 0;
		query two: A when k == 1 and f(pkt.b) by pkt.tags[2], pkt.ip
		refine A { role A[uint<8> n] = send B[] role B[] = {} query three: A when n == 2 by pkt.b }
		query four: B by pkt`)
	for i, want := range []string{"one A []", "two A [5 1 2]", "three A [0]", "four B [0 1 2 3 4 5]"} {
		if q := d.Queries[i]; fmt.Sprint(q.Name, " ", q.Role.Name, " ", q.Groups) != want || q.When == nil {
			t.Errorf("got %+v, want %s", q, want)
		}
	}
	if q := d.Queries[2]; q.When.(*tree.Binary).X.(*tree.Ref).Var != q.Role.Keys[0] {
		t.Error("a renamed key is not the role's own")
	}
}

func TestAssumptionComments(t *testing.T) {
	for source, want := range map[string]string{
		"// one\n// two\nassume () true":                  "one two",
		"(* one\n   two *)\nassume () true":               "one two",
		"(** starred **) assume () true":                  "starred",
		"// heading\n\n// own\nassume () true":            "own",
		"// apart\n\nassume () true":                      "",
		"function f(): bool // trailing\nassume () true":  "",
		"(* assume (bool b) b *)\nassume () true":         "",
		"// assume that all is well\nassume named() true": "assume that all is well",
	} {
		if got := mustParse(t, source).Last().Assumptions[0].Comment; got != want {
			t.Errorf("%q: got %q, want %q", source, got, want)
		}
	}
}

func TestAddedWordsAreNotReserved(t *testing.T) {
	const design = `
		typedef uint<8> W
		typedef struct { W W } Packet
		function W(W W): W = W + 1
		assume W(W W) W(W) in W..W or any(W W in 0..1: W in {W}) or [W for W W in 0..1][W] == W
		role W[W W] | W == W / pkt.W == W invariant W > 0 decreases W =
			let W W = W;
			(W := W | W; W[0:0] := 1 | W := W(W));
			assume W == W;
			pkt := Packet{W = W};
			?send W[.W == W] | fork (W W | W < 2) send W[W]
		role Out[W W] = assume W(W) > 0;
		host W((W, Out))
		property W(W W): W[W] reaches W only via W when W == W
		property other: W never reaches W
		query W: W when W == W by pkt.W
		query other: W by pkt query third: W
		refine W { role W[W W] | W == W / pkt.W == W = send Out[W] }`
	for word := range strings.FieldsSeq(`import in any all for property reaches never only via when invariant
		query by decreases entry host switch select array as from to port hash`) {
		t.Run(word, func(t *testing.T) {
			if d := mustParse(t, strings.ReplaceAll(design, "W", word)); d.Last().Refined[0].Name != word {
				t.Errorf("the refined role is %s", d.Last().Refined[0].Name)
			}
		})
	}
}

func TestImportsStack(t *testing.T) {
	loaded, err := Load("testdata/stacked.ccn")
	if err != nil {
		t.Fatal(err)
	}
	d := unwrap(loaded)
	if len(d.Levels) != 4 || len(d.Files) != 5 || d.Files[0].Name != "testdata/stacked.ccn" || d.Last().Funcs[0].Level != 2 {
		t.Errorf("%d levels in %d files", len(d.Levels), len(d.Files))
	}
	if len(d.Levels[2].Nodes) != 0 || !d.Last().Nodes[0].Implicit {
		t.Error("the host is not the last level's")
	}
}
