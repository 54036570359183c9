package query

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const (
	maxDepth      = 70_000     // of recursion: enough to count through a 16-bit integer
	maxCalls      = 20_000_000 // in one evaluation
	maxRemembered = 1 << 20    // results of recursive calls
)

var truth = [...]tree.Value{{word.Bool(false)}, {word.Bool(true)}}

func boolean(b bool) tree.Value { return truth[word.Bool(b).Lo] }

// Read is one use of a definition.
type Read struct {
	Func        *tree.Func
	Args, Value tree.Value
	Span        diag.Span // of the row, the default or the definition
	Default     bool      // the function has rows, and none matched
}

// Call applies f to the leaves of its arguments. If the call has no value, the error is an *UndefinedError.
func (e *Engine) Call(f *tree.Func, args tree.Value) (tree.Value, error) {
	return (&evaluator{Engine: e}).call(f, args, f.Span)
}

// Eval is the value of x. If it has none, the error is an *UndefinedError.
func (e *Engine) Eval(x tree.Expr, env Env) (tree.Value, error) {
	return (&evaluator{Engine: e}).expr(x, &frame{outer: env})
}

// Explain evaluates x with leaves as the values of vars, and lists the calls
// that it rests on, each once: all but those of the design's own formulas.
func (e *Engine) Explain(x tree.Expr, vars []*tree.Var, leaves tree.Value) (tree.Value, []Read, error) {
	ev := &evaluator{Engine: e, noted: map[callKey]bool{}}
	v, err := ev.expr(x, &frame{vars: vars, leaves: leaves})
	return v, ev.reads, err
}

// evaluator computes with known values, in the order that the language lays down.
type evaluator struct {
	*Engine
	depth, calls int
	results      map[callKey]outcome // of recursive calls; the zero outcome for one in progress
	noted        map[callKey]bool    // nil unless reads are wanted
	reads        []Read
}

type callKey struct {
	f    *tree.Func
	args string
}

type outcome struct {
	value tree.Value
	err   error
	done  bool
}

func keyOf(f *tree.Func, args tree.Value) callKey {
	var text []byte
	for _, a := range args {
		text = binary.AppendUvarint(binary.AppendUvarint(text, a.Hi), a.Lo)
	}
	return callKey{f, string(text)}
}

type frame struct {
	vars   []*tree.Var
	leaves tree.Value
	outer  Env
}

func (fr *frame) read(ref *tree.Ref) (tree.Value, error) {
	leaves := fr.leaves
	for _, v := range fr.vars {
		n := len(v.Type.Leaves)
		if v == ref.Var {
			return leaves[:n:n], nil
		}
		leaves = leaves[n:]
	}
	if v, ok := fr.outer[ref.Var]; ok {
		return v, nil
	}
	return nil, unbound(ref)
}

func unbound(ref *tree.Ref) error {
	return diag.Errorf(ref.At, "unknown-value", "the value of %s is not known here", ref.Var.Name)
}

func (ev *evaluator) call(f *tree.Func, args tree.Value, at diag.Span) (tree.Value, error) {
	if t := ev.source(f); t != nil {
		v, row := t.Lookup(args)
		if row != nil {
			ev.note(Read{f, args, v, row.Span, false})
		} else {
			ev.note(Read{f, args, v, t.DefaultSpan(), t.Len() > 0})
		}
		return v, nil
	}
	def := ev.defs[f]
	if def == nil {
		return nil, ev.open(f)
	}
	if ev.calls++; ev.calls > maxCalls {
		return nil, undecidedf("one evaluation makes more than %d calls", maxCalls)
	}
	if def.Recursive {
		return ev.recur(def, args, at)
	}
	body, at := def.Body, def.Span
	if s := ev.selectorOf(f); s != nil {
		pair, row := s.table.Lookup(args)
		if at = s.table.DefaultSpan(); row != nil {
			at = row.Span
		}
		last := len(pair) - 1
		if pair[last].IsZero() {
			ev.note(Read{f, args, pair[:last:last], at, row == nil})
			return pair[:last:last], nil
		}
		body = s.others[pair[last].Lo-1]
	}
	v, err := ev.expr(body, &frame{vars: def.Params, leaves: args})
	if err == nil && (def.Level == tree.ConfigLevel || def.Level != f.Level) {
		ev.note(Read{f, args, v, at, false})
	}
	return v, err
}

func (ev *evaluator) note(r Read) {
	if ev.noted == nil {
		return
	}
	if key := keyOf(r.Func, r.Args); !ev.noted[key] {
		ev.noted[key], ev.reads = true, append(ev.reads, r)
	}
}

func (ev *evaluator) recur(def *tree.Definition, args tree.Value, at diag.Span) (tree.Value, error) {
	if ev.results == nil || ev.depth == 0 && len(ev.results) > maxRemembered {
		ev.results = map[callKey]outcome{}
	}
	key := keyOf(def.Func, args)
	switch known, seen := ev.results[key]; {
	case known.done:
		return known.value, known.err
	case seen:
		return nil, &UndefinedError{at, fmt.Sprintf("%s(%s) calls itself for ever", def.Func.Name, notation.Bindings(def.Func.Params, args))}
	case ev.depth == maxDepth:
		return nil, undecidedf("the recursion of %s is more than %d calls deep", def.Func.Name, maxDepth)
	}
	ev.results[key] = outcome{}
	ev.depth++
	v, err := ev.expr(def.Body, &frame{vars: def.Params, leaves: args})
	ev.depth--
	// An inner call that ran into a limit may have had too little room, so only the outermost is remembered.
	_, undefined := errors.AsType[*UndefinedError](err)
	if (err == nil || undefined || ev.depth == 0) && len(ev.results) <= 2*maxRemembered {
		ev.results[key] = outcome{v, err, true}
	} else {
		delete(ev.results, key)
	}
	if err == nil && ev.depth == 0 {
		ev.note(Read{def.Func, args, v, def.Span, false})
	}
	return v, err
}

// joined is the leaves of several expressions in a row.
func (ev *evaluator) joined(fr *frame, exprs ...tree.Expr) (all tree.Value, err error) {
	if len(exprs) == 1 {
		return ev.expr(exprs[0], fr)
	}
	size := 0
	for _, x := range exprs {
		size += len(x.Type().Leaves)
	}
	all = make(tree.Value, 0, size)
	for i := 0; i < len(exprs) && err == nil; i++ {
		var v tree.Value
		v, err = ev.expr(exprs[i], fr)
		all = append(all, v...)
	}
	return all, err
}

// first is the position of the first of n conditions that comes out as want, and n if none does.
func (ev *evaluator) first(n int, cond func(int) tree.Expr, want bool, fr *frame) (int, error) {
	for i := range n {
		if v, err := ev.expr(cond(i), fr); err != nil || v[0] == word.Bool(want) {
			return i, err
		}
	}
	return n, nil
}

func (ev *evaluator) expr(x tree.Expr, fr *frame) (tree.Value, error) {
	var v tree.Value
	var err error
	switch x := x.(type) {
	case *tree.Const:
		v = x.Value
	case *tree.Ref:
		v, err = fr.read(x)
	case *tree.Composite:
		v, err = ev.joined(fr, x.Parts...)
	case *tree.Call:
		if v, err = ev.joined(fr, x.Args...); err == nil {
			v, err = ev.call(x.Func, v, x.At)
		}
	case *tree.Logic:
		i, err := ev.first(len(x.Args), func(i int) tree.Expr { return x.Args[i] }, x.Op == tree.Or, fr)
		return boolean((i < len(x.Args)) == (x.Op == tree.Or)), err
	case *tree.Case:
		i, err := ev.first(len(x.Arms), func(i int) tree.Expr { return x.Arms[i].Cond }, true, fr)
		if err != nil {
			return nil, err
		}
		if i < len(x.Arms) {
			return ev.expr(x.Arms[i].Value, fr)
		}
		return ev.expr(x.Default, fr)
	case *tree.Field:
		if v, err = ev.expr(x.X, fr); err == nil {
			v = slices.Clip(v[x.X.Type().Fields[x.Index].Offset:][:len(x.T.Leaves)])
		}
	case *tree.Index:
		if v, err = ev.joined(fr, x.X, x.Index); err == nil {
			v = element(x.X.Type(), v, v[len(v)-1])
		}
	case *tree.Slice:
		if v, err = ev.expr(x.X, fr); err == nil {
			v = tree.Value{v[0].Trunc(x.Hi + 1).Shr(x.Lo)}
		}
	case *tree.Unary:
		if v, err = ev.expr(x.X, fr); err == nil {
			v = tree.Value{v[0].Xor(word.Ones(x.T.Bits()))}
		}
	case *tree.Binary:
		var w tree.Value
		if v, err = ev.expr(x.X, fr); err == nil {
			w, err = ev.expr(x.Y, fr)
		}
		if err == nil {
			v, err = operate(x, v, w)
		}
	}
	return v, err
}

func element(array *tree.Type, leaves tree.Value, index word.Word) tree.Value {
	i, n := index.Clamp(array.Len), len(array.Elem.Leaves)
	if i == array.Len {
		return array.Elem.Zero()
	}
	return slices.Clip(leaves[i*n : (i+1)*n])
}

func operate(x *tree.Binary, v, w tree.Value) (tree.Value, error) {
	if x.Op == tree.Eq || x.Op == tree.Ne {
		return boolean(slices.Equal(v, w) == (x.Op == tree.Eq)), nil
	}
	a, b, width := v[0], w[0], x.T.Bits()
	var r word.Word
	wraps := false
	switch x.Op {
	case tree.Lt, tree.Ge:
		return boolean(a.Less(b) == (x.Op == tree.Lt)), nil
	case tree.Gt, tree.Le:
		return boolean(b.Less(a) == (x.Op == tree.Gt)), nil
	case tree.Add:
		r, wraps = a.Add(b), word.Ones(width).Sub(a).Less(b)
	case tree.Sub:
		r, wraps = a.Sub(b), a.Less(b)
	case tree.Mul:
		if r = a.Mul(b); x.Checked && a.Len()+b.Len() > width {
			product := a.Big()
			wraps = product.Mul(product, b.Big()).BitLen() > width
		}
	case tree.Shl:
		count := b.Clamp(word.MaxWidth)
		r, wraps = a.Shl(count), !a.IsZero() && a.Len()+count > width
	case tree.Shr:
		r = a.Shr(b.Clamp(word.MaxWidth))
	case tree.Mod:
		r = a.Rem(b)
	case tree.BitAnd:
		r = a.And(b)
	case tree.BitOr:
		r = a.Or(b)
	case tree.BitXor:
		r = a.Xor(b)
	case tree.Concat:
		r = b.Or(a.Shl(x.Y.Type().Bits()))
	}
	if wraps && x.Checked {
		return nil, &UndefinedError{x.At, fmt.Sprintf("a result does not fit %s in a recursive function, with operands %s and %s", x.T, a, b)}
	}
	return tree.Value{r.Trunc(width)}, nil
}
