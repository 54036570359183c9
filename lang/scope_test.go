package lang

import (
	"fmt"
	"sync"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

const configurable = `
	typedef struct { uint<8> a, uint<8> b, uint<16> c } Parts
	function open(uint<8> x): bool
	function fixed(uint<8> x): bool = open(x)
	function late(Parts p, [uint<4>; 2] r, uint<32> ip): bool
	refine { function late(Parts p, [uint<4>; 2] r, uint<32> ip): bool = true }`

func TestDefinitions(t *testing.T) {
	d := mustParse(t, configurable)
	const late = "function late(Parts p, [uint<4>; 2] r, uint<32> ip): bool = false"
	tests := []struct {
		level int
		files []string
		want  string
	}{
		{1, []string{"function open(uint<8> y): bool = help(y)", "function help(uint<8> y): bool = help(y - 1)"}, "open@0 false;help@-1 true;"},
		{0, []string{late}, "late@0 false;"},
		{1, []string{late}, "function-redefined;"},
		{1, []string{"function h(): bool = true", "function h(): bool = true"}, "function-redefined;"},
		{1, []string{"function open(uint<8> y): bool = fixed(y)"}, "cross-level-recursion;"},
		{1, []string{"function open(bool y): bool = y"}, "signature-changed;"},
		{1, []string{"function h(): bool = help(1)", "function i(Part p): bool = true"}, "unknown-function;unknown-type;"},
		{1, []string{"function h(): bool typedef bool B"}, "not-a-definition;not-a-definition;"},
		{1, []string{"function", "function h("}, "syntax;syntax;"},
		{2, nil, "unknown-level;"},
	}
	// All at once on one design: no call may see another's helpers.
	var all sync.WaitGroup
	for _, test := range tests {
		all.Go(func() {
			var files []*diag.File
			for i, text := range test.files {
				files = append(files, &diag.File{Name: fmt.Sprint(i), Text: text})
			}
			defs, err := d.Scope.Definitions(test.level, files)
			got := ""
			for _, def := range defs {
				got += fmt.Sprintf("%s@%d %v;", def.Func.Name, def.Func.Level, def.Recursive)
			}
			problems, _ := err.(diag.List)
			for _, problem := range problems {
				got += problem.Code + ";"
			}
			if got != test.want {
				t.Errorf("%q: got %s, want %s", test.files, got, test.want)
			}
		})
	}
	all.Wait()
}

func TestConstant(t *testing.T) {
	d := mustParse(t, configurable)
	params := d.Last().Funcs[2].Params
	parts, pair, ip := params[0].Type, params[1].Type, params[2].Type
	for _, test := range []struct {
		text string
		t    *tree.Type
		want string
	}{
		{" 10.0.0.1 ", ip, "[167772161]"},
		{"0 - 1", tree.Uint(4), "[15]"},
		{"(7 * 3 % 8 << 2 >> 1 | 1) ^ 3 & ~1", tree.Uint(8), "[9]"},
		{"(4'd1 ++ 8'hf0)[8:4]", tree.Uint(5), "[31]"},
		{"8'd1 < 2 and 8'd2 <= 2 and not (8'd1 > 2 or 8'd1 >= 2) and 8'd1 != 2", tree.Bool, "[1]"},
		{"Parts{1, 2, 3}", parts, "[1 2 3]"},
		{"{c = 1, b = 2, a = Parts{1, 2, 3}.b}", parts, "[2 2 1]"},
		{"10.1.1.0", parts, "[10 1 256]"},
		{"[1, [5][1]]", pair, "[1 0]"},
		{"10.1.1.0", pair, "type-mismatch"},
		{"16", tree.Uint(4), "literal-too-wide"},
		{"x", ip, "unknown-variable"},
		{"fixed(1)", tree.Bool, "not-constant"},
		{"1 2", ip, "syntax"},
		{"", ip, "syntax"},
	} {
		file := &diag.File{Name: "flag", Text: "k=" + test.text + ",rest"}
		value, err := d.Scope.Constant(diag.Span{File: file, Start: 2, End: int32(2 + len(test.text))}, test.t)
		got := fmt.Sprint(value)
		if err != nil {
			got = diagnostics(t, err)[0].Code
		}
		if got != test.want {
			t.Errorf("%q: got %s, want %s (%v)", test.text, got, test.want, err)
		}
	}
}
