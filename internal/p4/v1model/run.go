package v1model

import (
	"slices"
	"strings"

	"coconet/internal/p4"
	"coconet/internal/word"
)

// scope has the parameters of a control, as paths, and those of an action.
type scope struct {
	records map[string]string
	action  *p4.Action
	args    []word.Word
}

var top = scope{records: map[string]string{"hdr": "hdr", "meta": "meta", "std": "std"}}

func (s scope) path(local string) string {
	first, _, _ := strings.Cut(local, ".")
	if s.records[first] == "" {
		faultf("%s is not in scope", local)
	}
	return s.records[first] + local[len(first):]
}

type ending uint8

const (
	goesOn ending = iota
	returns
	exits
)

func (p *packet) run(stmts []p4.Stmt, s scope) ending {
	for _, stmt := range stmts {
		if end := p.step(stmt, s); end != goesOn {
			return end
		}
	}
	return goesOn
}

func (p *packet) step(stmt p4.Stmt, s scope) ending {
	switch stmt := stmt.(type) {
	case p4.Assign:
		sameWidth(stmt.To, stmt.Value)
		p.assign(stmt.To, p.eval(stmt.Value, s), s)
	case p4.If:
		if p.holds(stmt.Cond, s) {
			return p.run(stmt.Then, s)
		}
		return p.run(stmt.Else, s)
	case p4.Return:
		return returns
	case p4.Exit:
		return exits
	case p4.Apply:
		p.apply(stmt.Table, s)
	case p4.Call:
		inner := scope{records: map[string]string{}}
		for i, param := range stmt.Control.Params {
			inner.records[param.Name] = s.path(stmt.Args[i])
		}
		if p.run(stmt.Control.Apply, inner) == exits {
			return exits
		}
	case p4.SetValid:
		header := s.path(stmt.Header)
		for i := 0; !p.valid[header] && i < len(p.headers[header]); i++ {
			delete(p.values, header+"."+p.headers[header][i].Name)
		}
		p.valid[header] = stmt.Valid
	case p4.Drop:
		p.assign(p4.EgressSpec, word.Of(dropPort), s)
		p.assign(p4.MulticastGroup, word.Word{}, s)
	case p4.Resubmit:
		p.resubmitted = true
	case p4.Remainder:
		if y := p.eval(stmt.Y, s); y.IsZero() || stmt.X.Bits() != 64 || stmt.Y.Bits() != 64 {
			faultf("v1model has no such remainder as that for %s", stmt.To.Path)
		} else {
			p.assign(stmt.To, p.eval(stmt.X, s).Rem(y).Trunc(stmt.To.Width), s)
		}
	case p4.Extract:
		size := 0
		if stmt.VarBits != nil {
			size = int(p.eval(stmt.VarBits, s).Lo)
		}
		if p.extract(stmt.Header, size); p.cutShort {
			return exits
		}
	}
	return goesOn
}

func (p *packet) field(r p4.Ref, s scope) string {
	path := s.path(r.Path)
	if f, declared := p.fields[path]; !declared || f.Width != r.Width {
		faultf("%s is not a field of %d bits", path, r.Width)
	}
	return path
}

func (p *packet) assign(to p4.Expr, v word.Word, s scope) {
	if part, ok := to.(p4.Slice); ok {
		p.assign(part.X, p.eval(part.X, s).AndNot(word.Ones(part.Bits()).Shl(part.Lo)).Or(v.Shl(part.Lo)), s)
		return
	}
	path := p.field(to.(p4.Ref), s)
	if header, inOne := headerOf(path); inOne && !p.valid[header] {
		faultf("%s is written in an absent header", path)
	}
	p.values[path] = v
}

func (p *packet) apply(t *p4.Table, s scope) {
	keys := make([]word.Word, len(t.Keys))
	for i, k := range t.Keys {
		keys[i] = p.eval(k.Expr, s)
	}
	best, given := p.misses[t]
	if !given && t.Default != nil {
		best = p4.Entry{Action: t.Default, Args: make([]word.Word, len(t.Default.Params))}
	}
	highest, tied := -1, false
rows:
	for _, e := range p.rows[t] {
		rank := e.Priority
		for i, m := range e.Matches {
			if keys[i].And(m.Mask) != m.Value {
				continue rows
			}
			if t.Keys[i].Kind == p4.LPM {
				rank += m.Mask.OnesCount()
			}
		}
		if rank >= highest {
			best, highest, tied = e, rank, rank == highest
		}
	}
	if tied {
		faultf("two entries of %s match %v, and neither wins", t.FullName, keys)
	}
	if best.Action != nil {
		p.run(best.Action.Body, scope{s.records, best.Action, best.Args})
	}
}

func sameWidth(a, b p4.Expr) {
	if a.Bits() != b.Bits() {
		faultf("%v has %d bits, and %v has %d", a, a.Bits(), b, b.Bits())
	}
}

func (p *packet) holds(cond p4.Expr, s scope) bool {
	sameWidth(cond, p4.Const{})
	return !p.eval(cond, s).IsZero()
}

func (p *packet) eval(e p4.Expr, s scope) word.Word {
	switch e := e.(type) {
	case p4.Ref:
		if s.action != nil && !strings.Contains(e.Path, ".") {
			return s.args[slices.Index(s.action.Params, p4.Field{Name: e.Path, Width: e.Width})]
		}
		return p.read(p.field(e, s))
	case p4.Const:
		if e.Value.Len() > max(e.Width, 1) {
			faultf("%s does not fit %d bits", e.Value, e.Width)
		}
		return e.Value
	case p4.Not:
		return p.eval(e.X, s).Not().Trunc(max(e.Bits(), 1))
	case p4.Slice:
		if e.Hi >= e.X.Bits() {
			faultf("%v has no bit %d", e.X, e.Hi)
		}
		return p.eval(e.X, s).Shr(e.Lo).Trunc(e.Bits())
	case p4.Cast:
		if e.X.Bits() == 0 && e.Width != 1 {
			faultf("a bool is cast to %d bits", e.Width)
		}
		return p.eval(e.X, s).Trunc(e.Width)
	case p4.Choice:
		if sameWidth(e.Then, e.Else); p.holds(e.Cond, s) {
			return p.eval(e.Then, s)
		}
		return p.eval(e.Else, s)
	case p4.IsValid:
		return word.Bool(p.valid[s.path(e.Header)])
	case p4.Lookahead:
		return p.peek(0, e.Width)
	case p4.ParsedWhole:
		return word.Bool(!p.cutShort)
	}
	return p.binary(e.(p4.Binary), s)
}

var arithmetic = map[string]func(a, b word.Word) word.Word{
	"+": word.Word.Add, "-": word.Word.Sub, "*": word.Word.Mul, "&": word.Word.And, "|": word.Word.Or, "^": word.Word.Xor,
}

func (p *packet) binary(e p4.Binary, s scope) word.Word {
	switch e.Op {
	case "&&":
		return word.Bool(p.holds(e.X, s) && p.holds(e.Y, s))
	case "||":
		return word.Bool(p.holds(e.X, s) || p.holds(e.Y, s))
	}
	x, y := p.eval(e.X, s), p.eval(e.Y, s)
	switch {
	case e.Op == "++":
		return x.Shl(e.Y.Bits()).Or(y)
	case (e.Op == "<<" || e.Op == ">>") && e.Y.Bits() > 8:
		faultf("the count of %v has more than 8 bits", e)
	case e.Op == "<<":
		return x.Shl(y.Clamp(word.MaxWidth)).Trunc(e.Bits())
	case e.Op == ">>":
		return x.Shr(y.Clamp(word.MaxWidth))
	}
	if sameWidth(e.X, e.Y); arithmetic[e.Op] != nil {
		return arithmetic[e.Op](x, y).Trunc(e.Bits())
	}
	order := x.Cmp(y)
	return word.Bool(map[string]bool{"==": order == 0, "!=": order != 0, "<": order < 0, "<=": order <= 0, ">": order > 0, ">=": order >= 0}[e.Op])
}
