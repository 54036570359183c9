package lsp

import (
	"context"
	"fmt"

	"go.lsp.dev/protocol"

	"coconet/internal/advice"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang"
	"coconet/refine"
)

// proof is the end of a run in the background.
type proof struct {
	ctx    context.Context // done if the run is outdated
	unit   *unit
	report *refine.Report
	advice diag.List
	err    error
}

// didSave proves each design that has the document, as the editor's buffers show it.
func (s *server) didSave(p protocol.DidSaveTextDocumentParams) (any, error) {
	s.refresh()
	doc := s.documents[p.TextDocument.URI]
	for _, u := range s.homes() {
		if doc != nil && u.has(doc) && u.Design != nil && len(u.Design.Last().Roles) > 0 {
			s.prove(u)
		}
	}
	return nil, nil
}

func (s *server) prove(u *unit) {
	if u.stop != nil {
		u.stop()
	}
	p := proof{unit: u}
	p.ctx, u.stop = context.WithCancel(s.ctx)
	s.proofs.Go(func() {
		if bug := s.guard(func() {
			if p.report, p.err = refine.Check(p.ctx, (*lang.Design)(tree.Wrap(u.Design)), s.options); p.err == nil {
				p.advice = advice.Find(p.ctx, advice.Input{Design: u.Design, Proofs: p.report})
			}
		}); bug != nil {
			p.err = bug
		}
		select {
		case s.settled <- p:
		case <-p.ctx.Done():
		}
	})
}

func (s *server) accept(p proof) {
	if p.ctx.Err() != nil {
		return
	}
	if p.unit.report, p.unit.advice = p.report, p.advice; p.err != nil {
		s.notify(protocol.MethodWindowShowMessage, protocol.ShowMessageParams{
			Type: protocol.MessageTypeError, Message: fmt.Sprintf("cannot prove %s: %v", p.unit.root, p.err),
		})
	}
}

// verdicts marks each proved role and property, and says what is wrong with the others.
func (u *unit) verdicts() (list diag.List) {
	if u.report == nil {
		return nil
	}
	list = append(list, u.advice...)
	for _, r := range u.report.Results {
		for _, err := range r.Diagnostics {
			list = append(list, diagnosticsIn(err)...)
		}
		for _, s := range u.Symbols {
			if r.Verdict == refine.Proved && s.Level == r.Level && isAbout(r, s) {
				list = append(list, &diag.Diagnostic{Span: s.At, Severity: proved, Code: "proved", Message: claim(r)})
			}
		}
	}
	return list
}

func isAbout(r refine.Result, s *tree.Symbol) bool {
	switch r.Kind {
	case refine.Property:
		return s.Kind == tree.PropertyName && s.Name == r.Name
	case refine.Refinement, refine.Sends:
		return s.Kind == tree.RoleName && s.Name == r.Name
	}
	return false
}

func claim(r refine.Result) string {
	switch r.Kind {
	case refine.Property:
		return "property " + r.Name
	case refine.Sends:
		return fmt.Sprintf("the sends of %s at level %d", r.Name, r.Level)
	}
	return fmt.Sprintf("%s at level %d refines level %d", r.Name, r.Level, r.Level-1)
}
