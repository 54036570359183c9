package smt

import (
	"errors"

	"coconet/internal/term"
)

// sort is how a term is given to the solver. A later sort allows fewer operations, and is faster.
type sort uint8

const (
	bits    sort = iota
	integer      // for == and <
	opaque       // for == alone. It does not bound the number of values, which can only add models
)

// narrowestAbstract keeps the solver from assuming more values than a small type has.
const narrowestAbstract = 8

// ErrSorts means that a term is used in a way that the sort it was given does not
// allow. The Sorts have learned from it, so a new session will get further.
var ErrSorts = errors.New("the solver session must start again with other sorts")

// Sorts puts terms that meet, in a comparison or as arguments of one function,
// into a class, and gives each class the fastest sort that allows its operations.
// So a counter of 8 bits does not make bits of all port numbers. The zero value
// knows no terms. Sessions on one goroutine may share a Sorts.
type Sorts struct {
	terms   map[*term.Term]*class // a constant has no class: it takes the sort of its place
	symbols map[*term.Symbol][]*class
	changes int // to the sorts of classes that a session has used
}

type class struct {
	parent *class
	sort   sort
	used   bool
}

func newClass(width int) *class {
	if width < narrowestAbstract {
		return &class{sort: bits}
	}
	return &class{sort: opaque}
}

func (c *class) root() *class {
	for c.parent != nil {
		if c.parent.parent != nil {
			c.parent = c.parent.parent
		}
		c = c.parent
	}
	return c
}

func (s *Sorts) limit(c *class, most sort) {
	if c = c.root(); c.sort > most {
		if c.sort = most; c.used {
			s.changes++
		}
	}
}

func (s *Sorts) join(c *class, terms ...*term.Term) {
	for _, t := range terms {
		if t.Op == term.Const {
			continue
		}
		if a, b := c.root(), s.terms[t].root(); a != b {
			s.limit(a, b.sort)
			s.limit(b, a.sort)
			b.parent, a.used = a, a.used || b.used
		}
	}
}

// Learn takes note of terms. Showing it samples early spares a session ErrSorts.
func (s *Sorts) Learn(terms ...*term.Term) {
	if s.terms == nil {
		s.terms, s.symbols = map[*term.Term]*class{}, map[*term.Symbol][]*class{}
	}
	for _, t := range terms {
		if t.Op == term.Const || s.terms[t] != nil {
			continue
		}
		s.Learn(t.Args...)
		c := newClass(t.Width)
		switch {
		case t.Sym != nil:
			places := s.places(t.Sym)
			for i, a := range t.Args {
				s.join(places[i], a)
			}
			c = places[len(t.Args)]
		case t.Op == term.Ite:
			s.join(c, t.Args[1:]...)
		case t.Op == term.Eq:
			s.join(newClass(t.Args[0].Width), t.Args...)
		case t.Op == term.Less:
			s.join(&class{sort: integer}, t.Args...)
		case t.Op > term.Less:
			c.sort = bits
			for _, a := range t.Args {
				s.join(&class{sort: bits}, a)
			}
		}
		s.terms[t] = c
	}
}

// places has a class for each parameter of f, and then for its result.
func (s *Sorts) places(f *term.Symbol) []*class {
	if s.symbols[f] == nil {
		for _, width := range f.Params {
			s.symbols[f] = append(s.symbols[f], newClass(width))
		}
		s.symbols[f] = append(s.symbols[f], newClass(f.Width))
	}
	return s.symbols[f]
}

// of is the sort of a term that is not a constant. Without a Sorts, all is bits.
func (s *Sorts) of(t *term.Term) sort {
	if s == nil {
		return bits
	}
	return s.terms[t].use()
}

// ofPlace is the sort of f's ith parameter, or past the last of its result.
func (s *Sorts) ofPlace(f *term.Symbol, i int) sort {
	if s == nil {
		return bits
	}
	return s.symbols[f][i].use()
}

// ofArgument is the sort that t wants its ith argument in.
func (s *Sorts) ofArgument(t *term.Term, i int) sort {
	switch {
	case t.Args[i].Op != term.Const:
		return s.of(t.Args[i])
	case t.Op == term.App:
		return s.ofPlace(t.Sym, i)
	case t.Op == term.Eq || t.Op == term.Less:
		return s.of(t.Args[1-i]) // two constants would have been folded
	case t.Op == term.Ite:
		return s.of(t)
	}
	return bits
}

func (c *class) use() sort {
	c = c.root()
	c.used = true
	return c.sort
}

// Related reports whether comparing two terms of one width would leave their classes as they are.
func (s *Sorts) Related(a, b *term.Term) bool {
	s.Learn(a, b)
	return a.Op == term.Const || b.Op == term.Const || s.terms[a].root() == s.terms[b].root()
}
