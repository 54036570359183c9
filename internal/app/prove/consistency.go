package prove

import (
	"context"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/term"
	"coconet/internal/tree"
)

func (p *prover) warn(at diag.Span, code, format string, args ...any) *diag.Diagnostic {
	d := diag.Errorf(at, code, format, args...)
	d.Severity = diag.Warning
	p.result.Warnings = append(p.result.Warnings, d)
	return d
}

// checkConsistency shows that what is taken for granted can hold, and lets a packet arrive.
func (p *prover) checkConsistency(ctx context.Context) error {
	known := p.given(ctx, p.atFirst())
	defer known.close()
	goals := []*term.Term{p.True}
	if p.program.Design == nil {
		arrives := p.newStep(inductive, &event{kind: app.OnPacket}, p.empty(), p.newParticulars(), nil)
		goals = []*term.Term{arrives.possible(), p.True}
	}
	for i, goal := range goals {
		model, err := known.satisfy(briefly, goal)
		switch {
		case inconclusive(err):
			p.warn(p.premiseSpan(), "unconfirmed", "found no network that meets all that is assumed, and no contradiction either").
				Notef("note", "a contradiction would prove anything")
			return nil
		case err != nil:
			return err
		case model != nil && i > 0:
			p.warn(p.premiseSpan(), "no-packet", "the topology invariants let no packet arrive, so any claim about packets holds")
			return nil
		case model != nil:
			return nil
		}
	}
	known.close()
	return p.reportContradiction(ctx)
}

// premise is a topology invariant, or an assumption of the design.
type premise struct {
	name  string
	span  diag.Span
	holds *term.Term
}

func (p *prover) premiseList() (all []premise) {
	for _, inv := range p.program.Invariants {
		if inv.Kind == app.Topology {
			cabling, _ := p.topology(inv)
			all = append(all, premise{inv.Name, inv.Span, cabling})
		}
	}
	if p.program.Design != nil {
		for _, a := range p.program.Design.Last().Assumptions {
			all = append(all, premise{a.Name, a.Span, p.sentence(a.Vars, a.Cond)})
		}
	}
	return all
}

func (p *prover) premiseSpan() diag.Span {
	if all := p.premiseList(); len(all) > 0 {
		return all[0].span
	}
	return diag.Span{}
}

// reportContradiction blames as few premises as it can.
func (p *prover) reportContradiction(ctx context.Context) error {
	blamed := p.premiseList()
	for i := len(blamed) - 1; i >= 0 && len(blamed) > 1; i-- {
		others := slices.Delete(slices.Clone(blamed), i, i+1)
		var formulas []*term.Term
		for _, o := range others {
			formulas = append(formulas, o.holds)
		}
		known := p.given(ctx, formulas)
		model, err := known.satisfy(briefly)
		if known.close(); err != nil && !inconclusive(err) {
			return err
		} else if model == nil && err == nil {
			blamed = others
		}
	}
	d := diag.Errorf(blamed[0].span, "contradiction", "nothing meets all that is assumed, which would prove anything")
	for _, b := range blamed {
		d.Notef("blame", "%s", (&claim{name: b.name, span: b.span}).title())
	}
	d.Severity, p.result.Failure = diag.Refuted, d
	return nil
}

// checkHandlersRun warns of what makes a proof say less than it seems to.
func (p *prover) checkHandlersRun(ctx context.Context) error {
	known := p.given(ctx, p.between(nil))
	defer known.close()
	for _, s := range p.steps {
		for _, at := range s.trusted {
			p.warn(at, "trusted-assume", "the proof trusts this, but a running program cannot test it, and goes on either way")
		}
		if s.handler == nil {
			continue
		}
		p.warnOfLoops(s.handler)
		if s.kind == app.OnPacket && s.ignored == p.False {
			continue // checkConsistency has seen to it
		}
		never, err := known.ruleOut(s.possible(), s.live)
		if err != nil && !inconclusive(err) {
			return err
		}
		if never {
			p.warn(s.handler.Span, "never-runs", "this handler can never run to its end, so any claim about it holds")
		}
	}
	return nil
}

// warnOfLoops marks the loops that a proof needs to end. A running program gives up an event whose loop
// does not. That leaves a state in which the invariants held, but for a changed port, and it meets no transition invariant.
func (p *prover) warnOfLoops(h *app.Handler) {
	if h.Kind != app.OnLink && !slices.ContainsFunc(p.claims, func(c *claim) bool { return c.kind == Transition }) {
		return
	}
	app.WalkStmt(h.Body, func(s tree.Stmt) {
		if loop, ok := s.(*app.While); ok {
			p.warn(loop.Cond.Span(), "trusted-loop", "the proof trusts that this loop ends; a `for` needs no such trust")
		}
	})
}
