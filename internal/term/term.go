// Package term holds hash-consed, typed terms over bools and bit vectors, with
// uninterpreted functions. A Manager simplifies terms as it builds them and
// interns them, so two terms of one Manager are the same if their pointers are.
package term

import (
	"encoding/binary"
	"fmt"
	"strings"

	"coconet/internal/word"
)

// Op is what a term does with its arguments.
type Op uint8

const (
	Const Op = iota
	Var
	App
	Not
	And // two or more arguments, ordered by ID, none itself an And
	Or  // likewise
	Ite
	Eq
	Less
	MulFits // the product of the two arguments does not wrap
	Add
	Sub
	Mul
	Rem
	BitAnd
	BitOr
	BitXor
	Shl // the count has the width of the value
	Shr
	Concat
	Extract
)

var opNames = [...]string{
	Not: "not", And: "and", Or: "or", Ite: "ite", Eq: "==", Less: "<", MulFits: "fits*", Add: "+", Sub: "-", Mul: "*",
	Rem: "%", BitAnd: "&", BitOr: "|", BitXor: "^", Shl: "<<", Shr: ">>", Concat: "++",
}

// Bool is the Width of a condition.
const Bool = 0

// Symbol is a variable, or a function with no definition. Its identity is its
// address, and it belongs to no Manager.
type Symbol struct {
	Name   string
	Params []int // widths
	Width  int
}

// Term is immutable. An argument always has a smaller ID than its parent.
type Term struct {
	ID    int
	Op    Op
	Width int
	Args  []*Term
	Value word.Word // of a Const
	Sym   *Symbol   // of a Var or an App
	Lo    int       // the lowest bit that an Extract keeps
}

// Manager owns terms. It is not safe for concurrent use. It frees nothing
// itself: drop it to free its terms, and use Rewrite to move some to another.
type Manager struct {
	True, False *Term

	terms map[identity]*Term
	key   []byte
}

type identity struct {
	op        Op
	width, lo uint8
	value     word.Word
	sym       *Symbol
	args      string
}

// NewManager makes an empty Manager.
func NewManager() *Manager {
	m := &Manager{terms: map[identity]*Term{}}
	m.False = m.intern(Term{Op: Const})
	m.True = m.intern(Term{Op: Const, Value: word.Of(1)})
	return m
}

// Len is one more than the largest ID so far.
func (m *Manager) Len() int { return len(m.terms) }

func (m *Manager) intern(t Term) *Term {
	m.key = m.key[:0]
	for _, a := range t.Args {
		m.key = binary.LittleEndian.AppendUint32(m.key, uint32(a.ID))
	}
	id := identity{t.Op, uint8(t.Width), uint8(t.Lo), t.Value, t.Sym, string(m.key)}
	if known := m.terms[id]; known != nil {
		return known
	}
	made := &Term{len(m.terms), t.Op, t.Width, append([]*Term(nil), t.Args...), t.Value, t.Sym, t.Lo}
	m.terms[id] = made
	return made
}

// Const is v cut to width. For Bool it is True or False.
func (m *Manager) Const(v word.Word, width int) *Term {
	if width == Bool {
		return m.Bool(!v.IsZero())
	}
	return m.intern(Term{Op: Const, Width: width, Value: v.Trunc(width)})
}

// Bool is True or False.
func (m *Manager) Bool(b bool) *Term {
	if b {
		return m.True
	}
	return m.False
}

// NewVar makes a variable that differs from all others, whatever its name.
func (m *Manager) NewVar(name string, width int) *Term {
	return m.intern(Term{Op: Var, Width: width, Sym: &Symbol{Name: name, Width: width}})
}

// App applies an uninterpreted function.
func (m *Manager) App(f *Symbol, args ...*Term) *Term {
	return m.intern(Term{Op: App, Width: f.Width, Sym: f, Args: args})
}

// String is for people. It repeats shared parts, so it suits small terms only.
func (t *Term) String() string {
	args := make([]string, len(t.Args))
	for i, a := range t.Args {
		args[i] = a.String()
	}
	switch t.Op {
	case Const:
		if t.Width == Bool {
			return fmt.Sprint(!t.Value.IsZero())
		}
		return t.Value.String()
	case Var:
		return t.Sym.Name
	case App:
		return t.Sym.Name + "(" + strings.Join(args, ", ") + ")"
	case Not:
		return "not " + args[0]
	case Ite:
		return fmt.Sprintf("(if %s then %s else %s)", args[0], args[1], args[2])
	case Extract:
		return fmt.Sprintf("%s[%d:%d]", args[0], t.Lo+t.Width-1, t.Lo)
	}
	return "(" + strings.Join(args, " "+opNames[t.Op]+" ") + ")"
}
