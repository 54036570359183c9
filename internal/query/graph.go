package query

import (
	"cmp"
	"encoding/binary"

	"coconet/internal/symbolic"
	"coconet/internal/table"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// node is a term with what the search knows of it. Knowledge only grows on the
// way down, and the trail takes it back on the way up.
type node struct {
	state
	value word.Word // if known
	term  *term.Term
	args  []*node // nil for a leaf of a call's result, which has them in call
	call  *call
	leaf  int

	unknownAt int  // the epoch in which it was last found to be unknown
	visitedAt int  // the walk that last came by
	splits    bool // as of that walk: a table or a comparison under it can be split
}

type state struct {
	known  bool
	same   *node   // if set, it has this node's value
	domain *domain // of a variable
}

func (n *node) bits() int { return max(n.term.Width, 1) }

func (n *node) isVar() bool { return n.term.Op == term.Var }

// resolved is the node that stands for n.
func (n *node) resolved() *node {
	for n.same != nil && !n.known {
		n = n.same
	}
	return n
}

// operands is what n's value depends on.
func (n *node) operands() []*node {
	if n.call != nil {
		return n.call.args
	}
	return n.args
}

// call is a lookup in a table, or a call of a recursive function.
type call struct {
	f       *tree.Func
	table   *table.Table // nil if f is recursive
	args    []*node
	results []*node // by leaf, then whether the call is defined; nil where not used

	// peers are the lookups with these same arguments, this one included. joined has
	// this one's rows with all their results, once so many were read that it pays.
	peers  *[]*call
	joined *table.Table
	read   int

	caller *call   // the recursive call whose body this stands in
	body   []*node // like results, once the call has been unfolded

	needs    []need // what the goal demands of the result, as of the walk needsAt
	needsAt  int
	listedAt int // the walk that last listed it
}

// graph turns terms into nodes.
type graph struct {
	*Engine
	translator *symbolic.Translator
	selectors  map[*tree.Func]*table.Table
	templates  map[*tree.Func]template
	rows       int   // in the tables that are looked up, once for each call
	missing    error // about the first open function
}

// template is the body of a recursive function, over variables for its parameters.
type template struct{ params, results []*term.Term }

// newGraph prepares for the functions that x uses.
func newGraph(e *Engine, x tree.Expr) *graph {
	g := &graph{Engine: e, selectors: map[*tree.Func]*table.Table{}, templates: map[*tree.Func]template{}}
	defs := tree.Definitions{}
	for _, f := range e.Reach(Calls(x)...) {
		if s := e.selectorOf(f); s != nil {
			defs[f], g.selectors[s.f] = s.def, s.table
		} else if def := e.defs[f]; def != nil {
			defs[f] = def
		}
	}
	g.translator = symbolic.New(term.NewManager(), defs)
	g.translator.Keep = func(f *tree.Func) bool { return hasParams(f) && e.source(f) != nil }
	return g
}

// scope is the nodes of the goal, or of one unfolding.
type scope struct {
	*graph
	caller *call
	nodes  map[*term.Term]*node
	peers  map[string]*[]*call // by arguments
	calls  map[callKey]*call
}

func (g *graph) newScope(caller *call) *scope {
	return &scope{g, caller, map[*term.Term]*node{}, map[string]*[]*call{}, map[callKey]*call{}}
}

func (sc *scope) node(t *term.Term) *node {
	if n := sc.nodes[t]; n != nil {
		return n
	}
	n := &node{term: t}
	switch t.Op {
	case term.Const:
		n.known, n.value = true, t.Value
	case term.Var:
		n.domain = &domain{hull: table.Any(n.bits()), width: n.bits()}
	case term.App:
		origin, _ := sc.translator.Origin(t.Sym)
		n.call, n.leaf = sc.call(origin.Func, t.Args), origin.Leaf
		if origin.Leaf == symbolic.Defined {
			n.leaf = len(n.call.results) - 1
		}
		if twin := n.call.results[n.leaf]; twin != nil {
			n = twin
		}
		n.call.results[n.leaf] = n
	default:
		for _, a := range t.Args {
			n.args = append(n.args, sc.node(a))
		}
	}
	sc.nodes[t] = n
	return n
}

func (sc *scope) call(f *tree.Func, args []*term.Term) *call {
	c := &call{f: f, table: cmp.Or(sc.selectors[f], sc.source(f)), caller: sc.caller, results: make([]*node, len(f.Result.Leaves)+1)}
	var ids []byte
	for column, a := range args {
		if c.table != nil && !c.table.Tests(column) {
			a = sc.translator.M.Const(word.Word{}, a.Width)
		}
		c.args, ids = append(c.args, sc.node(a)), binary.AppendUvarint(ids, uint64(a.ID))
	}
	key := callKey{f, string(ids)}
	if known := sc.calls[key]; known != nil {
		return known
	}
	sc.calls[key] = c
	if c.table != nil {
		if sc.peers[key.args] == nil {
			sc.peers[key.args] = new([]*call)
		}
		c.peers, sc.rows = sc.peers[key.args], sc.rows+c.table.Len()
		*c.peers = append(*c.peers, c)
	} else if sc.defs[f] == nil && sc.missing == nil {
		sc.missing = sc.open(f)
	}
	return c
}

// bodyOf is the nodes that give a recursive call its results. Each call has
// its own, so that the calls inside know which calls they are inside of.
func (g *graph) bodyOf(c *call) []*node {
	if c.body != nil {
		return c.body
	}
	t, made := g.templates[c.f]
	if !made {
		t.params = g.translator.Fresh(c.f.Params...)
		value, defined := g.translator.Unfold(g.defs[c.f], t.params)
		t.results = append(value[:len(value):len(value)], defined)
		g.templates[c.f] = t
	}
	sc := g.newScope(c)
	for i, p := range t.params {
		sc.nodes[p] = c.args[i]
	}
	for _, r := range t.results {
		c.body = append(c.body, sc.node(r))
	}
	return c.body
}
