package review

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/evidence"
	"coconet/internal/interp"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/refine"
)

// mostCopies is the most copies of a packet whose paths are shown for one level.
const mostCopies = 16

// finding is one diagnostic, with the runs that show it.
type finding struct {
	ID, Severity, Message, Label string
	At                           place
	Claim                        *claim // nil if it is about the configuration
	Paths                        []side // the upper level first
	Notes                        []diag.Note
}

// side is what one level does with a packet.
type side struct {
	Title, Note string
	Copies      [][]hop
}

type hop struct {
	Instance, Note string
	Class          string // "end" for how a path ends, and "blamed" where the diagnostic points
	At             place
}

func (p *page) addFinding(d *diag.Diagnostic, c *claim) *finding {
	f := &finding{ID: fmt.Sprint("finding", len(p.Findings)), Severity: string(d.Severity), Message: d.Message, Label: d.Label, At: p.Sources.place(d.Span), Claim: c, Notes: d.Notes}
	p.Findings = append(p.Findings, f)
	return f
}

// diagnostics takes an error apart. What is not a diagnostic becomes one.
func diagnostics(err error) diag.List {
	if list, ok := errors.AsType[diag.List](err); ok || err == nil {
		return list
	} else if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		return diag.List{d}
	}
	return diag.List{diag.Errorf(diag.Span{}, "environment", "%v", err)}
}

func (p *page) addEvidence(design *tree.Design, c *claim, r refine.Result) {
	grounds := evidence.Of(r)
	for _, a := range p.Assumptions {
		if slices.Contains(grounds.Used, a.of) {
			a.Users = append(a.Users, c)
		}
	}
	for _, err := range r.Diagnostics {
		for _, d := range diagnostics(err) {
			f := p.addFinding(d, c)
			if c.Finding == nil || c.Finding.Severity == string(diag.Warning) && d.Severity != diag.Warning {
				c.Finding = f
			}
			if i := slices.IndexFunc(grounds.Examples, func(x *evidence.Example) bool { return x.Diagnostic == d }); i >= 0 {
				p.addRuns(f, design.Pkt.Type, grounds.Examples[i])
			}
		}
	}
}

func (p *page) addRuns(f *finding, packet *tree.Type, x *evidence.Example) {
	if x.Upper != nil {
		upper := p.side(x.Upper, packet, nil)
		if len(x.Upper.Trace.Choices) > 0 {
			upper.Note = strings.TrimSpace(upper.Note + " This is one of the level's choices.")
		}
		f.Paths = append(f.Paths, upper)
	}
	f.Paths = append(f.Paths, p.side(x.Lower, packet, x.Diagnostic))
	// The notes that give the paths as text would only repeat them.
	f.Notes = slices.DeleteFunc(slices.Clone(f.Notes), func(n diag.Note) bool {
		return slices.ContainsFunc(f.Paths, func(s side) bool { return strings.EqualFold(s.Title, n.Topic) })
	})
}

// side lays out a run, and marks the last step at which blame, if it is not nil, points.
func (p *page) side(run *evidence.Run, packet *tree.Type, blame *diag.Diagnostic) side {
	s := side{Title: fmt.Sprint("Level ", run.Level)}
	if len(run.Paths) > mostCopies {
		s.Note = fmt.Sprintf("There are %d more copies.", len(run.Paths)-mostCopies)
	}
	for _, path := range run.Paths[:min(len(run.Paths), mostCopies)] {
		var hops []hop
		blamed := -1
		for i, h := range path.Hops {
			step := hop{Instance: notation.Instance(h.Instance), At: p.Sources.place(h.Span)}
			if changes := notation.Changes(packet, h.In, h.Out); changes != "" {
				step.Note = "sets " + changes
			}
			if hops = append(hops, step); blame != nil && (h.Span == blame.Span || slices.Contains(h.Steps, blame.Span)) {
				blamed = i
			}
		}
		end := hop{Instance: path.End.String(), Class: "end", At: hops[len(hops)-1].At}
		if path.To.Role != nil {
			end.Instance, end.Note = notation.Instance(path.To), path.End.String()
			if path.End == interp.Delivered {
				end.At = p.Sources.place(path.To.Role.Span)
			}
		}
		if blamed >= 0 {
			h := &hops[blamed]
			h.Class, h.At, h.Note = "blamed", p.Sources.place(blame.Span), strings.Trim(h.Note+"; "+blame.Label, "; ")
		}
		s.Copies = append(s.Copies, append(hops, end))
	}
	return s
}
