package picture

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"unicode/utf8"
)

// Scene is a few switches and hosts, with what happens among them, over a table of text.
type Scene struct {
	Title           string
	Switches, Hosts []string
	Wires           []Wire
	Marks           []Mark
	Rows            []Row
}

// Wire joins a port of a switch to a host, or to a port of a switch.
type Wire struct {
	From, To End
	Dashed   bool
}

// End is a port of a switch, or a host without a port.
type End struct{ Node, Port string }

// Mark is an arrow into a port or out of it. The port may be empty.
type Mark struct {
	At     End
	Label  string
	Out    bool
	Urgent bool
}

// Row is a topic and its lines.
type Row struct {
	Topic  string
	Lines  []string
	Urgent bool
}

const (
	urgentColour = "#c81e1e"
	calmColour   = "#0f766e"

	sceneMargin = 20.0
	monoLetter  = 7.3 // at 12 pixels
	titleLetter = 9.0 // in a wide bold face
	textPitch   = 17.0
	markPitch   = 16.0
	markLength  = 44.0
	nodeHeight  = 46.0
)

func letters(text string) float64 { return float64(utf8.RuneCountInString(text)) }

// SVG draws the switches in a row. Marks stand above their ports, and wires
// and hosts below. It has a background, since it is mostly text.
func (s Scene) SVG() []byte {
	var body bytes.Buffer
	width, y := s.drawNetwork(&body, 2*sceneMargin+10)
	width = max(width, 2*sceneMargin+titleLetter*letters(s.Title))
	indent := 0.0
	for _, r := range s.Rows {
		indent = max(indent, monoLetter*letters(r.Topic)+2*sceneMargin)
	}
	for _, r := range s.Rows {
		ink := hostInk
		if r.Urgent {
			ink = urgentColour
		}
		y += 6
		drawText(&body, point{sceneMargin, y + textPitch}, `font-weight="bold"`, ink, r.Topic)
		for _, line := range r.Lines {
			y += textPitch
			drawText(&body, point{indent, y}, `xml:space="preserve"`, ink, line)
			width = max(width, indent+monoLetter*letters(line)+sceneMargin)
		}
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" role="img" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="%[4]g" y="30" font-family="Helvetica, Arial, sans-serif" font-size="15" font-weight="bold" fill=%[5]q>%[3]s</text>
%[6]s</svg>
`, width, y+sceneMargin, html.EscapeString(s.Title), sceneMargin, hostInk, &body)
}

func drawText(w *bytes.Buffer, at point, style, ink, text string) {
	fmt.Fprintf(w, "<text x=\"%.1f\" y=\"%.1f\" fill=%q %s>%s</text>\n", at.x, at.y, ink, style, html.EscapeString(text))
}

// portsOf lists the ports of a switch that are in use, in numerical order.
func (s Scene) portsOf(node string) (ports []string) {
	add := func(e End) {
		if e.Node == node && e.Port != "" {
			ports = append(ports, e.Port)
		}
	}
	for _, w := range s.Wires {
		add(w.From)
		add(w.To)
	}
	for _, m := range s.Marks {
		add(m.At)
	}
	slices.SortFunc(ports, func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	return slices.Compact(ports)
}

const centred = `text-anchor="middle"`

// drawNetwork returns how far it has drawn to the right, and down.
func (s Scene) drawNetwork(w *bytes.Buffer, top float64) (right, bottom float64) {
	if len(s.Switches)+len(s.Hosts) == 0 {
		return 0, top - sceneMargin
	}
	// Each mark has a column of its own, and its label a line of its own, so none can cover another.
	var nodes bytes.Buffer
	at, x := map[End]point{}, 2*sceneMargin
	y := top + markLength + markPitch*float64(len(s.Marks))
	level := 0.0
	for _, name := range s.Switches {
		left := x
		var ports bytes.Buffer
		for _, port := range append(s.portsOf(name), "") {
			marks := slices.DeleteFunc(slices.Clone(s.Marks), func(m Mark) bool { return m.At != End{name, port} })
			if port == "" && len(marks) == 0 {
				continue
			}
			span := max(monoLetter*letters(port)+14, 18*float64(len(marks)), 30)
			for i, m := range marks {
				level++
				tip := point{x + 8 + span*(float64(i)+0.5)/float64(len(marks)), y}
				right = max(right, m.draw(w, tip, top+markPitch*level))
			}
			if port != "" {
				fmt.Fprintf(&ports, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"18\" rx=\"3\" fill=%q/>\n", x+8, y+3, span, hostColour)
				drawText(&ports, point{x + 8 + span/2, y + 16}, centred, hostInk, port)
			}
			at[End{name, port}] = point{x + 8 + span/2, y + nodeHeight}
			x += span + 8
		}
		x = max(x+8, left+boldLetter*letters(name)+30)
		fmt.Fprintf(&nodes, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%g\" rx=\"7\" fill=%q/>\n%s", left, y, x-left, nodeHeight, switchColours[0], &ports)
		drawText(&nodes, point{(left + x) / 2, y + 38}, centred+` font-weight="bold"`, "#fff", name)
		x += 3 * sceneMargin
	}
	right, bottom, x = max(right, x), y+nodeHeight, 2*sceneMargin
	if len(s.Wires)+len(s.Hosts) > 0 {
		bottom += 70
	}
	// A host stands under the first port that it is wired to, if there is room.
	under := func(host string) float64 {
		if i := slices.IndexFunc(s.Wires, func(w Wire) bool { return w.To.Node == host }); i >= 0 {
			return at[s.Wires[i].From].x
		}
		return 0
	}
	for _, name := range slices.SortedStableFunc(slices.Values(s.Hosts), func(a, b string) int { return cmp.Compare(under(a), under(b)) }) {
		span := boldLetter*letters(name) + 24
		x = max(x, under(name)-span/2)
		fmt.Fprintf(&nodes, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"26\" rx=\"4\" fill=%q stroke=%q/>\n", x, bottom, span, hostColour, cableColour)
		drawText(&nodes, point{x + span/2, bottom + 17}, centred+` font-weight="bold"`, hostInk, name)
		at[End{Node: name}] = point{x + span/2, bottom}
		x += span + sceneMargin
	}
	for _, wire := range s.Wires {
		wire.draw(w, at)
	}
	if w.Write(nodes.Bytes()); len(s.Hosts) > 0 {
		bottom += 26
	}
	return max(right, x), bottom + 10
}

func (wire Wire) draw(w *bytes.Buffer, at map[End]point) {
	a, b, style := at[wire.From], at[wire.To], ""
	if wire.Dashed {
		style = ` stroke-dasharray="6 4"`
	}
	bend := (a.y + b.y) / 2
	if a.y == b.y {
		bend += min(20+math.Abs(a.x-b.x)/8, 55)
	}
	fmt.Fprintf(w, "<path d=\"M%vC%v %v %v\" fill=\"none\" stroke=%q stroke-width=\"1.5\"%s/>\n", a, point{a.x, bend}, point{b.x, bend}, b, cableColour, style)
}

// draw returns where the label ends.
func (m Mark) draw(w *bytes.Buffer, foot point, top float64) float64 {
	ink, tip, back := calmColour, foot, -float64(headLength)
	if m.Urgent {
		ink = urgentColour
	}
	if m.Out {
		tip.y, back = top-10, headLength
	}
	fmt.Fprintf(w, "<path d=\"M%vL%v\" stroke=%q stroke-width=\"1.5\"/><path d=\"M%vL%vL%vZ\" fill=%[3]q/>\n",
		foot, point{foot.x, top - 10}, ink, tip, point{tip.x - 4, tip.y + back}, point{tip.x + 4, tip.y + back})
	drawText(w, point{foot.x + 8, top - 2}, "", ink, m.Label)
	return foot.x + 8 + monoLetter*letters(m.Label) + sceneMargin
}
