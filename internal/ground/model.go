package ground

import (
	"slices"

	"coconet/internal/term"
	"coconet/internal/word"
)

// Model is a total interpretation: a few rows for each function, and zero
// elsewhere. Its rows are those of the solver's answer that something rests on.
type Model struct {
	vars    map[*term.Term]word.Word
	tables  map[*term.Symbol][]*row
	rows    []*row // of all tables, oldest first
	changed map[*term.Symbol]bool
	stars   map[int][]star // by width
	wave    int            // how many instances lie between the goal and the rows now being added

	answer    *answer
	justified map[*term.Term]bool
}

// row is a function's value at one point, which may stand for a whole region.
type row struct {
	app    *term.Term
	args   []word.Word
	value  word.Word
	wave   int
	region Region // nil if no argument is a star
}

// star is a value that stands for all those of its interval that have no row of their own.
type star struct {
	value word.Word
	Interval
}

func (r *row) agrees(args []word.Word, known []bool) bool {
	for i, v := range args {
		if known[i] && r.args[i] != v {
			return false
		}
	}
	return true
}

func (r *row) covers(args []word.Word, known []bool) bool {
	if r.region == nil {
		return r.agrees(args, known)
	}
	for i, v := range args {
		if known[i] && !r.region[i].has(v) {
			return false
		}
	}
	return true
}

// partial is f's value, if the known arguments settle it.
func (m *Model) partial(f *term.Symbol, args []word.Word, known []bool) (word.Word, bool) {
	complete := !slices.Contains(known, false)
	var best *row
	for _, r := range m.tables[f] {
		switch {
		case !r.covers(args, known):
		case !complete:
			if !r.value.IsZero() {
				return word.Word{}, false
			}
		case r.region == nil || r.agrees(args, known):
			return r.value, true
		case best == nil || r.region.size() < best.region.size():
			best = r
		}
	}
	if best == nil {
		return word.Word{}, true
	}
	return best.value, true
}

// Evaluator gives the values of terms. Variables in bound take the values given there.
func (m *Model) Evaluator(bound map[*term.Term]word.Word) func(*term.Term) word.Word {
	return term.Evaluate(func(t *term.Term, args []word.Word) word.Word {
		if t.Op == term.App {
			v, _ := m.partial(t.Sym, args, slices.Repeat([]bool{true}, len(args)))
			return v
		}
		if v, ok := bound[t]; ok {
			return v
		}
		return m.vars[t]
	})
}

// justify adds rows until t has the value that the solver's answer gives it,
// which must be known.
func (m *Model) justify(t *term.Term) {
	if t.Op == term.Const || m.justified[t] {
		return
	}
	m.justified[t] = true
	v, _ := m.answer.eval(t)
	switch {
	case t.Op == term.Var:
		if m.vars[t] != v {
			m.vars[t], m.changed[t.Sym] = v, true
		}
	case t.Op == term.Ite:
		taken := t.Args[1]
		if c, _ := m.answer.eval(t.Args[0]); c.IsZero() {
			taken = t.Args[2]
		}
		m.justify(t.Args[0])
		m.justify(taken)
	case t.Op == term.And && v.IsZero(), t.Op == term.Or && !v.IsZero():
		var reason *term.Term
		for _, a := range t.Args {
			if w, known := m.answer.eval(a); known && w == v && (reason == nil || m.justified[a] && !m.justified[reason]) {
				reason = a
			}
		}
		m.justify(reason)
	default:
		for _, a := range t.Args {
			m.justify(a)
		}
		if t.Op == term.App {
			m.addRow(t, v)
		}
	}
}

func (m *Model) addRow(app *term.Term, value word.Word) {
	args, _ := m.answer.arguments(app)
	if slices.ContainsFunc(m.tables[app.Sym], func(r *row) bool { return slices.Equal(r.args, args) }) {
		return
	}
	r := &row{app: app, args: args, value: value, wave: m.wave}
	for i, v := range args {
		for _, s := range m.stars[app.Args[i].Width] {
			if s.value == v {
				if r.region == nil {
					r.region = point(args)
				}
				r.region[i] = s.Interval
			}
		}
	}
	m.tables[app.Sym], m.rows = append(m.tables[app.Sym], r), append(m.rows, r)
	m.changed[app.Sym] = true
}

// answer is what the solver said. It also settles an application that the
// solver has not seen, if one that it has seen has arguments of the same values.
type answer struct {
	values map[*term.Term]word.Word
	apps   map[*term.Symbol][]*term.Term
	tables map[*term.Symbol][]row
	memo   map[*term.Term]maybe
}

type maybe struct {
	value word.Word
	known bool
}

func newAnswer(values map[*term.Term]word.Word) *answer {
	a := &answer{values, map[*term.Symbol][]*term.Term{}, map[*term.Symbol][]row{}, map[*term.Term]maybe{}}
	for t := range values {
		if t.Op == term.App {
			a.apps[t.Sym] = append(a.apps[t.Sym], t)
		}
	}
	return a
}

func (a *answer) eval(t *term.Term) (word.Word, bool) {
	if t.Op == term.Const {
		return t.Value, true
	}
	r, done := a.memo[t]
	if !done {
		switch t.Op {
		case term.Var:
			r.value, r.known = a.values[t]
		case term.App:
			if r.value, r.known = a.values[t]; !r.known {
				r = a.lookup(t)
			}
		default:
			r.value, r.known = combine(t, func(i int) (word.Word, bool) { return a.eval(t.Args[i]) })
		}
		a.memo[t] = r
	}
	return r.value, r.known
}

// novelty counts the calls in t that the answer does not settle. The fields of one result count once.
func (a *answer) novelty(t *term.Term) int {
	var calls [][]*term.Term
	term.Walk(func(u *term.Term) {
		if _, known := a.eval(u); !known && u.Op == term.App && !slices.ContainsFunc(calls, func(args []*term.Term) bool { return slices.Equal(args, u.Args) }) {
			calls = append(calls, u.Args)
		}
	}, t)
	return len(calls)
}

func (a *answer) arguments(app *term.Term) ([]word.Word, bool) {
	args := make([]word.Word, len(app.Args))
	for i, arg := range app.Args {
		var known bool
		if args[i], known = a.eval(arg); !known {
			return nil, false
		}
	}
	return args, true
}

func (a *answer) lookup(app *term.Term) maybe {
	args, known := a.arguments(app)
	if !known {
		return maybe{}
	}
	table, built := a.tables[app.Sym]
	if !built {
		for _, seen := range a.apps[app.Sym] {
			values, _ := a.arguments(seen)
			table = append(table, row{args: values, value: a.values[seen]})
		}
		a.tables[app.Sym] = table
	}
	for _, r := range table {
		if slices.Equal(r.args, args) {
			return maybe{r.value, true}
		}
	}
	return maybe{}
}

// Values lists, by width, the values that the model's variables and rows hold. Some may come twice.
func (m *Model) Values() map[int][]word.Word {
	values := map[int][]word.Word{}
	for t, v := range m.vars {
		values[t.Width] = append(values[t.Width], v)
	}
	for _, r := range m.rows {
		values[r.app.Width] = append(values[r.app.Width], r.value)
		for i, arg := range r.app.Args {
			values[arg.Width] = append(values[arg.Width], r.args[i])
		}
	}
	return values
}
