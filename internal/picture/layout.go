package picture

import (
	"math"
	"slices"
	"unicode/utf8"

	"coconet/internal/tree"
)

// Sizes, in pixels.
const (
	pageWidth = 1000 // about what a README shows without shrinking it
	gap       = 14   // between two boxes
	rowGap    = 56
	railGap   = 12 // between a stack of hosts and the line that joins them
	stackGap  = 6

	lineHeight = 14
	// The widths of letters are generous means, since the reader's font is unknown.
	smallLetter = 6.6
	boldLetter  = 7.6
)

// stackDepth is the most hosts in one column.
const stackDepth = 8

// layOut places the boxes in rows. If those are too wide for a page and the
// top one is a mesh, whose links would be long arcs, it bends them into rings.
func (g *graph) layOut() (inRings bool) {
	g.measure()
	rows := g.rows()
	if placeRows(rows) <= pageWidth {
		return false
	}
	g.stackHosts(true)
	if placeRows(g.rows()) <= pageWidth || !isMesh(rows[len(rows)-1]) {
		return false
	}
	g.stackHosts(false)
	rows = g.rows()
	placeRings(rows, placeRows(rows))
	return true
}

func isMesh(row []*box) bool {
	return slices.ContainsFunc(row, func(b *box) bool {
		return slices.ContainsFunc(b.near, func(other *box) bool { return other != b && other.tier == b.tier })
	})
}

// measure gives all boxes of one kind the same width.
func (g *graph) measure() {
	widths := map[*tree.Node]float64{}
	for _, b := range g.boxes {
		for i, line := range b.lines {
			width := smallLetter
			if i == len(b.lines)-1 {
				width = boldLetter
			}
			widths[b.Decl] = max(widths[b.Decl], width*float64(utf8.RuneCountInString(line)))
		}
	}
	for _, b := range g.boxes {
		b.width, b.height = max(44, math.Ceil(widths[b.Decl])+12), float64(lineHeight*max(len(b.lines), 2)+6)
		if b.Decl.Switch {
			b.width, b.height = max(60, b.width), b.height+6
		}
	}
}

// stackHosts lists hosts under their switches, or undoes that. It does nothing
// if a host has several links, which would have to cross the lists.
func (g *graph) stackHosts(on bool) {
	if slices.ContainsFunc(g.boxes, func(b *box) bool { return b.tier == 0 && len(b.near) != 1 }) {
		return
	}
	for _, b := range g.boxes {
		b.stack = nil
	}
	for _, b := range g.boxes {
		if b.stacked = on && b.tier == 0; b.stacked {
			b.near[0].stack = append(b.near[0].stack, b)
		}
	}
}

// columns is the number and the width of the columns in b's stack.
func (b *box) columns() (count int, width float64) {
	for _, host := range b.stack {
		width = max(width, railGap+host.width+stackGap)
	}
	return (len(b.stack) + stackDepth - 1) / stackDepth, width
}

// room is the width that b takes in its row.
func (b *box) room() float64 {
	count, width := b.columns()
	return max(b.width, float64(count)*width) + gap
}

func roomOf(row []*box) (room float64) {
	for _, b := range row {
		room += b.room()
	}
	return room
}

// placeRows packs the widest row, and lets the others follow it. It returns that row's width.
func placeRows(rows [][]*box) float64 {
	widest := 0
	for i, row := range rows {
		if roomOf(row) > roomOf(rows[widest]) {
			widest = i
		}
		for _, b := range row {
			b.x = 0
		}
	}
	width := roomOf(rows[widest])
	separate(rows[widest], 0)
	// A row whose boxes all want the middle, as a core's do, still spreads over most of the width.
	place := func(row, beside []*box) {
		aim(row, beside[0].tier)
		separate(row, 0.6*width/float64(len(row)))
	}
	for i := widest + 1; i < len(rows); i++ {
		place(rows[i], rows[i-1])
	}
	for i := widest - 1; i >= 0; i-- {
		place(rows[i], rows[i+1])
	}
	y := 0.0
	for i, row := range rows {
		reach, tallest := 0.0, 0.0
		for _, b := range row {
			b.y, tallest = y, max(tallest, b.height)
			b.placeStack()
			for _, other := range b.near {
				if other.tier > b.tier {
					reach = max(reach, math.Abs(other.x-b.x))
				}
			}
		}
		// Long links need a taller gap, or they would run side by side.
		above := math.Round(min(max(rowGap, reach/5), 3*rowGap))
		if y -= tallest + above; i == len(rows)-1 {
			above = math.Inf(1)
		}
		for _, b := range row {
			b.headroom = above
		}
	}
	return width
}

// separate moves the boxes of a row as little as gives each its room, and at least the pitch.
// Boxes that would collide merge into a run, which is centred on what its members want.
func separate(row []*box, pitch float64) {
	type run struct {
		first      int
		sum, count float64
	}
	var runs []run
	packed, end := make([]float64, len(row)), 0.0
	for i, b := range row {
		room := max(b.room(), pitch)
		packed[i], end = end+room/2, end+room
		r := run{i, b.x - packed[i], 1}
		for len(runs) > 0 {
			last := runs[len(runs)-1]
			if last.sum/last.count < r.sum/r.count {
				break
			}
			r, runs = run{last.first, last.sum + r.sum, last.count + r.count}, runs[:len(runs)-1]
		}
		runs = append(runs, r)
	}
	for _, r := range runs {
		for i := r.first; i < r.first+int(r.count); i++ {
			row[i].x = math.Round(packed[i] + r.sum/r.count)
		}
	}
}

func (b *box) placeStack() {
	count, width := b.columns()
	tallest := 0.0
	for _, host := range b.stack {
		tallest = max(tallest, host.height)
	}
	for i, host := range b.stack {
		depth := (len(b.stack) + count - 1) / count
		host.x = b.x + (float64(i/depth)-float64(count)/2)*width + railGap + host.width/2
		host.y = b.y + b.height/2 + 2*railGap + tallest/2 + float64(i%depth)*(tallest+stackGap)
	}
}

// placeRings turns each row into a ring around the one above, as small as leaves its boxes clear of all others.
func placeRings(rows [][]*box, width float64) {
	for _, row := range rows {
		width = max(width, row[len(row)-1].x-row[0].x+max(row[0].room(), row[len(row)-1].room()))
	}
	var placed []*box
	radius := 0.0
	for _, row := range slices.Backward(rows) {
		angles := make([]float64, len(row))
		for i, b := range row {
			angles[i] = 2 * math.Pi * b.x / width
		}
		// The mesh needs space inside it, and the other rings a visible link.
		radius = max(radius+rowGap+row[0].width/2, roomOf(row)/(2*math.Pi), pageWidth/6)
		for ; ; radius *= 1.02 {
			for i, b := range row {
				b.point = point{math.Round(-radius * math.Sin(angles[i])), math.Round(radius * math.Cos(angles[i]))}
			}
			if !crowded(row, placed) {
				break
			}
		}
		placed = append(placed, row...)
	}
}

// crowded reports whether a box of a ring touches the next, or one that is already placed.
func crowded(ring, placed []*box) bool {
	for i, b := range ring {
		touches := func(other *box) bool {
			return other != b && math.Abs(b.x-other.x) < (b.width+other.width)/2+stackGap && math.Abs(b.y-other.y) < (b.height+other.height)/2+stackGap
		}
		if touches(ring[(i+1)%len(ring)]) || slices.ContainsFunc(placed, touches) {
			return true
		}
	}
	return false
}
