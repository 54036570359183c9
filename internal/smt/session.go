// Package smt holds incremental sessions with a solver process that speaks
// SMT-LIB. Quantifier-free terms go in; sat with a model, or unsat, comes out.
// Any other answer, and any failure of the process, is an error.
package smt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"coconet/internal/term"
	"coconet/internal/word"
)

// ErrUnknown means that the solver gave up.
var ErrUnknown = errors.New("the solver gave up")

// Options choose the solver and bound it. Time is bounded by the context.
type Options struct {
	Solver string // "z3", the default, or "cvc5"
	Memory int64  // in bytes; zero for no cap

	Sorts *Sorts // nil gives the solver every term as bits, and never ErrSorts
	Pool  *Pool  // if set, it lends the process, in place of Solver and Memory
}

// Session takes the terms of one Manager. It is not safe for concurrent use.
type Session struct {
	*printer
	process *process
	close   func()
	assumed []*term.Term
}

// Start runs a solver until ctx ends or the session is closed.
func Start(ctx context.Context, o Options) (*Session, error) {
	if o.Pool != nil {
		return o.Pool.session(ctx, o.Sorts)
	}
	p, err := startProcess(ctx, cmp.Or(o.Solver, "z3"), o.Memory)
	if err != nil {
		return nil, err
	}
	s := &Session{printer: newPrinter(o.Sorts), process: p, close: p.close}
	s.out.WriteString(preamble(o.Solver))
	return s, nil
}

func preamble(solver string) string {
	text := "(set-option :produce-models true)\n(set-option :produce-unsat-assumptions true)\n"
	if solver == "cvc5" {
		text += "(set-logic QF_UFBVLIA)\n" // a name that Z3 does not know
	}
	return text
}

// Close ends the solver, or gives it back to its pool.
func (s *Session) Close() { s.close() }

// Assert adds a fact for good.
func (s *Session) Assert(t *term.Term) { s.assert(t) }

// Declare has every later Model give these variables a value, though no fact may hold them.
func (s *Session) Declare(vars ...*term.Term) {
	for _, v := range vars {
		s.condition(v)
	}
}

func (s *Session) ask(command string) (string, error) {
	if s.stale() {
		return "", ErrSorts
	}
	s.out.WriteString(command + "\n")
	defer s.out.Reset()
	return s.process.ask(s.out.Bytes())
}

// Check reports whether the facts can hold together with the assumed conditions.
func (s *Session) Check(assumed ...*term.Term) (bool, error) {
	s.assumed = assumed
	command := "(check-sat)"
	if len(assumed) > 0 {
		names := make([]string, len(assumed))
		for i, t := range assumed {
			names[i] = s.atom(t)
		}
		command = "(check-sat-assuming (" + strings.Join(names, " ") + "))"
	}
	answer, err := s.ask(command)
	switch {
	case err != nil:
		return false, err
	case answer == "unknown":
		return false, ErrUnknown
	case answer != "sat" && answer != "unsat":
		return false, s.process.failure(fmt.Errorf("it answered %.80q", answer))
	}
	return answer == "sat", nil
}

// Core is those of the assumed conditions that made the last Check fail.
func (s *Session) Core() ([]*term.Term, error) {
	answer, err := s.ask("(get-unsat-assumptions)")
	names := strings.Fields(strings.Trim(answer, "()"))
	return slices.DeleteFunc(slices.Clone(s.assumed), func(t *term.Term) bool {
		return !slices.Contains(names, s.texts[t])
	}), err
}

// Model gives a value to every Var and App that the solver has seen. It is
// valid just after a Check that succeeded.
func (s *Session) Model() (map[*term.Term]word.Word, error) {
	var asked []*term.Term
	for width := range word.MaxWidth + 1 {
		asked = append(asked, s.constants[width]...)
	}
	asked = append(asked, s.leaves...)
	model := make(map[*term.Term]word.Word, len(asked))
	if len(asked) == 0 {
		return model, nil
	}
	names := make([]string, len(asked))
	for i, t := range asked {
		names[i] = s.texts[t]
	}
	answer, err := s.ask("(get-value (" + strings.Join(names, " ") + "))")
	if err != nil {
		return nil, err
	}
	texts := valueTexts(answer)
	if len(texts) != len(asked) {
		return nil, s.process.failure(fmt.Errorf("it gave %d values for %d terms", len(texts), len(asked)))
	}
	elements := numbering{named: map[string]word.Word{}, used: map[int]map[word.Word]bool{}}
	for i, t := range asked {
		v, ok := word.Word{}, false
		if t.Op == term.Const || s.sorts.of(t) == opaque {
			if v = elements.number(t, texts[i]); v.Len() > t.Width {
				s.sorts.limit(s.sorts.terms[t], integer)
				return nil, ErrSorts
			}
		} else if v, ok = parseValue(texts[i]); !ok {
			return nil, s.process.failure(fmt.Errorf("it gave the value %.80q", texts[i]))
		}
		model[t] = v
	}
	return model, nil
}

// numbering turns the elements of uninterpreted sorts into small distinct numbers.
type numbering struct {
	named map[string]word.Word
	used  map[int]map[word.Word]bool
}

// firstElement makes addresses look like addresses: 10.0.0.1 and 02:00:00:00:00:01.
// Other widths start at 1, since zero is what functions give by default.
var firstElement = map[int]uint64{32: 0x0a000001, 48: 0x020000000001}

// number must see the constants first, since they keep their own values.
func (n numbering) number(t *term.Term, element string) word.Word {
	if v, known := n.named[element]; known {
		return v
	}
	if n.used[t.Width] == nil {
		n.used[t.Width] = map[word.Word]bool{}
	}
	v := t.Value
	if t.Op != term.Const {
		for v = word.Of(cmp.Or(firstElement[t.Width], 1)); n.used[t.Width][v]; {
			v = v.Add(word.Of(1))
		}
	}
	n.named[element], n.used[t.Width][v] = v, true
	return v
}

// valueTexts cuts the values out of ((name value) (name value) ...).
func valueTexts(answer string) []string {
	var texts []string
	depth, start := 0, 0
	for i := range len(answer) {
		switch answer[i] {
		case '(':
			if depth++; depth == 2 {
				start = i + 1
			}
		case ')':
			if depth--; depth == 1 {
				pair := answer[start:i]
				texts = append(texts, strings.TrimSpace(pair[strings.IndexAny(pair, " \n")+1:]))
			}
		}
	}
	return texts
}

func parseValue(text string) (word.Word, bool) {
	base := 10
	switch {
	case text == "true" || text == "false":
		return word.Bool(text == "true"), true
	case strings.HasPrefix(text, "#x"):
		base, text = 16, text[2:]
	case strings.HasPrefix(text, "#b"):
		base, text = 2, text[2:]
	}
	n, ok := new(big.Int).SetString(text, base)
	if !ok {
		return word.Word{}, false
	}
	return word.FromBig(n)
}
