package verify

import (
	"context"
	"fmt"
	"math"
)

// bit is a Boolean function of the variables, as a reduced ordered binary
// decision diagram: a node's index, and in the lowest place whether it is
// negated. Two bits of one manager are the same function if they are equal.
type bit uint32

const (
	no  bit = 0
	yes bit = 1
)

func (a bit) not() bit       { return a ^ 1 }
func (a bit) constant() bool { return a <= yes }

func bitOf(b bool) bit {
	if b {
		return yes
	}
	return no
}

type node struct {
	level     int32
	low, high bit // low is never negated
}

type memo struct{ cond, then, otherwise, result bit }

// manager owns diagrams, and frees none: drop it to free them all.
type manager struct {
	ctx      context.Context
	order    *order
	nodes    []node
	unique   []uint32 // indexes of nodes, by open addressing
	memos    []memo
	maxNodes int
	steps    int
}

const maxSteps = 1 << 30

// stop is the panic that unwinds a proof which cannot go on. attempt recovers it.
type stop struct{ err error }

// limit is why a switch is undecided.
type limit string

func (l limit) Error() string { return string(l) }

func giveUp(format string, args ...any) { panic(stop{limit(fmt.Sprintf(format, args...))}) }

func newManager(ctx context.Context, o *order, maxNodes int) *manager {
	m := &manager{ctx: ctx, order: o, nodes: []node{{level: math.MaxInt32}}, maxNodes: maxNodes}
	m.resize(1 << 14)
	return m
}

func hash(a, b, c uint32) int {
	h := (uint64(a)<<32|uint64(b))*0x9e3779b97f4a7c15 + uint64(c)*0xc2b2ae3d27d4eb4f
	return int((h ^ h>>32) * 0x9e3779b97f4a7c15 >> 33)
}

func (m *manager) resize(size int) {
	m.unique, m.memos = make([]uint32, size), make([]memo, min(size/2, 1<<21))
	for i := 1; i < len(m.nodes); i++ {
		*m.slot(m.nodes[i]) = uint32(i)
	}
}

func (m *manager) slot(n node) *uint32 {
	for i := hash(uint32(n.low), uint32(n.high), uint32(n.level)); ; i++ {
		if s := &m.unique[i&(len(m.unique)-1)]; *s == 0 || m.nodes[*s] == n {
			return s
		}
	}
}

func (m *manager) branch(level int32, low, high bit) bit {
	if low == high {
		return low
	}
	negated := low & 1
	n := node{level, low ^ negated, high ^ negated}
	s := m.slot(n)
	index := *s
	if index == 0 {
		if len(m.nodes) >= m.maxNodes {
			giveUp("the proof needs more than %d diagram nodes", m.maxNodes)
		}
		index = uint32(len(m.nodes))
		*s, m.nodes = index, append(m.nodes, n)
		if 2*len(m.nodes) > len(m.unique) {
			m.resize(2 * len(m.unique))
		}
	}
	return bit(index<<1) ^ negated
}

func (m *manager) variable(v int) bit { return m.branch(m.order.levels[v], no, yes) }
func (m *manager) level(a bit) int32  { return m.nodes[a>>1].level }

// cofactors is a where the variable of a level, which is not below a's own, is false and true.
func (m *manager) cofactors(a bit, level int32) (low, high bit) {
	if n := m.nodes[a>>1]; n.level == level {
		return n.low ^ a&1, n.high ^ a&1
	}
	return a, a
}

func (m *manager) ite(cond, then, otherwise bit) bit {
	if cond&1 == 1 {
		cond, then, otherwise = cond.not(), otherwise, then
	}
	if cond == no {
		return otherwise
	}
	if then>>1 == cond>>1 {
		then = bitOf(then == cond)
	}
	if otherwise>>1 == cond>>1 {
		otherwise = bitOf(otherwise != cond)
	}
	switch {
	case then == otherwise:
		return then
	case then.constant() && otherwise.constant():
		return cond ^ otherwise
	}
	negated := otherwise & 1
	then, otherwise = then^negated, otherwise^negated
	h := hash(uint32(cond), uint32(then), uint32(otherwise))
	if e := &m.memos[h&(len(m.memos)-1)]; e.cond == cond && e.then == then && e.otherwise == otherwise {
		return e.result ^ negated
	}
	m.step()
	level := min(m.level(cond), m.level(then), m.level(otherwise))
	c0, c1 := m.cofactors(cond, level)
	t0, t1 := m.cofactors(then, level)
	o0, o1 := m.cofactors(otherwise, level)
	result := m.branch(level, m.ite(c0, t0, o0), m.ite(c1, t1, o1))
	m.memos[h&(len(m.memos)-1)] = memo{cond, then, otherwise, result}
	return result ^ negated
}

func (m *manager) step() {
	if m.steps++; m.steps&0xfff != 0 {
		return
	}
	if err := m.ctx.Err(); err != nil {
		panic(stop{err})
	}
	if m.steps > maxSteps {
		giveUp("the proof needs more than %d steps", maxSteps)
	}
}

func (m *manager) and(a, b bit) bit { return m.ite(min(a, b), max(a, b), no) }
func (m *manager) or(a, b bit) bit  { return m.and(a.not(), b.not()).not() }
func (m *manager) xor(a, b bit) bit { return m.ite(a, b.not(), b) }

// union joins by halves, which makes far fewer nodes than one by one.
func (m *manager) union(bits []bit) bit {
	switch len(bits) {
	case 0:
		return no
	case 1:
		return bits[0]
	}
	return m.or(m.union(bits[:len(bits)/2]), m.union(bits[len(bits)/2:]))
}

// overlap is the union of bits, and where two or more of them hold.
func (m *manager) overlap(bits []bit) (some, several bit) {
	if len(bits) < 2 {
		return m.union(bits), no
	}
	a, inA := m.overlap(bits[:len(bits)/2])
	b, inB := m.overlap(bits[len(bits)/2:])
	return m.or(a, b), m.or(m.and(a, b), m.or(inA, inB))
}

// example gives each variable a value such that a, which is not no, holds. It prefers zeros.
func (m *manager) example(a bit) []bit {
	values := make([]bit, len(m.order.levels))
	for !a.constant() {
		level := m.level(a)
		low, high := m.cofactors(a, level)
		if a = low; low == no {
			a, values[m.order.variables[level]] = high, yes
		}
	}
	return values
}
