package picture

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
	"unicode/utf8"
)

// Diagram is a small directed graph, such as that of a level's roles.
type Diagram struct {
	Title  string
	Shapes []Shape
	Arrows [][2]int // from and to, as indexes of Shapes
	Plain  bool     // no arrow has a head
}

// Shape is one box of a Diagram. All of its strings are text.
type Shape struct {
	Label, Hint string
	Class       string // for the page's style sheet
	Anchor      string // the id of the element that it links to, if any
}

const (
	shapeHeight = 26
	shapePitch  = 54 // from row to row
	headLength  = 7
)

// SVG draws d from top to bottom. It has no colours: the page styles the classes "arrow", "head" and those of the shapes.
func (d Diagram) SVG() []byte {
	boxes := make([]*box, len(d.Shapes))
	for i, s := range d.Shapes {
		boxes[i] = &box{width: math.Ceil(boldLetter*float64(utf8.RuneCountInString(s.Label))) + 24}
	}
	order := d.rank(boxes)
	var rows [][]*box
	place := func(b *box) {
		for len(rows) <= b.tier {
			rows = append(rows, nil)
		}
		b.x, b.y = float64(len(rows[b.tier])), float64(b.tier*shapePitch)
		rows[b.tier] = append(rows[b.tier], b)
	}
	for _, i := range order {
		place(boxes[i])
	}
	// An arrow takes a place in each row that it passes, and so crosses no box.
	chains := make([][]*box, len(d.Arrows))
	for i, a := range d.Arrows {
		top, bottom := boxes[a[0]], boxes[a[1]]
		if top.tier > bottom.tier {
			top, bottom = bottom, top
		}
		chains[i] = []*box{top}
		for last := top; last != bottom; {
			next := bottom
			if last.tier+1 < bottom.tier {
				next = &box{tier: last.tier + 1}
				place(next)
			}
			last.near, next.near = append(last.near, next), append(next.near, last)
			last, chains[i] = next, append(chains[i], next)
		}
	}
	least, most := arrange(rows)

	var w bytes.Buffer
	width, height := most-least+4*gap, max(len(rows)-1, 0)*shapePitch+shapeHeight+gap
	fmt.Fprintf(&w, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%d" viewBox="%.0f %d %.0[1]f %[2]d" text-anchor="middle" aria-label="%[5]s">`,
		width, height, least-2*gap, -(shapeHeight+gap)/2, html.EscapeString(d.Title))
	for i, a := range d.Arrows {
		d.drawArrow(&w, chains[i], chains[i][0] != boxes[a[0]])
	}
	for i, s := range d.Shapes {
		b, element, link := boxes[i], "g", ""
		if s.Anchor != "" {
			element, link = "a", ` href="#`+html.EscapeString(s.Anchor)+`"`
		}
		fmt.Fprintf(&w, `<%s%s class="%s"><title>%s</title><rect x="%g" y="%g" width="%g" height="%d" rx="7"/><text x="%g" y="%g">%s</text></%[1]s>`,
			element, link, html.EscapeString(s.Class), html.EscapeString(s.Hint), b.x-b.width/2, b.y-shapeHeight/2, b.width, shapeHeight, b.x, b.y+4, html.EscapeString(s.Label))
	}
	w.WriteString("</svg>")
	return w.Bytes()
}

// rank sets tiers so that all arrows lead down but those that close a cycle. It returns the shapes in such an order.
func (d Diagram) rank(boxes []*box) (order []int) {
	next, entered := make([][]int, len(boxes)), make([]bool, len(boxes))
	for _, a := range d.Arrows {
		next[a[0]], entered[a[1]] = append(next[a[0]], a[1]), true
	}
	seen := make([]bool, len(boxes))
	var visit func(int)
	visit = func(i int) {
		if seen[i] {
			return
		}
		seen[i] = true
		for _, to := range next[i] {
			visit(to)
		}
		order = append(order, i)
	}
	for _, inner := range []bool{false, true} {
		for i := range boxes {
			if entered[i] == inner {
				visit(i)
			}
		}
	}
	slices.Reverse(order)
	for at, i := range order {
		for _, to := range next[i] {
			if slices.Contains(order[at+1:], to) {
				boxes[to].tier = max(boxes[to].tier, boxes[i].tier+1)
			}
		}
	}
	return order
}

// arrange orders the rows for few crossings, spaces them, and returns their extent.
func arrange(rows [][]*box) (least, most float64) {
	sweep := func(move func(row []*box, tier int)) {
		for i := len(rows) - 2; i >= 0; i-- {
			move(rows[i], i+1)
		}
		for i := 1; i < len(rows); i++ {
			move(rows[i], i-1)
		}
	}
	for range 3 {
		sweep(follow)
	}
	for _, row := range rows {
		separate(row, 0)
	}
	for range 3 {
		sweep(func(row []*box, tier int) { aim(row, tier); separate(row, 0) })
	}
	least, most = math.Inf(1), math.Inf(-1)
	for _, b := range slices.Concat(rows...) {
		least, most = min(least, b.x-b.width/2), max(most, b.x+b.width/2)
	}
	if len(rows) == 0 {
		return 0, 0
	}
	return least, most
}

// drawArrow follows a chain of boxes from its top. A chain of one is a loop.
func (d Diagram) drawArrow(w *bytes.Buffer, chain []*box, upward bool) {
	head := func(tip point, dx, dy float64) {
		if !d.Plain {
			base := point{tip.x - dx*headLength, tip.y - dy*headLength}
			fmt.Fprintf(w, `<path class="head" d="M%vL%vL%vZ"/>`, tip, point{base.x + 4*dy, base.y + 4*dx}, point{base.x - 4*dy, base.y - 4*dx})
		}
	}
	if b := chain[0]; len(chain) == 1 {
		x := b.x + b.width/2
		fmt.Fprintf(w, `<path class="arrow" d="M%vC%v %v %v"/>`, point{x, b.y - 7}, point{x + 22, b.y - 12}, point{x + 22, b.y + 8}, point{x, b.y + 7})
		head(point{x, b.y + 7}, -1, 0)
		return
	}
	// An end leans toward where its arrow goes, so that the arrows of one box stay apart.
	end := func(b, toward *box, side float64) point {
		lean := (toward.x - b.x) / 4
		if upward {
			lean += gap
		}
		reach := max(b.width/2-10, 0)
		return point{b.x + min(max(lean, -reach), reach), b.y + side*shapeHeight/2}
	}
	first := end(chain[0], chain[1], 1)
	at := first
	fmt.Fprintf(w, `<path class="arrow" d="M%v`, at)
	for i, b := range chain[1:] {
		to := end(b, chain[i], -1)
		middle := (at.y + to.y) / 2
		fmt.Fprintf(w, "C%v %v %v", point{at.x, middle}, point{to.x, middle}, to)
		if at = to; i+2 < len(chain) {
			at.y += shapeHeight
			fmt.Fprintf(w, "L%v", at)
		}
	}
	w.WriteString(`"/>`)
	if upward {
		head(first, 0, -1)
	} else {
		head(at, 0, 1)
	}
}
