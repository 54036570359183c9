package table

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// list is a table under construction. Its rows stand backwards, last match
// first, so that a long chain of conditions is built by appending. A list owns
// its rows, but never writes to their keys and values.
type list struct {
	rows      []tree.Row
	otherwise tree.Value
	at        diag.Span // of otherwise
}

var truth = map[bool]tree.Value{false: {word.Bool(false)}, true: {word.Bool(true)}}

func isTrue(v tree.Value) bool { return !v[0].IsZero() }

func constant(v tree.Value, at diag.Span) list { return list{otherwise: v, at: at} }

// mapped puts f's results in the place of l's values.
func (l list) mapped(f func(tree.Value) tree.Value) list {
	for i := range l.rows {
		l.rows[i].Value = f(l.rows[i].Value)
	}
	l.otherwise = f(l.otherwise)
	return l
}

func (l list) negated() list {
	no, yes := truth[false], truth[true]
	return l.mapped(func(v tree.Value) tree.Value {
		if isTrue(v) {
			return no
		}
		return yes
	})
}

// trimmed drops the last matches that only repeat the default.
func (l list) trimmed() list {
	for len(l.rows) > 0 && slices.Equal(l.rows[0].Value, l.otherwise) {
		l.rows = l.rows[1:]
	}
	return l
}

// put adds a row that takes precedence over all of l.
func (b *builder) put(l *list, r tree.Row) {
	if slices.Equal(r.Keys, b.anything) {
		*l = constant(r.Value, r.Span)
		return
	}
	l.rows = append(l.rows, r)
}

// overlay makes l agree with inner within the keys of a row.
func (b *builder) overlay(l *list, within tree.Row, inner list) {
	if !b.spend(len(inner.rows) + 1) {
		return
	}
	last := tree.Row{Span: inner.at, Keys: within.Keys, Value: inner.otherwise}
	if len(inner.rows) == 0 {
		last.Span = within.Span
	}
	start := len(l.rows)
	b.put(l, last)
	for _, r := range inner.rows {
		if r.Keys = b.meet(within.Keys, r.Keys); r.Keys == nil {
			continue
		}
		if start < len(l.rows) && slices.Equal(r.Keys, within.Keys) {
			l.rows = l.rows[:start] // it hides what this call has added so far
		}
		b.put(l, r)
	}
	b.failed = b.failed || len(l.rows) > b.mostRows()
}

// meet is the keys that match where both x and y do, and nil if that is nowhere.
func (b *builder) meet(x, y []tree.Key) []tree.Key {
	for c := range x {
		if !MayMeet(&x[c], &y[c]) {
			return nil
		}
	}
	keys := make([]tree.Key, len(x))
	for c, width := range b.widths {
		var ok bool
		if keys[c], ok = Meet(x[c], y[c], width); !ok {
			return nil
		}
	}
	return keys
}

// choose is yes where cond holds, and no elsewhere.
func (b *builder) choose(cond, yes, no list) list {
	// A row on which a condition fails takes a copy of all that follows it in a
	// chain. For a short condition it is better to spell out where it holds.
	const short = 64
	cond = cond.trimmed()
	if len(no.rows) > 2 && len(cond.rows) <= short && slices.ContainsFunc(cond.rows, func(r tree.Row) bool { return !isTrue(r.Value) }) {
		cond = b.positive(cond)
	}
	branch := func(v tree.Value) list {
		if isTrue(v) {
			return yes
		}
		return no
	}
	result := branch(cond.otherwise)
	for _, r := range cond.rows {
		b.overlay(&result, r, branch(r.Value))
	}
	return result
}

// positive is the same condition with rows that are all true, and false as its default.
func (b *builder) positive(cond list) list {
	var holds []tree.Row
	if isTrue(cond.otherwise) {
		holds = []tree.Row{{Span: cond.rows[0].Span, Keys: b.anything, Value: cond.otherwise}}
	}
	for _, r := range cond.rows {
		if isTrue(r.Value) {
			holds = append(holds, r)
			continue
		}
		var left []tree.Row
		for _, h := range holds {
			left = b.subtract(left, h, r.Keys)
		}
		if holds = left; !b.spend(len(holds)) || len(holds) > b.mostRows() {
			return cond
		}
	}
	return list{holds, truth[false], cond.at}
}

// subtract appends to rows the parts of r that hole does not match.
func (b *builder) subtract(rows []tree.Row, r tree.Row, hole []tree.Key) []tree.Row {
	shared := b.meet(r.Keys, hole)
	if shared == nil {
		return append(rows, r)
	}
	for c, width := range b.widths {
		for _, k := range outside(r.Keys[c], hole[c], width) {
			rows = append(rows, tree.Row{Span: r.Span, Keys: slices.Concat(shared[:c], []tree.Key{k}, r.Keys[c+1:]), Value: r.Value})
		}
	}
	return rows
}

// junction is the `and` or the `or` of n conditions.
func (b *builder) junction(or bool, n int, part func(i int) list) list {
	result := part(n - 1)
	for i := n - 2; i >= 0 && !b.failed; i-- {
		cond := part(i)
		if decided := constant(truth[or], cond.at); or {
			result = b.choose(cond, decided, result).trimmed()
		} else {
			result = b.choose(cond, result, decided).trimmed()
		}
	}
	return result
}

// combine applies f to the values of two lists.
func (b *builder) combine(x, y list, f func(x, y tree.Value) tree.Value) list {
	with := func(v tree.Value) list {
		return list{slices.Clone(y.rows), y.otherwise, y.at}.mapped(func(w tree.Value) tree.Value { return f(v, w) })
	}
	result := with(x.otherwise)
	for _, r := range x.rows {
		if b.failed {
			break
		}
		b.overlay(&result, r, with(r.Value))
	}
	return result
}
