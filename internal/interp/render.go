package interp

import (
	"encoding/json"
	"fmt"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// Line is a copy's whole path, as in "HostOut[10.0.0.1] -> Router[1] -> dropped".
func (c *Copy) Line() string {
	line := hopNames(c.Path()) + " -> "
	if c.To.Role == nil {
		return line + c.End.String()
	}
	line += notation.Instance(c.To)
	switch c.End {
	case Faulted:
		line += " (" + strings.ReplaceAll(string(c.Fault.Kind), "-", " ") + ")"
	case RuledOut:
		line += " (ruled out)"
	}
	return line
}

func hopNames(hops []*Hop) string {
	names := make([]string, len(hops))
	for i, h := range hops {
		names[i] = notation.Instance(h.Instance)
	}
	return strings.Join(names, " -> ")
}

// Line is the path of each copy that ends, one to a line.
func (t *Trace) Line() string {
	lines := make([]string, len(t.Ends))
	for i, c := range t.Ends {
		lines[i] = c.Line()
	}
	return strings.Join(lines, "\n")
}

// Text is the value of a Havoc or SendAny step as ParseChoice reads it, the
// variables of a Fork, or the branch of a Par.
func (s Step) Text() string {
	switch stmt := s.Stmt.(type) {
	case *tree.Havoc:
		return notation.Value(stmt.Target.Span().Text(), stmt.Target.Type(), s.Value)
	case *tree.SendAny:
		return notation.Instance(tree.Instance{Role: stmt.To, Keys: s.Value})
	case *tree.Fork:
		return notation.Bindings(stmt.Vars, s.Value)
	}
	return fmt.Sprintf("branch %d", s.Branch+1)
}

// ParseChoice reads a value for a choice.
func ParseChoice(text string, c Choice) (v tree.Value, err error) {
	if send, ok := c.Stmt.(*tree.SendAny); ok {
		v, err = notation.ParseKeys(text, send.To)
	} else {
		v, err = notation.ParseValue(text, c.Stmt.(*tree.Havoc).Target.Type())
	}
	if d, ok := err.(*diag.Diagnostic); ok {
		d.Span, d.Label = c.Stmt.Span(), "chosen here, at "+notation.Instance(c.At)
	}
	return v, err
}

// ReplayText is Replay for values as ParseChoice reads them.
func ReplayText(texts []string) Chooser {
	return func(c Choice) (v tree.Value, err error) {
		if len(texts) > 0 {
			v, err = ParseChoice(texts[0], c)
			texts = texts[1:]
		}
		return v, err
	}
}

// Message says what went wrong, in one line.
func (p *Problem) Message() string {
	from := notation.Instance(p.Copy.Hop.Instance)
	if p.Kind == UndefinedCall {
		return fmt.Sprintf("%s makes an undefined call: %s", from, p.Undefined.Reason)
	}
	to := notation.Instance(p.Copy.To)
	switch p.Kind {
	case NoInstance:
		return fmt.Sprintf("%s sends to %s, which does not exist", from, to)
	case GuardFails:
		return fmt.Sprintf("%s sends a packet that does not meet the guard of %s", from, to)
	case Loop:
		return fmt.Sprintf("the packet loops: %s -> %s", hopNames(p.Cycle), to)
	}
	return fmt.Sprintf("%s is sent the same packet twice", to)
}

// Diagnostics is the run's warnings, and then its faults, which count as refuted.
func (t *Trace) Diagnostics() (warnings, faults diag.List) {
	convert := func(problems []*Problem, severity diag.Severity) (list diag.List) {
		for _, p := range problems {
			d := &diag.Diagnostic{Span: p.Copy.Span(), Severity: severity, Code: string(p.Kind), Message: p.Message()}
			list = append(list, d.Notef("packet", "%s", notation.CompactPacket(t.packet, p.Copy.Packet)))
		}
		return list
	}
	warnings = convert(t.Warnings, diag.Warning)
	if t.RuledOut != nil {
		warnings = append(warnings, &diag.Diagnostic{Span: t.RuledOut.Span(), Severity: diag.Warning, Code: "ruled-out",
			Message: "these choices are ruled out, so the run has no outcome", Label: "this does not hold"})
	}
	return warnings, convert(t.Faults, diag.Refuted)
}

// String is the run hop by hop. Where a packet is copied, each copy is indented.
func (t *Trace) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s  %s\n", notation.Instance(t.Root.Instance), notation.CompactPacket(t.packet, t.Root.Packet))
	t.writeHop(&b, t.Root, "  ")
	return strings.TrimSuffix(b.String(), "\n")
}

func (t *Trace) writeHop(b *strings.Builder, h *Hop, indent string) {
	for i, c := range h.Copies {
		inner := indent
		if len(h.Copies) > 1 {
			fmt.Fprintf(b, "%scopy %d of %d\n", indent, i+1, len(h.Copies))
			inner += "  "
		}
		for _, step := range c.steps() {
			switch stmt := step.Stmt.(type) {
			case *tree.Havoc:
				fmt.Fprintf(b, "%s   havoc %s chose %s\n", inner, stmt.Target.Span().Text(), step.Text())
			case *tree.SendAny:
				fmt.Fprintf(b, "%s   ?send chose %s\n", inner, step.Text())
			case *tree.Fork:
				fmt.Fprintf(b, "%s   fork %s\n", inner, step.Text())
			}
		}
		fmt.Fprintf(b, "%s-> %s\n", inner, t.describe(c))
		if c.Next != nil {
			t.writeHop(b, c.Next, inner)
		}
	}
}

// steps is the part of a copy's history that lies in its own hop.
func (c *Copy) steps() []Step {
	if c.Hop.From == nil {
		return c.History
	}
	return c.History[len(c.Hop.From.History):]
}

func (t *Trace) describe(c *Copy) string {
	if c.To.Role == nil {
		return fmt.Sprintf("%s at %s: %s", c.End, c.Span(), strings.TrimSpace(c.Span().Line()))
	}
	text := notation.Instance(c.To)
	if changes := notation.Changes(t.packet, c.Hop.Packet, c.Packet); changes != "" {
		text += "  " + changes
	}
	if c.End != Sent {
		text += "  (" + c.End.String() + ")"
	}
	return text
}

// MarshalJSON lists the hops in the order of the run, so that a long path is
// not deep. Values are strings, since JSON readers round large numbers.
func (t *Trace) MarshalJSON() ([]byte, error) {
	type copyJSON struct {
		End    string            `json:"end"`
		At     string            `json:"at"`
		To     string            `json:"to,omitempty"`
		Next   int               `json:"next,omitempty"`
		Packet map[string]string `json:"packet"`
	}
	type hopJSON struct {
		Instance string            `json:"instance"`
		Packet   map[string]string `json:"packet"`
		Copies   []copyJSON        `json:"copies"`
	}
	type outputJSON struct {
		To     string            `json:"to"`
		Packet map[string]string `json:"packet"`
	}
	out := struct {
		Hops     []*hopJSON   `json:"hops"`
		Choices  []string     `json:"choices"`
		Outcome  []outputJSON `json:"outcome"` // null if the run has none
		RuledOut bool         `json:"ruledOut"`
	}{Choices: []string{}, RuledOut: t.RuledOut != nil}
	var add func(h *Hop) int
	add = func(h *Hop) int {
		index, hop := len(out.Hops), &hopJSON{Instance: notation.Instance(h.Instance), Packet: t.fields(h.Packet)}
		out.Hops = append(out.Hops, hop)
		for _, c := range h.Copies {
			entry := copyJSON{End: c.End.String(), At: c.Span().String(), Packet: t.fields(c.Packet)}
			if c.To.Role != nil {
				entry.To = notation.Instance(c.To)
			}
			if c.Next != nil {
				entry.Next = add(c.Next)
			}
			hop.Copies = append(hop.Copies, entry)
		}
		return index
	}
	add(t.Root)
	for _, step := range t.Choices {
		out.Choices = append(out.Choices, step.Text())
	}
	if t.Complete() {
		out.Outcome = []outputJSON{}
		for _, o := range t.Outcome() {
			out.Outcome = append(out.Outcome, outputJSON{notation.Instance(o.To), t.fields(o.Packet)})
		}
	}
	return json.Marshal(out)
}

func (t *Trace) fields(packet tree.Value) map[string]string {
	fields := map[string]string{}
	for _, f := range notation.Fields("", t.packet, packet) {
		fields[f.Path] = f.Text
	}
	return fields
}
