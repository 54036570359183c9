package query

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"coconet/internal/table"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const (
	// smallVolume is about as many values as can be tried while a solver starts.
	smallVolume = 1 << 16
	// largeVolume is as many as are tried where the solver is of no help.
	largeVolume = 1 << 22
	maxUnfolded = 256
)

// pauses are the numbers of unfoldings after which other means are tried. A
// recursion that follows tables ends by itself, but one that counts may not.
var pauses = [...]int{16, 64, maxUnfolded}

// residue searches a region where no table and no comparison with a known value is left to split.
func (s *search) residue() error {
	open := s.openUnder(s.goal)
	vars := s.openVars(open)
	if len(vars) == 0 {
		return s.skip(s.stuck)
	}
	bySize := func(a, b *node) int { return cmp.Compare(a.domain.size(), b.domain.size()) }
	size := volume(vars)
	if size <= s.mostTried {
		return s.enumerate(slices.MinFunc(vars, bySize))
	}
	recursive := s.unfoldable(open)
	if recursive != nil && !slices.Contains(pauses[:], s.unfolded) {
		return s.exploreUnfolded(recursive)
	}
	point, err := s.probe(vars)
	if err != nil {
		return err
	}
	if point != nil && !s.all {
		return s.exploreAtAll(vars, point)
	}
	if point == nil {
		settled, err := s.solve(vars)
		switch {
		case settled:
			return err
		case err != nil && size <= largeVolume:
			return s.enumerate(slices.MinFunc(vars, bySize))
		case err == errOpaque && recursive != nil && s.unfolded < maxUnfolded:
			return s.exploreUnfolded(recursive)
		case err != nil:
			return s.skip(err)
		}
	}
	// Solutions are too many to ask for one by one, so halve the region.
	widest := slices.MaxFunc(vars, bySize)
	return s.branch(cut{v: widest, bit: decidingBit(&widest.domain.hull, new(table.Any(widest.bits())))})
}

func (s *search) enumerate(v *node) error {
	for x := range v.domain.values() {
		if err := s.exploreAt(v, x); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) assignAll(vars []*node, point tree.Value) {
	for i, v := range vars {
		s.assign(v, point[i])
	}
}

func (s *search) exploreAtAll(vars []*node, point tree.Value) error {
	defer s.undo(len(s.trail))
	s.assignAll(vars, point)
	return s.explore()
}

// solvedBy reports whether the goal is known to be true at a point.
func (s *search) solvedBy(vars []*node, point tree.Value) bool {
	defer s.undo(len(s.trail))
	s.assignAll(vars, point)
	return s.eval(s.goal) && !s.goal.value.IsZero()
}

// probe tries a few points, small values first, and returns one that is a
// solution or else nil. It spares the solver easy cases, and proves nothing by failing.
func (s *search) probe(vars []*node) (tree.Value, error) {
	const tries = 24
	random := rand.New(rand.NewPCG(1, 1))
	point := make(tree.Value, len(vars))
	for try := range tries {
		for i, v := range vars {
			offset := word.Word{Hi: random.Uint64(), Lo: random.Uint64()}.Trunc(min(try*try/4, v.bits()))
			point[i] = v.domain.from(v.domain.hull.Lo.Add(offset))
		}
		s.stuck = nil
		if s.solvedBy(vars, point) {
			return point, nil
		}
		if err := s.tick(); err != nil || s.stuck != nil {
			return nil, err
		}
	}
	return nil, nil
}

// unfoldable is a recursive call that waits for variables, or nil.
func (s *search) unfoldable(open []*node) *call {
	var best *call
	bestDepth := 0
	for _, n := range open {
		c := n.call
		if c == nil || c.table != nil || !slices.ContainsFunc(c.args, func(a *node) bool { return !s.eval(a) }) {
			continue
		}
		// The shallowest goes first, so that one endless descent does not starve the others.
		depth := 0
		for outer := c.caller; outer != nil; outer = outer.caller {
			depth++
		}
		if best == nil || depth < bestDepth {
			best, bestDepth = c, depth
		}
	}
	return best
}

func (s *search) exploreUnfolded(c *call) error {
	s.unfolded++
	defer func() { s.unfolded-- }()
	s.unfold(c)
	return s.explore()
}

// unfold replaces a recursive call by its body. A call that repeats one that it
// is inside of is undefined instead: if it is ever made, that one never ends.
func (s *search) unfold(c *call) {
	same := func(a, b *node) bool {
		if s.eval(a) && s.eval(b) {
			return a.value == b.value
		}
		return a.resolved() == b.resolved()
	}
	for outer := c.caller; outer != nil; outer = outer.caller {
		if outer.f == c.f && slices.EqualFunc(outer.args, c.args, same) {
			s.answer(c, nil)
			s.epoch++
			return
		}
	}
	for leaf, n := range s.bodyOf(c) {
		if result := c.results[leaf]; result != nil {
			s.equate(result, n)
		}
	}
}
