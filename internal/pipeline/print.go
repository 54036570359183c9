package pipeline

import (
	"context"
	"fmt"
	"strings"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/netkat"
	"coconet/internal/notation"
	"coconet/internal/project"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/word"
)

// Listings is both intermediate forms as files, by name: the policy of each
// kind of switch, and the stages of each switch. The topology comes with them.
func Listings(ctx context.Context, s *config.Snapshot, settings project.Settings) (files map[string][]byte, rules int, err error) {
	c, err := NewCompiler(ctx, s, settings)
	if err != nil {
		return nil, 0, err
	}
	files = map[string][]byte{}
	if files[topology.FileName], err = c.Topology.JSON(); err != nil {
		return nil, 0, err
	}
	for _, policy := range c.Program.Switches {
		files[policy.Decl.Role.Name+".netkat"] = []byte(policy.String())
	}
	for _, node := range c.Topology.Switches() {
		p, err := c.Build(ctx, node, Abilities{Moves: settings.HardwareOf(node.Decl).Profile == project.OpenVSwitch})
		if err != nil {
			return nil, 0, err
		}
		files[node.Name+".stages"] = []byte(p.String())
		for _, stage := range p.Stages {
			rules += len(stage.Rules)
		}
	}
	return files, rules, nil
}

// describe is t in one short line.
func describe(t *term.Term) string {
	const shown = 24
	left, m := shown, term.NewManager()
	var shorten func(*term.Term) *term.Term
	shorten = func(t *term.Term) *term.Term {
		if t.Op == term.Concat && t.Args[0].Op == term.Const && t.Args[0].Value.IsZero() {
			return shorten(t.Args[1])
		}
		short := *t
		short.Args = nil
		for _, arg := range t.Args {
			if left--; left < 0 && (len(arg.Args) > 0 || len(t.Args) > 3) {
				arg = m.NewVar("...", arg.Width)
			}
			if short.Args = append(short.Args, shorten(arg)); left < 0 && len(t.Args) > 3 {
				break
			}
		}
		return &short
	}
	return netkat.Text(shorten(t))
}

// Source is the statement that an effect of s comes from.
func (s *Stage) Source(e *Effect) diag.Span {
	if e.At.File != nil {
		return e.At
	}
	return s.At
}

// String lists the rules of each stage. The first that matches counts.
func (p *Pipeline) String() string {
	var b strings.Builder
	places := netkat.Places{}
	fmt.Fprintf(&b, "switch %s\n", notation.Instance(p.Node.Instance))
	for i, s := range p.Stages {
		fmt.Fprintf(&b, "\nstage %d: %s  // %s\n", i, s.Title, places.Of(s.At))
		for _, r := range s.Rules {
			line := fmt.Sprintf("    %-44s -> %s", p.cube(r.Cube), p.effect(r.Leaf))
			if sources := places.Of(r.Leaf.At, r.Row); sources != "" {
				line = fmt.Sprintf("%-78s  // %s", line, sources)
			}
			b.WriteString(line + "\n")
		}
	}
	return b.String()
}

// number writes wide values in hexadecimal, in which addresses and masks can be read.
func (p *Pipeline) number(v int, value word.Word) string {
	if p.Vars[v].Width > portWidth {
		return "0x" + value.Hex()
	}
	return value.String()
}

func (p *Pipeline) cube(c diagram.Cube) string {
	if len(c) == 0 {
		return "else"
	}
	tests := make([]string, len(c))
	for i, t := range c {
		v := p.Vars[t.Var]
		if tests[i] = v.Name + "=" + p.number(t.Var, t.Bits); t.Mask != word.Ones(v.Width) {
			tests[i] += "/0x" + t.Mask.Hex()
		}
	}
	return strings.Join(tests, " ")
}

func (p *Pipeline) effect(e *Effect) string {
	var parts []string
	for _, s := range e.Sets {
		parts = append(parts, p.Vars[s.Var].Name+" := "+p.number(s.Var, s.Value))
	}
	for _, c := range e.Copies {
		parts = append(parts, fmt.Sprintf("copy(%s)", strings.Join(p.copy(c), "; ")))
	}
	parts = append(parts, p.writes(e.Writes)...)
	switch {
	case e.Output != nil:
		parts = append(parts, p.copy(*e.Output)...)
	case e.Drop:
		parts = append(parts, "drop")
	case parts == nil:
		return "id"
	}
	return strings.Join(parts, "; ")
}

func (p *Pipeline) copy(c Copy) []string {
	return append(p.writes(c.Writes), fmt.Sprintf("output %d", c.Port))
}

func (p *Pipeline) writes(writes []Write) (texts []string) {
	for _, w := range writes {
		var parts []string
		for _, m := range w.Moves {
			source := p.Vars[LeafVar(m.Leaf)]
			part := source.Name
			if m.Width < source.Width {
				part += fmt.Sprintf("[%d:%d]", m.From+m.Width-1, m.From)
			}
			if m.To > 0 {
				part += fmt.Sprintf(" << %d", m.To)
			}
			parts = append(parts, part)
		}
		if parts == nil || !w.Bits.IsZero() {
			parts = append(parts, p.number(LeafVar(w.Leaf), w.Bits))
		}
		texts = append(texts, p.Vars[LeafVar(w.Leaf)].Name+" := "+strings.Join(parts, " | "))
	}
	return texts
}
