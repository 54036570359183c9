package refine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/evidence"
	"coconet/internal/interp"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// explain puts a finding into words, and saves the files that those refer to.
func (ob *obligation) explain(ctx context.Context, f finding, o Options) (Verdict, diag.List, []*evidence.Example, error) {
	verdict, list := f.verdict, slices.Clone(f.problems)
	var examples []*evidence.Example
	for i, r := range f.replays {
		found, upper, err := ob.describe(ctx, r, f.verdict == Refuted)
		if err != nil {
			return verdict, nil, nil, err
		}
		command, err := ob.replayCommand(r, i, o)
		if err != nil {
			return verdict, nil, nil, err
		}
		for _, d := range found {
			if slices.ContainsFunc(list, func(e *diag.Diagnostic) bool { return e.Span == d.Span && e.Code == d.Code }) {
				continue
			}
			if o.Strict {
				verdict, d.Severity = Refuted, diag.Refuted
			}
			if list = append(list, d.Notef("given", "%s", ob.summary(r))); command != "" {
				d.Notef("replay", "%s", command)
			}
			examples = append(examples, &evidence.Example{
				Diagnostic: d, Parts: d.Span, From: r.lower.Root.Instance, Packet: r.packet, Vars: r.vars,
				Config: r.config, Given: ob.summary(r), Source: ob.source(r.config),
				Lower: evidence.NewRun(ob.level, r.lower), Upper: evidence.NewRun(ob.upper, upper), Replay: command,
			})
		}
	}
	for _, doubt := range f.doubts {
		d := ob.undecided("unconfirmed", "could not rule out %s", doubt)
		if list = append(list, d); !o.Strict {
			d.Severity = diag.Warning
		} else if verdict == Proved {
			verdict = Undecided
		}
	}
	return verdict, list, examples, nil
}

// describe also returns the run of the upper level that it shows, if any.
func (ob *obligation) describe(ctx context.Context, r *replay, refuted bool) (diag.List, *interp.Trace, error) {
	warnings, faults := r.lower.Diagnostics()
	var upper *interp.Trace
	if refuted && ob.upper != nil {
		var err error
		if upper, err = ob.nearestRun(ctx, r); err != nil {
			return nil, nil, err
		}
	}
	var list diag.List
	switch {
	case r.stuck && r.lower.RuledOut != nil:
		list = diag.List{{Span: r.lower.RuledOut.Span(), Severity: diag.Warning, Code: "no-outcome", Label: "never holds for this packet",
			Message: "no choice is allowed, so the packet has no outcome and a proof says nothing about it"}}
	case !refuted:
		list = warnings[:len(r.lower.Warnings)]
	case len(faults) > 0:
		list = faults[:1]
		list[0].Message = fmt.Sprintf("at level %d, %s", ob.level.Index, list[0].Message)
		if ob.property != nil {
			list[0].Message = fmt.Sprintf("%s cannot be relied on: %s", ob, list[0].Message)
		}
	case ob.property != nil:
		list = diag.List{ob.brokenProperty(r)}
	default:
		list = diag.List{ob.mismatch(r.lower, upper)}
	}
	for _, d := range list {
		d.Notes = nil
		d.Notef("packet", "%s, sent by %s", notation.CompactPacket(ob.design.Pkt.Type, r.packet), notation.Instance(r.lower.Root.Instance))
		if len(r.vars) > 0 {
			d.Notef("for", "%s", notation.Bindings(ob.property.Vars, r.vars))
		}
		if upper != nil {
			text := ob.lines(upper)
			if len(upper.Choices) > 0 && len(faults) == 0 {
				text += fmt.Sprintf("\n(one of its choices; none gives what level %d does)", ob.level.Index)
			}
			d.Notef(fmt.Sprint("level ", ob.upper.Index), "%s", text)
		}
		d.Notef(fmt.Sprint("level ", ob.level.Index), "%s", ob.lines(r.lower))
	}
	return list, upper, nil
}

// nearestRun is a run of the upper level to show beside the lower. Its havocs
// write what the lower level's packet has, so that only real differences show.
func (ob *obligation) nearestRun(ctx context.Context, r *replay) (*interp.Trace, error) {
	machine, like := ob.above(r.witness), r.packet
	if outcome := r.lower.Outcome(); len(outcome) > 0 {
		like = outcome[0].Packet
	}
	choose := func(c interp.Choice) (v tree.Value, _ error) {
		if havoc, ok := c.Stmt.(*tree.Havoc); ok && onPacket(ob.design, havoc.Target) {
			v, _ = machine.Eval(havoc.Target, interp.Env{ob.design.Pkt: like}) // nil asks for the default
		}
		return v, nil
	}
	run, err := machine.Trace(ctx, r.lower.Root.Instance, r.packet, interp.Options{Follow: interp.NoRoles, Choose: choose})
	if err != nil {
		return nil, fatal(ctx, err)
	}
	return run, nil
}

func onPacket(design *tree.Design, target tree.Expr) (found bool) {
	tree.WalkExpr(target, func(e tree.Expr) {
		ref, ok := e.(*tree.Ref)
		found = found || ok && ref.Var == design.Pkt
	})
	return found
}

// lines is the path of each copy, with what it changed in the packet.
func (ob *obligation) lines(run *interp.Trace) string {
	const most = 8
	var lines []string
	for _, c := range run.Ends[:min(len(run.Ends), most)] {
		line := c.Line()
		if changes := notation.Changes(ob.design.Pkt.Type, run.Root.Packet, c.Packet); changes != "" && c.End == interp.Delivered {
			line += " with " + changes
		}
		lines = append(lines, line)
	}
	if len(run.Ends) > most {
		lines = append(lines, fmt.Sprintf("and %d more copies", len(run.Ends)-most))
	}
	return strings.Join(lines, "\n")
}

// mismatch points at the line where the lower level parts from the upper.
func (ob *obligation) mismatch(lower, upper *interp.Trace) *diag.Diagnostic {
	refuted := func(at diag.Span, code, label, format string) *diag.Diagnostic {
		return &diag.Diagnostic{Span: at, Severity: diag.Refuted, Code: code, Label: label, Message: fmt.Sprintf(format, ob.level.Index, ob.upper.Index)}
	}
	if upper == nil || !upper.Complete() {
		return refuted(lower.Ends[0].Span(), "outcome-not-allowed", "ends here", "level %d does with a packet what level %d does not allow")
	}
	extra, lost := unmatched(lower, upper), unmatched(upper, lower)
	switch {
	case extra == nil:
		return refuted(whereLost(lower), "packet-lost", "dropped here", "level %d loses a packet that level %d delivers")
	case lost == nil:
		return refuted(extra.Span(), "extra-packet", "delivered here", "level %d delivers a packet that level %d does not")
	case extra.To.Role != lost.To.Role || !slices.Equal(extra.To.Keys, lost.To.Keys):
		return refuted(extra.Span(), "wrong-receiver", "sent here", "level %d sends a packet elsewhere than level %d")
	}
	at, label := ob.whereAltered(extra, lost)
	return refuted(at, "packet-altered", label, "level %d delivers another packet than level %d")
}

// unmatched is the first copy that a delivers and b does not.
func unmatched(a, b *interp.Trace) *interp.Copy {
	outcome := b.Outcome()
	for _, c := range a.Ends {
		if c.End == interp.Delivered && !outcome.Contains(interp.Output{To: c.To, Packet: c.Packet}) {
			return c
		}
	}
	return nil
}

// whereLost is where a copy was dropped, or else the last fork, which did not make it.
func whereLost(run *interp.Trace) diag.Span {
	if i := slices.IndexFunc(run.Ends, func(c *interp.Copy) bool { return c.End == interp.Dropped }); i >= 0 {
		return run.Ends[i].Span()
	}
	for _, step := range slices.Backward(run.Ends[0].History) {
		if isFork(step.Stmt) {
			return step.Stmt.Span()
		}
	}
	return run.Ends[0].Span()
}

// whereAltered is the last write to a field in which got differs from want.
func (ob *obligation) whereAltered(got, want *interp.Copy) (diag.Span, string) {
	for c := got; c != nil; c = c.Hop.From {
		for _, s := range slices.Backward(c.Stmts) {
			var target tree.Expr
			switch s := s.(type) {
			case *tree.Assign:
				target = s.Target
			case *tree.Havoc:
				target = s.Target
			}
			if onPacket(ob.design, target) {
				machine := interp.New(ob.design, ob.level.Index, nil)
				a, _ := machine.Eval(target, interp.Env{ob.design.Pkt: got.Packet}) // a target makes no calls
				if b, _ := machine.Eval(target, interp.Env{ob.design.Pkt: want.Packet}); !slices.Equal(a, b) {
					return s.Span(), "written here"
				}
			}
		}
	}
	return got.Span(), "sent here, without " + notation.Changes(ob.design.Pkt.Type, got.Packet, want.Packet)
}

func (ob *obligation) brokenProperty(r *replay) *diag.Diagnostic {
	p := ob.property
	d := &diag.Diagnostic{Severity: diag.Refuted, Code: "property-fails"}
	switch p.Claim {
	case tree.Reaches:
		d.Span, d.Label, d.Message = whereLost(r.lower), "ends here", "a packet does not reach "+p.To.Role.Name
	case tree.NeverReaches:
		d.Span, d.Label, d.Message = r.arrived.Span(), "sent here", "a packet reaches "+notation.Instance(r.arrived.To)
	case tree.OnlyVia:
		d.Span, d.Label = r.arrived.Span(), "sent here"
		d.Message = fmt.Sprintf("a packet reaches %s without passing %s", notation.Instance(r.arrived.To), p.Via.Role.Name)
	}
	d.Message = fmt.Sprintf("%s fails: %s", ob, d.Message)
	return d
}
