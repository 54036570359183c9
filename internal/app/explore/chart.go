package explore

import (
	"bytes"
	"fmt"
	"html"
	"slices"
	"strings"
)

// row is a line of a message sequence: a step, one of its messages, or a remark.
type row struct {
	number string
	by     int // -1 for a remark
	to     []int
	text   string
}

func (t *Trace) rows() (rows []row) {
	for i, s := range t.Steps {
		if t.Loop != nil && *t.Loop == i {
			rows = append(rows, row{by: -1, text: "and from here on, for ever:"})
		}
		first := len(rows)
		rows = append(rows, row{number: fmt.Sprint(i + 1), by: s.By, text: s.Text})
		for _, m := range s.Messages {
			if m.Text == "" {
				rows[first].to = append(rows[first].to, m.To)
			} else {
				rows = append(rows, row{by: s.By, to: []int{m.To}, text: m.Text})
			}
		}
	}
	if t.Loop != nil && *t.Loop == len(t.Steps) {
		rows = append(rows, row{by: -1, text: "and then nothing more happens"})
	} else if len(rows) == 0 {
		rows = append(rows, row{by: -1, text: "it fails before anything happens"})
	}
	return rows
}

// String draws the trace as a message sequence.
func (t *Trace) String() string {
	margin := max(4, len(fmt.Sprint(len(t.Steps)))+1)
	head, columns := strings.Repeat(" ", margin), []int{}
	for _, p := range t.Parties {
		name := fmt.Sprintf("%-3s", fmt.Sprintf("%2s", p.Name))
		columns, head = append(columns, len(head)+(len(name)-1)/2), head+name+"  "
	}
	lines := []string{strings.TrimRight(head, " ")}
	for _, r := range t.rows() {
		line := fmt.Appendf(nil, "%*s%*s", margin-1, r.number, columns[len(columns)-1]+5-margin, "")
		for _, x := range columns {
			if line[x] = '|'; r.by < 0 {
				line[x] = ':'
			}
		}
		for _, to := range r.to {
			for x := min(columns[r.by], columns[to]) + 1; x < max(columns[r.by], columns[to]); x++ {
				line[x] = '-'
			}
		}
		for _, to := range r.to {
			if line[columns[to]] = '|'; to > r.by {
				line[columns[to]-1] = '>'
			} else {
				line[columns[to]+1] = '<'
			}
		}
		if r.number != "" {
			line[columns[r.by]] = 'o'
		} else if r.by >= 0 {
			line = append(line, "  "...)
		}
		lines = append(lines, string(line)+r.text)
	}
	return strings.Join(lines, "\n")
}

// SVG draws the trace as a message sequence.
func (t *Trace) SVG() []byte {
	const (
		rowHeight, top, left, letter = 26, 84, 44, 7.2
		ink, faint, data, signal     = "#1f2933", "#c3cad2", "#1769aa", "#b45309"
	)
	rows, columns, x := t.rows(), []int{}, left
	widthOf := func(text string) int { return int(letter * float64(len(text))) }
	bottom := top + rowHeight*len(rows) - rowHeight/2
	var body bytes.Buffer
	if loop := slices.IndexFunc(rows, func(r row) bool { return r.by < 0 }); loop >= 0 {
		y := top + rowHeight*loop - rowHeight/2
		fmt.Fprintf(&body, `<rect y="%d" width="100%%" height="%d" fill="#fdf3e1"/>`+"\n", y, bottom-y)
	}
	for _, p := range t.Parties {
		width := max(56, widthOf(p.Name)+20)
		middle := x + width/2
		fmt.Fprintf(&body, `<path d="M%d 62V%d" stroke=%q/>`, middle, bottom, faint)
		fmt.Fprintf(&body, `<rect x="%d" y="38" width="%d" height="24" rx="5" fill=%q/>`, x, width,
			map[string]string{"host": "#52606d", "switch": data, "controller": signal}[p.Kind])
		fmt.Fprintf(&body, `<text x="%d" y="54" text-anchor="middle" fill="#fff">%s</text>`+"\n", middle, html.EscapeString(p.Name))
		columns, x = append(columns, middle), x+width+14
	}
	x, width := x-30, widthOf(t.Title)*7/6+32
	for i, r := range rows {
		y, indent, style := top+rowHeight*i, 0, ""
		for _, to := range r.to {
			colour, back := data, -9
			if t.Parties[to].Kind == "controller" || t.Parties[r.by].Kind == "controller" {
				colour = signal
			}
			if to < r.by {
				back = 9
			}
			fmt.Fprintf(&body, `<path d="M%d %dH%d" stroke=%q stroke-width="1.5"/><path d="M%d %[2]dl%[6]d -4v8z" fill=%[4]q/>`,
				columns[r.by], y, columns[to]+back, colour, columns[to], back)
		}
		switch {
		case r.by < 0:
			style = ` font-style="italic"`
		case r.number == "":
			indent, style = 16, fmt.Sprintf(" fill=%q", signal)
		default:
			fmt.Fprintf(&body, `<circle cx="%d" cy="%d" r="4"/><text x="32" y="%d" text-anchor="end">%s</text>`, columns[r.by], y, y+4, r.number)
		}
		fmt.Fprintf(&body, `<text x="%d" y="%d"%s>%s</text>`+"\n", x+indent, y+4, style, html.EscapeString(r.text))
		width = max(width, x+indent+widthOf(r.text)+16)
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="Menlo, Consolas, monospace" font-size="12" fill=%[3]q>
<title>%[4]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="16" y="24" font-size="14" font-weight="bold">%[4]s</text>
%[5]s</svg>
`, max(width, x+46), bottom+12, ink, html.EscapeString(t.Title), &body)
}
