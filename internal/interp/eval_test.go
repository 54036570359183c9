package interp

import (
	"slices"
	"strings"
	"testing"

	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

func parse(t testing.TB, source string) *tree.Design {
	t.Helper()
	d, err := lang.Parse("test.ccn", []byte(source))
	if err != nil {
		t.Fatalf("%v\n\n%s", err, source)
	}
	return tree.Unwrap((*tree.Handle)(d))
}

func function(d *tree.Design, name string) *tree.Func {
	funcs := d.Last().Funcs
	return funcs[slices.IndexFunc(funcs, func(f *tree.Func) bool { return f.Name == name })]
}

func role(d *tree.Design, name string) *tree.Role {
	roles := d.Last().Roles
	return roles[slices.IndexFunc(roles, func(r *tree.Role) bool { return r.Name == name })]
}

const prelude = `
typedef struct { uint<8> a, uint<8> b } Packet
role Sink[uint<8> k] | k < 10 = filter false
`

func TestExpressions(t *testing.T) {
	const functions = prelude + `
function open(): uint<8>
function forever(uint<8> n): bool = forever(case { n == 3: 0; default: n + 1; })
function count(uint<16> n): uint<8> = case { n == 0: 0; default: count(n - 1) + 1; }
function down(uint<32> n): bool = n == 0 or down(n - 1)
function below(uint<8> n): bool = n == 9 or below(n - 1)
function double(uint<128> x, uint<8> n): uint<128> = case { n == 0: x; default: double(x << 1, n - 1); }
function twice(uint<8> n): bool = n == 0 or twice(n - 1) and twice(n - 1)
function three(): [uint<8>; 3] = [4, 5, 6]
`
	for _, test := range []struct{ typ, expr, want string }{
		{"uint<8>", "8'd200 + 8'd100", "44"},
		{"uint<8>", "8'd1 - 8'd2", "255"},
		{"uint<8>", "8'd16 * 8'd17", "16"},
		{"uint<8>", "8'd17 % 8'd5", "2"},
		{"uint<8>", "8'd17 % 8'd0", "17"},
		{"uint<8>", "8'd129 << 8'd1", "2"},
		{"uint<8>", "8'd129 >> 8'd200", "0"},
		{"uint<8>", "(~8'd12 & 8'd15) ^ (8'd1 | 8'd64)", "66"},
		{"uint<12>", "4'd1 ++ 8'd2", "258"},
		{"uint<4>", "(8'hab)[5:2]", "10"},
		{"uint<8>", "select!(three(), 8'd2)", "6"},
		{"uint<8>", "select!(three(), 8'd1 + 8'd2)", "0"},
		{"uint<8>", "Packet{1, 2}.b", "2"},
		{"bool", "Packet{1, 2} != Packet{1, 3} and 8'd1 <= 8'd1 and 8'd2 > 8'd1 and not (8'd1 >= 8'd2)", "true"},
		{"uint<8>", "count(255)", "255"},
		{"uint<8>", "count(256)", "undefined"},
		{"bool", "below(3)", "undefined"},
		{"bool", "forever(0)", "undefined"},
		{"bool", "true or forever(0)", "true"},
		{"bool", "forever(0) or true", "undefined"},
		{"bool", "twice(5)", "true"},
		{"bool", "double(1, 127) != 0", "true"},
		{"bool", "double(1, 128) != 0", "undefined"},
		{"bool", "down(1000000)", "limit"},
		{"uint<8>", "open()", "function open has no definition"},
	} {
		d := parse(t, functions+"function test(): "+test.typ+" = "+test.expr)
		f := function(d, "test")
		v, err := New(d, 0, nil).Call(f, nil)
		var got string
		switch {
		case IsUndefined(err):
			got = "undefined"
		case IsLimit(err):
			got = "limit"
		case err != nil && strings.Contains(err.Error(), test.want):
			continue
		case err == nil:
			got = notation.Value("", f.Result, v)
		}
		if got != test.want {
			t.Errorf("%s = %s (%v), want %s", test.expr, got, err, test.want)
		}
	}
}

func TestWhichDefinitionCounts(t *testing.T) {
	d := parse(t, prelude+"function f(uint<8> x): uint<8>\nrefine { function f(uint<8> x): uint<8> = x + 1 }")
	f := function(d, "f")
	config := tree.Definitions{f: {Func: f, Default: tree.Value{word.Of(7)}}}
	def := d.Last().Definitions[f]
	for want, m := range map[uint64][]*Machine{2: {New(d, 0, nil), New(d, 1, config)}, 7: {New(d, 0, config)}} {
		for _, m := range m {
			if v, err := m.Call(f, tree.Value{word.Of(1)}); err != nil || v[0].Lo != want {
				t.Errorf("level %d: f(1) = %v (%v), want %d", m.level.Index, v, err, want)
			}
		}
	}
	if v, err := New(d, 0, config).Eval(def.Body, Bind(def.Params, tree.Value{word.Of(4)})); err != nil || v[0].Lo != 5 {
		t.Errorf("x + 1 at x = 4 is %v (%v)", v, err)
	}
}
