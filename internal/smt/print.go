package smt

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"coconet/internal/term"
	"coconet/internal/word"
)

// printer writes terms as SMT-LIB commands, and declares each thing once.
//
// Applications and long terms get a constant of their own. That keeps the text
// linear in the size of the term graph, and makes reading a model cheap.
// define-fun would do the same, but Z3 expands it again at every use.
type printer struct {
	out     bytes.Buffer
	texts   map[*term.Term]string
	symbols map[*term.Symbol]string
	leaves  []*term.Term // every Var and App so far, arguments first

	sorts     *Sorts
	changes   int                  // that sorts had seen when printing began
	constants map[int][]*term.Term // of each opaque width; present once its sort is declared
}

// longestInline is the most text that is repeated where a term is used again.
const longestInline = 60

func newPrinter(sorts *Sorts) *printer {
	p := &printer{
		texts: map[*term.Term]string{}, symbols: map[*term.Symbol]string{},
		sorts: sorts, constants: map[int][]*term.Term{},
	}
	if sorts != nil {
		p.changes = sorts.changes
	}
	return p
}

// stale reports that something has been printed with a sort that it no longer has.
func (p *printer) stale() bool { return p.sorts != nil && p.sorts.changes != p.changes }

// condition is the text of a whole fact or assumption.
func (p *printer) condition(t *term.Term) string {
	if t.Op == term.Const {
		return t.String()
	}
	if p.sorts != nil {
		p.sorts.Learn(t)
	}
	return p.text(t)
}

var operators = [...]string{
	term.Not: "not", term.And: "and", term.Or: "or", term.Ite: "ite", term.Eq: "=", term.Less: "bvult",
	term.Add: "bvadd", term.Sub: "bvsub", term.Mul: "bvmul", term.Rem: "bvurem", term.BitAnd: "bvand",
	term.BitOr: "bvor", term.BitXor: "bvxor", term.Shl: "bvshl", term.Shr: "bvlshr", term.Concat: "concat",
}

func (p *printer) assert(t *term.Term) {
	text := p.condition(t)
	p.out.WriteString("(assert " + text + ")\n")
}

func (p *printer) text(t *term.Term) string {
	text, known := p.texts[t]
	if !known {
		text = p.compose(t)
		if t.Op == term.App || len(text) > longestInline {
			text = p.name(t, text)
		}
		if t.Op == term.App || t.Op == term.Var {
			p.leaves = append(p.leaves, t)
			if p.sorts.of(t) == integer {
				fmt.Fprintf(&p.out, "(assert (<= 0 %s %s))\n", text, word.Ones(t.Width))
			}
		}
		p.texts[t] = text
	}
	return text
}

// atom is a name for t, where SMT-LIB allows no compound term.
func (p *printer) atom(t *term.Term) string {
	text := p.condition(t)
	if text[0] == '(' {
		text = p.name(t, text)
	}
	p.texts[t] = text
	return text
}

func (p *printer) name(t *term.Term, text string) string {
	name, sort := "t"+strconv.Itoa(t.ID), p.sortName(p.sorts.of(t), t.Width)
	p.out.WriteString("(declare-const " + name + " " + sort + ")\n(assert (= " + name + " " + text + "))\n")
	return name
}

func (p *printer) compose(t *term.Term) string {
	args := make([]string, len(t.Args))
	for i, a := range t.Args {
		if a.Op == term.Const {
			args[i] = p.constant(a, p.sorts.ofArgument(t, i))
		} else {
			args[i] = p.text(a)
		}
	}
	head := ""
	switch t.Op {
	case term.Var, term.App:
		if head = p.symbol(t.Sym); len(args) == 0 {
			return head
		}
	case term.Extract:
		head = fmt.Sprintf("(_ extract %d %d)", t.Lo+t.Width-1, t.Lo)
	case term.MulFits:
		w := t.Args[0].Width
		return fmt.Sprintf("(= (_ bv0 %[1]d) ((_ extract %[2]d %[1]d) (bvmul ((_ zero_extend %[1]d) %[3]s) ((_ zero_extend %[1]d) %[4]s))))",
			w, 2*w-1, args[0], args[1])
	default:
		if head = operators[t.Op]; t.Op == term.Less && p.sorts.ofArgument(t, 0) == integer {
			head = "<"
		}
	}
	return "(" + head + " " + strings.Join(args, " ") + ")"
}

func (p *printer) constant(t *term.Term, s sort) string {
	switch {
	case t.Width == term.Bool || s == integer:
		return t.String()
	case s == bits:
		return fmt.Sprintf("(_ bv%s %d)", t.Value, t.Width)
	case p.texts[t] != "":
		return p.texts[t]
	}
	// Constants differ because a function numbers them. That takes one assertion
	// each, where pairwise disequalities would be quadratic.
	name, sort := "k"+strconv.Itoa(t.ID), p.sortName(opaque, t.Width)
	fmt.Fprintf(&p.out, "(declare-const %s %s)\n(assert (= (number%d %s) (_ bv%d 24)))\n", name, sort, t.Width, name, len(p.constants[t.Width]))
	p.constants[t.Width], p.texts[t] = append(p.constants[t.Width], t), name
	return name
}

func (p *printer) symbol(s *term.Symbol) string {
	if name, known := p.symbols[s]; known {
		return name
	}
	plain := strings.Map(func(r rune) rune {
		if r == '.' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' {
			return r
		}
		return '_'
	}, s.Name)
	name := fmt.Sprintf("s%d.%.24s", len(p.symbols), plain)
	params := make([]string, len(s.Params))
	for i, w := range s.Params {
		params[i] = p.sortName(p.sorts.ofPlace(s, i), w)
	}
	sort := p.sortName(p.sorts.ofPlace(s, len(params)), s.Width)
	fmt.Fprintf(&p.out, "(declare-fun %s (%s) %s)\n", name, strings.Join(params, " "), sort)
	p.symbols[s] = name
	return name
}

func (p *printer) sortName(s sort, width int) string {
	if width == term.Bool {
		return "Bool"
	}
	w := strconv.Itoa(width)
	switch s {
	case bits:
		return "(_ BitVec " + w + ")"
	case integer:
		return "Int"
	}
	if _, declared := p.constants[width]; !declared {
		p.constants[width] = nil
		fmt.Fprintf(&p.out, "(declare-sort U%[1]d 0)\n(declare-fun number%[1]d (U%[1]d) (_ BitVec 24))\n", width)
	}
	return "U" + w
}

// Script is a stand-alone query that is unsatisfiable if the facts cannot all hold.
func Script(comment string, facts []*term.Term) string {
	p := newPrinter(nil)
	for line := range strings.Lines(comment) {
		p.out.WriteString("; " + strings.TrimSpace(strings.ReplaceAll(line, "\r", " ")) + "\n")
	}
	p.out.WriteString("(set-logic QF_UFBV)\n")
	for _, t := range facts {
		p.assert(t)
	}
	return p.out.String() + "(check-sat)\n"
}
