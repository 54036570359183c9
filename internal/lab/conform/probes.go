package conform

import (
	"context"
	"math/rand/v2"
	"slices"

	"coconet/internal/config"
	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Class says how a frame was found.
type Class string

const (
	Witness  Class = "witness"   // the top level can deliver it
	NearMiss Class = "near miss" // a witness from another port, or with one field or header changed
	Random   Class = "random"
)

// Probe is a frame to send.
type Probe struct {
	lab.Frame
	Class Class
}

// generator finds frames that tell something about one configured design.
type generator struct {
	*rand.Rand
	oracle   *oracle.Oracle
	snapshot *config.Snapshot
	edges    []*topology.Port

	names     map[*topology.Port][]word.Word // values that a port may be known by
	constants []word.Word                    // of the design and its configuration
}

func newGenerator(ctx context.Context, snapshot *config.Snapshot, settings project.Settings, seed uint64) (*generator, error) {
	o, err := oracle.New(ctx, snapshot, settings)
	if err != nil {
		return nil, err
	}
	return &generator{Rand: rand.New(rand.NewPCG(seed, 0)), oracle: o, snapshot: snapshot, edges: o.Edges()}, nil
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

// probes spends up to half of count on witnesses. It exceeds count only to send at every edge.
func (g *generator) probes(ctx context.Context, count int, report *Report) ([]Probe, error) {
	all, err := g.witnesses(ctx, report)
	if err != nil {
		return nil, err
	}
	all = g.spread(all)
	g.collectValues(all)
	for _, w := range all {
		report.Connected[w.pair()] = true
	}

	var probes []Probe
	used := map[*topology.Port]bool{}
	add := func(class Class, from *topology.Port, frame []byte) bool {
		if frame == nil || !g.isSound(frame) {
			return false
		}
		probes, used[from] = append(probes, Probe{lab.Frame{At: from.Endpoint(), Data: frame}, class}), true
		return true
	}
	var kept, again, later []witness
	hasRoom := func() bool { return 2*len(probes) < count && ctx.Err() == nil }
	try := func(w witness) {
		if add(Witness, w.from, g.frame(w.packet)) {
			kept, report.Tried[w.pair()] = append(kept, w), true
		}
	}
	// Every pair gets one of its ways before any gets a second.
	for i := 0; i < len(all) && hasRoom(); i++ {
		if report.Tried[all[i].pair()] {
			again = append(again, all[i])
			continue
		}
		ways := append(g.otherWays(ctx, all[i]), all[i])
		first := g.IntN(len(ways))
		try(ways[first])
		later = append(later, slices.Delete(ways, first, first+1)...)
	}
	for i := 0; i < len(again) && hasRoom(); i++ {
		try(again[i])
		later = append(later, g.otherWays(ctx, again[i])...)
	}
	for i := 0; i < len(later) && hasRoom(); i++ {
		try(later[i])
	}
	for tries := 20 * count; len(probes) < count && tries > 0 && ctx.Err() == nil; tries-- {
		from := pick(g.Rand, g.edges)
		if len(kept) == 0 || g.IntN(5) == 0 {
			add(Random, from, g.randomFrame(from))
			continue
		}
		switch w := pick(g.Rand, kept); g.IntN(6) {
		case 0:
			add(NearMiss, from, g.frame(w.packet))
		case 1:
			add(NearMiss, w.from, g.disguise(g.frame(w.packet)))
		default:
			packet, i := slices.Clone(w.packet), g.IntN(len(w.packet))
			if packet[i] = g.value(i, w.from, pick(g.Rand, kept).packet[i], packet[i]); packet[i] != w.packet[i] {
				add(NearMiss, w.from, g.frame(packet))
			}
		}
	}
	for _, from := range g.edges {
		for !used[from] && ctx.Err() == nil {
			add(Random, from, g.randomFrame(from))
		}
	}
	return probes, ctx.Err()
}

// collectValues takes as a port's names its keys, and the fields of a few packets that it can send.
func (g *generator) collectValues(witnesses []witness) {
	const mostNames = 12
	g.names = map[*topology.Port][]word.Word{}
	name := func(p *topology.Port, values ...word.Word) {
		for _, v := range values {
			if len(g.names[p]) < mostNames && !slices.Contains(g.names[p], v) {
				g.names[p] = append(g.names[p], v)
			}
		}
	}
	for _, p := range g.edges {
		name(p, oracle.Sender(p).Keys...)
	}
	for _, w := range witnesses {
		name(w.from, w.packet...)
	}

	g.constants = []word.Word{{}}
	collect := func(e tree.Expr) {
		if c, ok := e.(*tree.Const); ok {
			g.constants = append(g.constants, c.Value...)
		}
	}
	for _, def := range g.snapshot.InForce() {
		tree.WalkExpr(def.Body, collect)
		for _, row := range def.Rows {
			g.constants = append(g.constants, row.Value...)
			for _, key := range row.Keys {
				g.constants = append(g.constants, key.Bits, key.Lo, key.Hi)
			}
		}
	}
	for _, body := range g.snapshot.Level().Bodies {
		tree.WalkStmt(body.Stmt, func(s tree.Stmt) {
			for _, e := range tree.ExprsOf(s) {
				tree.WalkExpr(e, collect)
			}
		})
	}
	slices.SortFunc(g.constants, word.Word.Cmp)
	g.constants = slices.Compact(g.constants)
}

// suits reports whether a value fits a leaf.
func (g *generator) suits(leaf int, value word.Word) bool { return value.Len() <= g.width(leaf) }

func (g *generator) width(leaf int) int { return max(g.oracle.Binding.Leaves[leaf].Width, 1) }

// value is a likely one for a leaf of a packet that is sent at from. Another
// packet has the value other there, and this one has had old.
func (g *generator) value(leaf int, from *topology.Port, other, old word.Word) word.Word {
	width := g.width(leaf)
	among := func(values []word.Word) word.Word {
		if values = slices.DeleteFunc(slices.Clone(values), func(v word.Word) bool { return !g.suits(leaf, v) }); len(values) > 0 {
			return pick(g.Rand, values)
		}
		return other
	}
	switch g.IntN(10) {
	case 0, 1:
		return other
	case 2:
		return among(g.names[from])
	case 3, 4:
		return among(g.names[pick(g.Rand, g.edges)])
	case 5, 6:
		fitting, _ := slices.BinarySearchFunc(g.constants, word.Ones(width), word.Word.Cmp)
		return pick(g.Rand, g.constants[:min(fitting+1, len(g.constants))]).Add(word.Of(g.Uint64N(4) / 3)).Trunc(width)
	case 7:
		return old.Xor(word.Of(1).Shl(g.IntN(width))) // finds a mask that is too short
	case 8:
		return pick(g.Rand, []word.Word{{}, word.Ones(width)})
	}
	return word.Word{Hi: g.Uint64(), Lo: g.Uint64()}.Trunc(width)
}
