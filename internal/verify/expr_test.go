package verify

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"coconet/internal/config"
	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
	"coconet/rdf"
)

// TestExpressionsAgreeWithTheInterpreter builds each once, and reads it at all its arguments.
func TestExpressionsAgreeWithTheInterpreter(t *testing.T) {
	source := `typedef struct { uint<32> dstIP } Packet
		role In[] = filter false
		function ones(uint<4> x): uint<4> = case { x == 0: 0; x[0:0] == 1: ones(x >> 1) + 1; default: ones(x >> 1); }
		function pair(uint<4> x): [uint<4>; 3] = [x, x + 1, 7]
		function rows(uint<4> x, uint<4> y): uint<4> = case { x >= 3 and x <= 9 and y == 2: 1; x[0:0] == 1: 2; y > 10: 3; default: 4; }`
	bodies := []string{"x + y", "x - y", "x * y", "x % y", "x & y", "x | y", "x ^ y", "~x", "x << y", "x >> y", "x[2:1] ++ y[1:0]",
		"ones(x) + y", "select!(pair(x), y)", "rows(x + y, y)"}
	for _, cond := range []string{"x == y", "x != y", "x < y", "x <= y", "x > y", "x >= y", "x < y and not (y > 9 or x == 2)", "pair(x) == pair(y)"} {
		bodies = append(bodies, fmt.Sprintf("case { %s: x; default: 15 - x; }", cond))
	}
	for i, body := range bodies {
		source += fmt.Sprintf("\nfunction f%d(uint<4> x, uint<4> y): uint<4> = (%s)", i, body)
	}
	path := filepath.Join(t.TempDir(), "design.ccn")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	snapshot := config.Unwrap((*config.Handle)(must(rdf.Load(t.Context(), must(lang.Load(path))(t)))(t)))
	machine := interp.New(snapshot.Design(), 0, nil)
	ev := newEvaluator(newManager(t.Context(), newOrder(8), 1<<20), snapshot)
	free := make(vector, 8)
	for i := range free {
		free[i] = ev.variable(i)
	}
	funcs := snapshot.Level().Funcs
	for i, body := range bodies {
		f := funcs[slices.IndexFunc(funcs, func(f *tree.Func) bool { return f.Name == fmt.Sprint("f", i) })]
		got := ev.call(f, value{free[:4], free[4:]}, nil)[0]
		for n := range uint64(256) {
			want := must(machine.Call(f, tree.Value{word.Of(n % 16), word.Of(n / 16)}))(t)[0]
			if ev.and(ev.is(free, n), ev.is(got, want.Lo)) == no {
				t.Fatalf("%s at x=%d y=%d is not %s", body, n%16, n/16, want)
			}
		}
	}
}
