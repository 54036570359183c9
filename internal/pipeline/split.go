package pipeline

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Controller is the port of the packets that the stages leave to a controller, and of the copies that it counts.
const Controller = 0xfffd

// CodeExternal and CodeCounts are the refusals of a pipeline that has no controller.
const (
	CodeExternal = "external-function"
	CodeCounts   = "needs-controller"
)

// Asking lets a pipeline leave packets to a controller: those whose fate rests on an
// external function, on arithmetic that no table holds, or on what is listed here.
type Asking struct {
	Spans []diag.Span // of terms and sends
	All   bool
}

// external is a call whose value only a controller can learn.
func (b *builder) external(old *term.Term, origin symbolic.Origin, args []*term.Term) *term.Term {
	if b.abilities.Asks == nil {
		b.fail(diag.Errorf(b.at, CodeExternal, "%s is an external function, so no table can hold its answers", origin.Func.Name).
			Notef("help", "run the design under `coconet serve`, which asks as packets come"))
		return b.m.Const(word.Word{}, old.Width)
	} else if origin.Leaf == symbolic.Defined {
		return b.m.True
	}
	b.externals[old.Sym] = origin
	return b.m.App(old.Sym, args...)
}

// splitter reads a term as tables can. Where its doubt fails, the term equals its guess. Neither has a hard part.
type splitter struct {
	*builder
	guesses, doubts map[*term.Term]*term.Term
}

func (s *splitter) isHard(t *term.Term) bool {
	_, external := s.externals[t.Sym]
	switch {
	case t.Op == term.App && external, len(t.Args) > 0 && slices.Contains(s.abilities.Asks.Spans, s.origins[t]):
		return true
	case t.Op == term.App && s.tables[t.Sym].compute == nil, t.Op != term.App && (t.Op < term.MulFits || t.Op > term.Shr):
		return false
	}
	x := s.newExpansion(s.budget(t))
	x.expand(t, nil)
	return !x.succeeded()
}

func (s *splitter) visit(t *term.Term) {
	m, at := s.m, s.origin(t)
	guesses, doubts := mapTerms(t.Args, s.guess), mapTerms(t.Args, func(arg *term.Term) *term.Term { return s.doubts[arg] })
	guess, doubt := t, m.Or(doubts...)
	if s.at = at; !slices.Equal(guesses, t.Args) {
		guess = s.note(s.rebuild(t, guesses), at)
	}
	switch {
	case s.isHard(t):
		guess, doubt = m.Const(word.Word{}, t.Width), m.True
	case t.Op == term.And || t.Op == term.Or: // one sure part can settle it
		for i, part := range guesses {
			if t.Op == term.Or {
				part = m.Not(part)
			}
			doubt = m.And(doubt, m.Or(doubts[i], part))
		}
	case t.Op == term.Ite:
		doubt = m.Or(doubts[0], m.Ite(guesses[0], doubts[1], doubts[2]))
	}
	s.guesses[t], s.doubts[t] = guess, s.note(doubt, at)
}

func (s *splitter) guess(t *term.Term) *term.Term { return s.guesses[t] }

// doubtOf is where the tables cannot tell whether c is made, or what it is then.
func (s *splitter) doubtOf(c *sending) *term.Term {
	what := s.m.Bool(slices.Contains(s.abilities.Asks.Spans, c.at))
	for _, t := range c.terms()[1:] {
		what = s.m.Or(what, s.doubts[t])
	}
	return s.m.Or(s.doubts[c.cond], s.m.And(s.guesses[c.cond], what))
}

// split leaves the tables what they are sure of, and adds a way to the controller for the rest.
func (b *builder) split(sendings, tallies []*sending) []*sending {
	if b.Binding.Labels() || b.Binding.Uses(wire.VXLAN) {
		b.fail(diag.Errorf(b.out.Node.Decl.Span, CodeCounts, "the controller can neither decide on nor count packets in a design with MPLS labels or VXLAN"))
		return nil
	}
	b.out.Decider = b.newDecider(sendings, tallies)
	ask, count := b.m.True, b.m.Bool(len(tallies) > 0)
	s := &splitter{b, map[*term.Term]*term.Term{}, map[*term.Term]*term.Term{}}
	if !b.abilities.Asks.All {
		var roots []*term.Term
		for _, c := range slices.Concat(sendings, tallies) {
			roots = append(roots, c.terms()...)
		}
		term.Walk(s.visit, roots...)
		ask, count = b.m.False, b.m.False
		for _, c := range sendings {
			ask = b.note(b.m.Or(ask, s.doubtOf(c)), c.at)
		}
		for _, c := range tallies {
			count = b.note(b.m.Or(count, s.doubts[c.cond], s.guesses[c.cond]), c.at)
		}
	}
	b.findShared([]*term.Term{ask, count})
	b.addCounting(count)
	if ask = b.slot(b.cut(ask)); ask == b.m.False {
		ask = nil
	}
	var sure []*sending
	for i := 0; i < len(sendings) && ask != b.m.True; i++ {
		c := *sendings[i]
		if c.rewrite(s.guess); ask != nil {
			c.cond = b.note(b.m.And(c.cond, b.m.Not(ask)), c.at)
		}
		sure = append(sure, &c)
	}
	if b.out.Asks = ask != nil; b.out.Asks {
		sure = append(sure, &sending{at: b.out.Node.Decl.Span, from: &arrival{}, cond: ask, port: b.m.Const(word.Of(Controller), portWidth), packet: b.packet})
	}
	return sure
}

// addCounting makes the stage that shows the controller each packet that a query may count.
func (b *builder) addCounting(cond *term.Term) {
	if cond = b.slot(b.cut(cond)); cond == b.m.False {
		return
	}
	x, at := b.newExpansion(b.budget(cond)), b.out.Node.Decl.Span
	only := func(e Effect) func(diagram.Cube) *effectNode {
		return func(diagram.Cube) *effectNode { return x.effect(e) }
	}
	if x.addStage("queries", at, x.when(cond, nil, only(Effect{At: at, Copies: []Copy{{Port: Controller}}}), only(Effect{}))); !b.stopped() {
		b.out.Counting = b.out.Stages[len(b.out.Stages)-1]
	}
}
