package review

import (
	"fmt"
	"html/template"
	"slices"
	"strings"

	"coconet/internal/picture"
	"coconet/internal/tree"
	"coconet/refine"
)

// level is one rung of the ladder.
type level struct {
	Index        int
	At           place
	Summary      string
	Verdict      refine.Verdict // the worst of its claims; empty if it has none
	Claims       []*claim
	Graph        template.HTML
	New, Refined []string
}

// claim is one obligation.
type claim struct {
	Level         int
	Subject, Says string
	Verdict       refine.Verdict
	Finding       *finding // the first, if it has any
}

func (p *page) addLevels(design *tree.Design) {
	for _, l := range design.Levels {
		rung := &level{Index: l.Index, At: p.Sources.place(l.Span), Summary: "The specification", New: names(l.New), Refined: names(l.Refined), Graph: p.roleGraph(l)}
		if len(l.Refined) > 0 {
			rung.Summary = "Refines " + strings.Join(rung.Refined, ", ")
		} else if l.Index > 0 {
			rung.Summary = "Refines no role"
		}
		p.Levels = append(p.Levels, rung)
	}
}

func names(roles []*tree.Role) (list []string) {
	for _, r := range roles {
		list = append(list, r.Name)
	}
	return list
}

func (p *page) roleGraph(l *tree.Level) template.HTML {
	d := picture.Diagram{Title: fmt.Sprint("The roles of level ", l.Index)}
	for from, role := range l.Roles {
		shape := picture.Shape{Label: role.Name, Hint: fmt.Sprint("since level ", role.Level), Class: "shape", Anchor: p.Sources.place(l.Bodies[role].Span).Anchor}
		if slices.Contains(l.New, role) {
			shape.Class, shape.Hint = "shape new", "new at this level"
		} else if slices.Contains(l.Refined, role) {
			shape.Class, shape.Hint = "shape refined", "refined at this level"
		}
		d.Shapes = append(d.Shapes, shape)
		tree.WalkStmt(l.Bodies[role].Stmt, func(s tree.Stmt) {
			if arrow := [2]int{from, slices.Index(l.Roles, tree.Receiver(s))}; arrow[1] >= 0 && !slices.Contains(d.Arrows, arrow) {
				d.Arrows = append(d.Arrows, arrow)
			}
		})
	}
	return template.HTML(d.SVG())
}

func (p *page) addResult(design *tree.Design, r refine.Result) {
	c := &claim{Level: r.Level, Subject: r.Name, Verdict: r.Verdict}
	switch r.Kind {
	case refine.Refinement:
		c.Says = "has only outcomes that it had before"
	case refine.Sends:
		c.Says = "sends soundly"
	case refine.Property:
		c.Says = "is a property of the specification"
	case refine.Assumptions:
		c.Subject, c.Says = "assumptions", "are met by the definitions, and contradict nothing"
	}
	l := p.Levels[r.Level]
	l.Claims, l.Verdict = append(l.Claims, c), worse(l.Verdict, r.Verdict)
	if p.Claims++; r.Verdict == refine.Proved {
		p.Proved++
	}
	p.addEvidence(design, c, r)
}

func worse(a, b refine.Verdict) refine.Verdict {
	rising := []refine.Verdict{"", refine.Proved, refine.Undecided, refine.Refuted}
	return rising[max(slices.Index(rising, a), slices.Index(rising, b))]
}

// sumUp gives the page its one verdict, in which a refutation outweighs what is undecided.
func (p *page) sumUp() {
	p.Verdict, p.Headline = "proved", "Every level is proved, for every configuration that meets the assumptions."
	if p.Claims == 0 {
		p.Headline = "The design makes no claim that needs a proof."
	}
	for _, verdict := range []refine.Verdict{refine.Undecided, refine.Refuted, "error"} {
		if slices.ContainsFunc(p.Findings, func(f *finding) bool { return f.Claim == nil && f.Severity == string(verdict) }) {
			p.Verdict, p.Headline = string(verdict), unmetAssumptions
		}
		if i := slices.IndexFunc(p.Levels, func(l *level) bool { return l.Verdict == verdict }); i >= 0 {
			p.Verdict, p.Headline = string(verdict), fmt.Sprintf("Level %d is %s.", i, verdict)
		}
	}
}
