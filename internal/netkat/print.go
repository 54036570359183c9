package netkat

import (
	"fmt"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/term"
)

// Text is t without its outermost brackets.
func Text(t *term.Term) string {
	text := t.String()
	if t.Op == term.Extract || !strings.HasPrefix(text, "(") {
		return text
	}
	return text[1 : len(text)-1]
}

// String is the entries of s, and then each role that they go to, once.
func (s *Switch) String() string {
	p := &printer{places: Places{}, of: s, names: map[*Role]string{}, uses: map[string]int{}}
	fmt.Fprintf(p, "switch %s[%s]\n", s.Decl.Role.Name, list(s.Keys))
	for _, e := range s.Entries {
		from := [...]string{FromSwitch: "a switch", FromOutside: "an open port"}[e.Source]
		if e.Source == FromHost {
			from = "a host's " + e.Host.Name
		}
		fmt.Fprintf(p, "\nentry %s from %s =\n", s.Decl.Ports[e.Pair].In.Name, from)
		p.policy(e.Body, 1)
	}
	for i := 0; i < len(p.roles); i++ {
		p.WriteByte('\n')
		p.line(0, p.roles[i].At, "role %s =", p.names[p.roles[i]])
		p.policy(p.roles[i].Body, 1)
	}
	return p.String()
}

type printer struct {
	strings.Builder
	places Places
	of     *Switch
	roles  []*Role
	names  map[*Role]string
	uses   map[string]int
}

func list(terms []*term.Term) string {
	texts := make([]string, len(terms))
	for i, t := range terms {
		texts[i] = Text(t)
	}
	return strings.Join(texts, ", ")
}

func (p *printer) port(role string, number *term.Term) string {
	if number == nil {
		return role
	}
	return fmt.Sprintf("%s[%s]", role, Text(number))
}

func (p *printer) line(depth int, at diag.Span, format string, args ...any) {
	text := strings.Repeat("    ", depth) + fmt.Sprintf(format, args...)
	if at.File != nil {
		text = fmt.Sprintf("%-70s  // %s", text, p.places.Of(at))
	}
	p.WriteString(text + "\n")
}

// name tells apart the lowerings of one role, since each may end differently.
func (p *printer) name(r *Role) string {
	if p.names[r] == "" {
		p.names[r], p.roles = r.Name+strings.Repeat("'", p.uses[r.Name]), append(p.roles, r)
		p.uses[r.Name]++
	}
	return p.names[r]
}

func (p *printer) policy(policy Policy, depth int) {
	at, nowhere := policy.Span(), diag.Span{}
	switch s := policy.(type) {
	case *Filter:
		p.line(depth, at, "filter %s", Text(s.Cond))
	case *Count:
		p.line(depth, at, "count %s where %s", s.Query.Name, Text(s.Cond))
	case *Require:
		p.line(depth, at, "require %s", Text(s.Cond))
	case *Assign:
		p.line(depth, at, "%s := %s", list(s.Vars), list(s.Values))
	case *Seq:
		if len(s.Parts) == 0 {
			p.line(depth, nowhere, "id")
		}
		for _, part := range s.Parts {
			p.policy(part, depth)
		}
	case *Union:
		p.line(depth, at, "union")
		for i, part := range s.Parts {
			if i > 0 {
				p.line(depth, nowhere, "+")
			}
			p.policy(part, depth+1)
		}
	case *If:
		p.line(depth, at, "if %s", Text(s.Cond))
		p.policy(s.Then, depth+1)
		if seq, ok := s.Else.(*Seq); !ok || len(seq.Parts) > 0 {
			p.line(depth, nowhere, "else")
			p.policy(s.Else, depth+1)
		}
	case *Fork:
		p.line(depth, at, "union over %s where %s", list(s.Vars), Text(s.Cond))
		p.policy(s.Body, depth+1)
	case *Send:
		p.line(depth, at, "goto %s", p.name(s.Role))
	case *Output:
		linked := ""
		if s.Linked {
			linked = " if linked"
		}
		p.line(depth, nowhere, "output %s%s", p.port(p.of.Decl.Ports[s.Pair].Out.Name, s.Port), linked)
	}
}
