package lang

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// FuzzParse demands either errors that can be printed, or a tree that keeps its promises.
func FuzzParse(f *testing.F) {
	paths, err := filepath.Glob("testdata/*.ccn")
	if err != nil {
		f.Fatal(err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
		// Single lines are far more likely to mutate into something well typed.
		for line := range strings.Lines(string(text)) {
			code, _, _ := strings.Cut(line, "//")
			if strings.HasPrefix(code, "function") && !strings.Contains(code, "4095") {
				f.Add("typedef uint<12> vid_t typedef struct { vid_t vid, bool up } Packet\n" + code)
			}
		}
	}
	f.Fuzz(func(t *testing.T, source string) {
		// The fuzzer must not read this machine's files.
		if file, err := diag.Decode("", []byte(source)); err == nil && strings.Contains(file.Text, "import") {
			t.Skip()
		}
		d, err := Parse("fuzz.ccn", []byte(source))
		if err == nil {
			checkTree(t, unwrap(d))
		}
		for _, problem := range diagnostics(t, err) {
			if !strings.Contains(problem.Error(), problem.Code) || strings.Contains(problem.Message, "%!") && !strings.Contains(source, "%") {
				t.Errorf("badly worded: %v", problem)
			}
		}
	})
}

// checkTree checks every expression's type against its parts.
func checkTree(t *testing.T, d *tree.Design) {
	check := func(e tree.Expr) {
		if e == nil {
			t.Fatal("an expression is missing")
		}
		tree.WalkExpr(e, func(e tree.Expr) {
			if len(e.Type().Leaves) == 0 || !wellTyped(e) {
				t.Fatalf("%s: ill typed: %s", e.Span(), e.Span().Text())
			}
		})
	}
	for _, level := range d.Levels {
		for _, def := range level.Definitions {
			check(def.Body)
		}
		for _, a := range level.Assumptions {
			check(a.Cond)
		}
		for _, role := range level.Roles {
			check(role.Range)
			check(role.Guard)
			tree.WalkStmt(level.Bodies[role].Stmt, func(s tree.Stmt) {
				for _, e := range tree.ExprsOf(s) {
					check(e)
				}
			})
		}
	}
}

func wellTyped(e tree.Expr) bool {
	t, ok := e.Type(), true
	is := func(part tree.Expr, want *tree.Type) { ok = ok && part.Type().Equal(want) }
	switch e := e.(type) {
	case *tree.Const:
		return len(e.Value) == len(t.Leaves) && e.Value[0].Len() <= t.Leaves[0].Type.Bits()
	case *tree.Ref:
		is(e, e.Var.Type)
	case *tree.Field:
		is(e, e.X.Type().Fields[e.Index].Type)
	case *tree.Index:
		return e.Index.Type().Kind == tree.KindUint && t.Equal(e.X.Type().Elem)
	case *tree.Slice:
		return e.Hi < e.X.Type().Width && t.Width == e.Hi-e.Lo+1
	case *tree.Call:
		for i, param := range e.Func.Params {
			is(e.Args[i], param.Type)
		}
	case *tree.Unary:
		return t.Equal(e.X.Type()) && t.IsScalar() && (e.Op == tree.Not) == (t.Kind == tree.KindBool)
	case *tree.Binary:
		x, y := e.X.Type(), e.Y.Type()
		switch {
		case e.Op <= tree.Ne:
			return x.Equal(y) && t.Kind == tree.KindBool
		case x.Kind != tree.KindUint || y.Kind != tree.KindUint:
			return false
		case e.Op <= tree.Ge:
			return x.Equal(y) && t.Kind == tree.KindBool
		case e.Op == tree.Concat:
			return t.Width == x.Width+y.Width
		}
		return t.Equal(x) && (e.Op >= tree.Shl || t.Equal(y))
	case *tree.Logic:
		for _, arg := range e.Args {
			is(arg, tree.Bool)
		}
	case *tree.Quantifier:
		is(e.Body, tree.Bool)
	case *tree.Case:
		for _, arm := range e.Arms {
			is(arm.Cond, tree.Bool)
			is(arm.Value, t)
		}
		is(e.Default, t)
	case *tree.Composite:
		for i, part := range e.Parts {
			if t.Kind == tree.KindArray {
				is(part, t.Elem)
			} else {
				is(part, t.Fields[i].Type)
			}
		}
		ok = ok && len(e.Parts) == t.Len+len(t.Fields)
	}
	return ok
}
