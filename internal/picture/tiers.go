package picture

import (
	"cmp"
	"slices"

	"coconet/internal/tree"
)

// assignTiers numbers the nodes by their distance from the edge. So the ends of
// a link are never more than one tier apart, and no link has to pass a row.
func (g *graph) assignTiers() {
	const unreached = -1
	for _, b := range g.boxes {
		b.tier = unreached
	}
	spread := func(queue ...*box) {
		for _, b := range queue {
			b.tier = 1
		}
		for ; len(queue) > 0; queue = queue[1:] {
			for _, b := range queue[0].near {
				if b.tier == unreached {
					b.tier, queue = queue[0].tier+1, append(queue, b)
				}
			}
		}
	}
	spread(g.edgeSwitches()...)
	for _, b := range g.boxes {
		if b.tier == unreached {
			spread(b)
		}
	}
	for _, b := range g.boxes {
		if !b.Decl.Switch && !slices.ContainsFunc(b.near, func(other *box) bool { return other.tier != 1 }) {
			b.tier = 0
		}
	}
}

// edgeSwitches are those with hosts, unless a kind of switch next to theirs has more.
// That keeps a core on top although a gateway is plugged into it. Open ports stand in if there is no host.
func (g *graph) edgeSwitches() (edge []*box) {
	own, ofKind := map[*box]int{}, map[*tree.Node]int{}
	hostless := !slices.ContainsFunc(g.boxes, func(b *box) bool { return !b.Decl.Switch })
	for _, b := range g.boxes {
		for _, p := range b.Ports {
			if b.Decl.Switch && (p.Peer == nil && hostless || p.Peer != nil && !p.Peer.Node.Decl.Switch) {
				own[b]++
				ofKind[b.Decl]++
			}
		}
	}
	inner, linkedToItself := map[*tree.Node]bool{}, map[*tree.Node]bool{}
	for _, b := range g.boxes {
		for _, other := range b.near {
			inner[b.Decl] = inner[b.Decl] || ofKind[other.Decl] > ofKind[b.Decl]
			linkedToItself[b.Decl] = linkedToItself[b.Decl] || other.Decl == b.Decl
		}
	}
	for _, b := range g.boxes {
		// A switch without hosts stays with its kind, unless that kind may span several tiers.
		if ofKind[b.Decl] > 0 && !inner[b.Decl] && (own[b] > 0 || !linkedToItself[b.Decl]) {
			edge = append(edge, b)
		}
	}
	return edge
}

// rows lists the tiers from the bottom, each in an order with few crossings. None is empty.
func (g *graph) rows() [][]*box {
	// The order of the keys is often the designer's own picture, so it stays unless another has shorter links.
	return g.order(slant(g.order(true)) < slant(g.order(false)))
}

// slant sums how far sideways the links between switches run, with every row of one length.
func slant(rows [][]*box) (sum int) {
	const length = 1 << 16
	at := map[*box]int{}
	for _, row := range rows {
		for i, b := range row {
			at[b] = (2*i + 1) * length / len(row)
			for _, other := range b.near {
				if x, placed := at[other]; placed && other.Decl.Switch {
					sum += max(x-at[b], at[b]-x)
				}
			}
		}
	}
	return sum
}

func (g *graph) order(gather bool) (rows [][]*box) {
	for _, b := range g.boxes {
		for len(rows) <= b.tier {
			rows = append(rows, nil)
		}
		if !b.stacked {
			b.x, rows[b.tier] = float64(len(rows[b.tier])), append(rows[b.tier], b)
		}
	}
	rows = slices.DeleteFunc(rows, func(row []*box) bool { return len(row) == 0 })
	// Going down gathers the switches that share parents. Going up then keeps each pod or site together.
	base := max(slices.IndexFunc(rows, func(row []*box) bool { return row[0].tier == 1 }), 0)
	for i := len(rows) - 2; gather && i >= base; i-- {
		follow(rows[i], rows[i+1][0].tier)
	}
	for i := base + 1; i < len(rows); i++ {
		follow(rows[i], rows[i-1][0].tier)
	}
	if base > 0 {
		follow(rows[0], 1)
	}
	return rows
}

// follow sorts a row by where its neighbours in another tier are.
func follow(row []*box, tier int) {
	aim(row, tier)
	slices.SortStableFunc(row, func(a, b *box) int { return cmp.Compare(a.x, b.x) })
	for i, b := range row {
		b.x = float64(i)
	}
}

// aim moves each box to the mean of its neighbours in another tier. One with none joins the box before it.
func aim(row []*box, tier int) {
	last := 0.0
	for _, b := range row {
		sum, count := 0.0, 0.0
		for _, other := range b.near {
			if other.tier == tier {
				sum, count = sum+other.x, count+1
			}
		}
		if count > 0 {
			last = sum / count
		}
		b.x = last
	}
}
