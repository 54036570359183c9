package picture

import (
	"bytes"
	"fmt"
	"html"

	"coconet/internal/topology"
)

// SVG draws t with no background, in colours that suit a light and a dark page.
func SVG(t *topology.Topology) []byte {
	g := newGraph(t)
	inRings := g.layOut()
	least, most := g.boxes[0].point, g.boxes[0].point
	cover := func(p point) {
		least, most = point{min(least.x, p.x-gap), min(least.y, p.y-gap)}, point{max(most.x, p.x+gap), max(most.y, p.y+gap)}
	}

	var body bytes.Buffer
	parallel, drawn := map[[2]*box]int{}, map[[2]*box]int{}
	for _, l := range g.links {
		parallel[[2]*box{l.from, l.to}]++
	}
	fmt.Fprintf(&body, "<g fill=\"none\" stroke=%q stroke-width=\"1.5\" stroke-linejoin=\"round\">\n", cableColour)
	for _, l := range g.links {
		ends, style := [2]*box{l.from, l.to}, ""
		r := l.route(drawn[ends], parallel[ends], inRings)
		drawn[ends]++
		cover(r.apex)
		if l.port.Tunnel {
			style = fmt.Sprintf(` stroke=%q stroke-width="2" stroke-dasharray="7 5"`, tunnelColour)
		}
		fmt.Fprintf(&body, "<path d=%q%s><title>%s</title></path>\n", r.path, style, html.EscapeString(l.String()))
	}
	body.WriteString("</g>\n")
	for _, b := range g.boxes {
		cover(point{b.x - b.width/2, b.y - b.height/2})
		cover(point{b.x + b.width/2, b.y + b.height/2})
		b.draw(&body)
	}

	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="%v %.0[1]f %.0[2]f" role="img" font-family="Helvetica, Arial, sans-serif" text-anchor="middle">
<title>Switches: %[4]d, hosts: %d, links: %d</title>
%s</svg>
`, most.x-least.x, most.y-least.y, least, len(t.Switches()), len(t.Nodes)-len(t.Switches()), len(g.links), &body)
}

func (b *box) draw(w *bytes.Buffer) {
	ink, outline, corner := hostInk, cableColour, 4
	if b.Decl.Switch {
		ink, outline, corner = "#fff", b.colour, 9
	}
	fmt.Fprintf(w, `<g fill=%q><title>%s</title><rect x="%g" y="%g" width="%g" height="%g" rx="%d" fill=%q stroke=%q/>`,
		ink, html.EscapeString(b.Name), b.x-b.width/2, b.y-b.height/2, b.width, b.height, corner, b.colour, outline)
	for i, line := range b.lines {
		font, baseline := `font-size="11"`, b.y+4+lineHeight*(float64(i)-float64(len(b.lines)-1)/2)
		if i == len(b.lines)-1 {
			font = `font-size="13" font-weight="bold"`
		}
		fmt.Fprintf(w, `<text x="%g" y="%g" %s>%s</text>`, b.x, baseline, font, html.EscapeString(line))
	}
	w.WriteString("</g>\n")
}
