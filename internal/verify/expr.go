package verify

import (
	"fmt"
	"slices"

	"coconet/internal/config"
	"coconet/internal/table"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// value has a vector for each leaf of its type. Values are shared: never write to one.
type value []vector

func valueOf(v tree.Value, leaves []tree.Leaf) value {
	out := make(value, len(v))
	for i, leaf := range leaves {
		out[i] = constant(v[i], leaf.Type.Bits())
	}
	return out
}

// flat has the first leaf highest, as on the wire.
func (v value) flat() vector {
	if len(v) == 1 {
		return v[0]
	}
	var all vector
	for _, leaf := range slices.Backward(v) {
		all = append(all, leaf...)
	}
	return all
}

// unflatten undoes flat.
func unflatten(flat vector, leaves []tree.Leaf) value {
	out := make(value, len(leaves))
	for i, leaf := range slices.Backward(leaves) {
		out[i], flat = flat[:leaf.Type.Bits()], flat[leaf.Type.Bits():]
	}
	return out
}

// words gives the leaves that have only one value, and says which those are.
func (v value) words() (words tree.Value, known []bool) {
	words, known = make(tree.Value, len(v)), make([]bool, len(v))
	for i, leaf := range v {
		words[i], known[i] = leaf.word()
	}
	return words, known
}

func (m *manager) chooseValue(cond bit, then, otherwise value) value {
	out := make(value, len(then))
	for i := range out {
		out[i] = m.choose(cond, then[i], otherwise[i])
	}
	return out
}

type binding struct {
	v     *tree.Var
	value value
}

// scope is shared: never write to one.
type scope []binding

func (s scope) with(vars []*tree.Var, leaves value) scope {
	s = slices.Clip(s)
	for _, v := range vars {
		n := len(v.Type.Leaves)
		s, leaves = append(s, binding{v, leaves[:n:n]}), leaves[n:]
	}
	return s
}

func (s scope) find(v *tree.Var) int {
	for i, b := range slices.Backward(s) {
		if b.v == v {
			return i
		}
	}
	panic("verify: " + v.Name + " has no value")
}

// evaluator works out expressions for all packets at once.
type evaluator struct {
	*manager
	snapshot *config.Snapshot
	calls    map[call]value
	partial  map[*tree.Func]bool
	// undefined gathers the packets for which a call had no value.
	undefined bit
}

type call struct {
	f    *tree.Func
	args string
}

func newEvaluator(m *manager, s *config.Snapshot) *evaluator {
	return &evaluator{manager: m, snapshot: s, calls: map[call]value{}, partial: map[*tree.Func]bool{}}
}

// care is the packets for which an expression is evaluated. Only a call that
// can be undefined needs to know them, so they are worked out on demand.
type care struct {
	cond  bit
	outer *care
}

func (ev *evaluator) packets(c *care) bit {
	if c == nil {
		return yes
	}
	if c.outer != nil {
		*c = care{cond: ev.and(c.cond, ev.packets(c.outer))}
	}
	return c.cond
}

// holds is the part of within where cond is defined and true.
func (ev *evaluator) holds(within bit, cond tree.Expr, s scope) bit {
	before := ev.undefined
	ev.undefined = no
	truth := ev.expr(cond, s, &care{cond: within})[0][0]
	truth, ev.undefined = ev.and(truth, ev.undefined.not()), before
	return ev.and(within, truth)
}

func (ev *evaluator) exprs(list []tree.Expr, s scope, c *care) (all value) {
	for _, e := range list {
		all = append(all, ev.expr(e, s, c)...)
	}
	return all
}

func (ev *evaluator) expr(e tree.Expr, s scope, c *care) value {
	ev.step()
	switch e := e.(type) {
	case *tree.Const:
		return valueOf(e.Value, e.T.Leaves)
	case *tree.Ref:
		return s[s.find(e.Var)].value
	case *tree.Field:
		return ev.expr(e.X, s, c)[e.X.Type().Fields[e.Index].Offset:][:len(e.T.Leaves)]
	case *tree.Index:
		array, index, size := ev.expr(e.X, s, c), ev.expr(e.Index, s, c)[0], len(e.T.Leaves)
		out := valueOf(e.T.Zero(), e.T.Leaves)
		for i := 0; i < e.X.Type().Len && word.Of(uint64(i)).Len() <= len(index); i++ {
			if here := ev.is(index, uint64(i)); here != no {
				out = ev.chooseValue(here, array[i*size:][:size], out)
			}
		}
		return out
	case *tree.Slice:
		return value{ev.expr(e.X, s, c)[0][e.Lo : e.Hi+1]}
	case *tree.Call:
		return ev.call(e.Func, ev.exprs(e.Args, s, c), c)
	case *tree.Unary:
		return value{ev.expr(e.X, s, c)[0].not()}
	case *tree.Binary:
		return value{ev.binary(e.Op, ev.expr(e.X, s, c).flat(), ev.expr(e.Y, s, c).flat())}
	case *tree.Logic:
		flip, open := bitOf(e.Op == tree.Or), yes
		for i := 0; i < len(e.Args) && open != no; i++ {
			open = ev.and(open, ev.expr(e.Args[i], s, &care{open, c})[0][0]^flip)
		}
		return value{{open ^ flip}}
	case *tree.Case:
		return ev.cases(e.Arms, e.Default, s, c)
	case *tree.Composite:
		return ev.exprs(e.Parts, s, c)
	}
	panic(fmt.Sprintf("verify: no rule for %T", e))
}

func (ev *evaluator) cases(arms []tree.Arm, otherwise tree.Expr, s scope, c *care) value {
	for i, arm := range arms {
		switch cond := ev.expr(arm.Cond, s, c)[0][0]; cond {
		case no:
		case yes:
			return ev.expr(arm.Value, s, c)
		default:
			return ev.chooseValue(cond, ev.expr(arm.Value, s, &care{cond, c}), ev.cases(arms[i+1:], otherwise, s, &care{cond.not(), c}))
		}
	}
	return ev.expr(otherwise, s, c)
}

// binary never sees a checked operator: recursive functions are called value by value.
func (m *manager) binary(op tree.Op, x, y vector) vector {
	switch op {
	case tree.Eq, tree.Ne:
		return vector{m.equal(x, y) ^ bitOf(op == tree.Ne)}
	case tree.Lt, tree.Ge:
		return vector{m.less(x, y) ^ bitOf(op == tree.Ge)}
	case tree.Gt, tree.Le:
		return vector{m.less(y, x) ^ bitOf(op == tree.Le)}
	case tree.Add:
		return m.add(x, y, no)
	case tree.Sub:
		return m.subtract(x, y)
	case tree.Mul:
		return m.multiply(x, y)
	case tree.Mod:
		return m.remainder(x, y)
	case tree.BitAnd:
		return m.bitwise(x, y, m.and)
	case tree.BitOr:
		return m.bitwise(x, y, m.or)
	case tree.BitXor:
		return m.bitwise(x, y, m.xor)
	case tree.Shl:
		return m.shift(x, y, 1)
	case tree.Shr:
		return m.shift(x, y, -1)
	case tree.Concat:
		return slices.Concat(y, x)
	}
	panic(fmt.Sprintf("verify: no rule for operator %d", op))
}

// isPartial reports whether a call of f can be undefined.
func (ev *evaluator) isPartial(def *tree.Definition) bool {
	partial, known := ev.partial[def.Func]
	if !known {
		defs := ev.snapshot.InForce()
		partial = def.Recursive || slices.ContainsFunc(defs.Uses(def.Body), func(f *tree.Func) bool { return defs[f] != nil && defs[f].Recursive })
		ev.partial[def.Func] = partial
	}
	return partial
}

func (ev *evaluator) call(f *tree.Func, args value, c *care) value {
	def := ev.snapshot.InForce()[f]
	if def == nil {
		giveUp("function %s has no definition", f.Name)
	}
	key := call{f, fingerprint(args...)}
	result, done := ev.calls[key]
	if done {
		return result
	}
	words, known := args.words()
	switch t := ev.snapshot.Table(f); {
	case def.Recursive:
		return ev.callByValue(f, args, ev.packets(c))
	case t != nil:
		hit, found := ev.firstMatch(t.Select(words, known), args, f.Result.Leaves)
		result = ev.chooseValue(hit, found, valueOf(t.Default(), f.Result.Leaves))
	case def.Body == nil:
		giveUp("the rows of function %s make no table", f.Name)
	default:
		if result = ev.expr(def.Body, scope{}.with(def.Params, args), c); ev.isPartial(def) {
			return result
		}
	}
	ev.calls[key] = result
	return result
}

func (ev *evaluator) callByValue(f *tree.Func, args value, within bit) value {
	var conds []bit
	var results []vector
	params := tree.LeavesOf(f.Params)
	ev.each(within, args.flat(), "the argument of "+f.Name, func(where bit, flat vector) {
		words, _ := unflatten(flat, params).words()
		switch result, err := ev.snapshot.Call(f, words); {
		case config.IsUndefined(err):
			ev.undefined = ev.or(ev.undefined, where)
		case err != nil:
			panic(stop{err})
		default:
			conds, results = append(conds, where), append(results, valueOf(result, f.Result.Leaves).flat())
		}
	})
	if len(results) == 0 {
		return valueOf(f.Result.Zero(), f.Result.Leaves)
	}
	return unflatten(ev.merge(results[0], conds, results), f.Result.Leaves)
}

// firstMatch gives where some row matches, and a value that is the first such row's there.
func (ev *evaluator) firstMatch(rows []*table.Row, args value, leaves []tree.Leaf) (bit, value) {
	switch len(rows) {
	case 0:
		return no, valueOf(make(tree.Value, len(leaves)), leaves)
	case 1:
		conds := make([]bit, len(args))
		for i, key := range rows[0].Keys {
			x := args[i]
			if conds[i] = ev.agrees(x, key.Bits, key.Mask); key != tree.MaskedKey(key.Bits, key.Mask, len(x)) {
				conds[i] = ev.and(conds[i], ev.or(ev.less(x, constant(key.Lo, len(x))), ev.less(constant(key.Hi, len(x)), x)).not())
			}
		}
		return ev.all(conds), valueOf(rows[0].Value, leaves)
	}
	early, first := ev.firstMatch(rows[:len(rows)/2], args, leaves)
	late, second := ev.firstMatch(rows[len(rows)/2:], args, leaves)
	return ev.or(early, late), ev.chooseValue(early, first, second)
}
