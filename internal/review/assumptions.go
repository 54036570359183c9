package review

import (
	"strings"

	"coconet/internal/tree"
)

type assumption struct {
	of                  *tree.Assumption
	Name, Comment, Text string
	Level               int
	At                  place
	Users               []*claim // whose proofs drew on it
	Finding             *finding // if the configuration is not shown to meet it
}

func (p *page) addAssumptions(design *tree.Design) {
	for _, a := range design.Last().Assumptions {
		p.Assumptions = append(p.Assumptions, &assumption{of: a, Name: a.Name, Comment: a.Comment, Text: strings.TrimSpace(a.Span.Text()), Level: a.Level, At: p.Sources.place(a.Span)})
	}
}

// addUnmet adds what is wrong with the configuration.
func (p *page) addUnmet(unmet error) {
	for _, d := range diagnostics(unmet) {
		f := p.addFinding(d, nil)
		for _, a := range p.Assumptions {
			if a.of.Span == d.Span {
				a.Finding = f
			}
		}
	}
}
