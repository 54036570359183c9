package conform

import (
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
	"coconet/internal/notation"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// Pair is a sender and a receiver.
type Pair struct{ From, To topology.Endpoint }

// Trial is a frame that was sent, with what came of it.
type Trial struct {
	Probe
	Want    oracle.Verdict
	Got     lab.Result
	LoopsAt *topology.Endpoint // where it still was, if it never left the network
}

// Report is the result of a test.
type Report struct {
	Edges []*topology.Port // where frames went in

	Sent      map[Class]int
	Frames    int // in all classes
	Delivered int // the frames of which a copy came out

	Connected map[Pair]bool // by the top level, under some choices
	Tried     map[Pair]bool // those of Connected for which a witness was sent
	Reached   map[Pair]bool // on the wire
	Wrong     map[Pair]bool // where a frame is missing, extra or altered

	Differences []Trial
	Undecided   []Trial // the top level has no outcome for these, or too many to search
	Warnings    diag.List

	delivers bool // the top level delivers some packet, which need not fit a frame
	packet   *tree.Type
	binding  *wire.Binding
	inputs   string
}

func newReport(g *generator, options Options) *Report {
	return &Report{
		Edges: g.edges, Sent: map[Class]int{},
		Connected: map[Pair]bool{}, Tried: map[Pair]bool{}, Reached: map[Pair]bool{}, Wrong: map[Pair]bool{},
		packet: g.snapshot.Design().Pkt.Type, binding: g.oracle.Binding, inputs: options.Inputs,
	}
}

func (r *Report) add(t Trial, allowed interp.Answer) {
	r.Sent[t.Class]++
	r.Frames++
	r.Delivered += min(len(t.Got.Out), 1)
	for _, out := range t.Got.Out {
		r.Reached[Pair{t.At, out.At}] = true
	}
	switch allowed {
	case interp.Unknown:
		r.Undecided = append(r.Undecided, t)
	case interp.No:
		r.Differences = append(r.Differences, t)
		for _, out := range slices.Concat(t.Want.Out, t.Got.Out) {
			if copies(t.Want.Out, out) != copies(t.Got.Out, out) {
				r.Wrong[Pair{t.At, out.At}] = true
			}
		}
	}
}

// warn keeps the first warning of each kind.
func (r *Report) warn(d *diag.Diagnostic) {
	if !slices.ContainsFunc(r.Warnings, func(other *diag.Diagnostic) bool { return other.Code == d.Code }) {
		d.Severity, r.Warnings = diag.Warning, append(r.Warnings, d)
	}
}

func copies(frames []lab.Frame, of lab.Frame) (n int) {
	for _, f := range frames {
		if lab.CompareFrames(f, of) == 0 {
			n++
		}
	}
	return n
}

// Err is nil if every frame did what the top level allows, and the test was not empty.
func (r *Report) Err() error {
	const most = 3
	var list diag.List
	for _, t := range r.Differences[:min(len(r.Differences), most)] {
		list = append(list, r.describe(t, diag.Refuted, "wire-differs", "the switches do not do what the top level says"))
	}
	if len(r.Differences) > most {
		list[most-1].Notef("in all", "%d of %d frames differ", len(r.Differences), r.Frames)
	}
	if len(list) == 0 && r.delivers && r.Delivered == 0 {
		list = append(list, &diag.Diagnostic{Severity: diag.Refuted, Code: "nothing-delivered",
			Message: fmt.Sprintf("none of %d frames was delivered, although the top level delivers some packets", r.Frames)})
	}
	if len(r.Undecided) > 0 {
		message := fmt.Sprintf("cannot tell whether the top level allows what became of %d frames, such as this", len(r.Undecided))
		list = append(list, r.describe(r.Undecided[0], diag.Undecided, "wire-undecided", message))
	}
	return list.Err()
}

func (r *Report) describe(t Trial, severity diag.Severity, code, message string) *diag.Diagnostic {
	d := &diag.Diagnostic{Span: t.Want.DroppedAt, Severity: severity, Code: code, Message: message}
	from := notation.Instance(t.Want.From)
	if t.Want.Packet == nil {
		d.Notef("packet", "none, sent by %s: %v", from, t.Want.NotCovered)
	} else {
		d.Notef("packet", "%s, sent by %s", notation.Packet(r.packet, t.Want.Packet), from)
	}
	d.Notef("frame", "%x", t.Data)
	switch {
	case t.Want.Silent && t.Want.Chosen:
		d.Notef("top level", "has a choice")
	case t.Want.Silent:
		d.Notef("top level", "faults or is ruled out")
	case t.Want.Chosen:
		d.Notef("top level", "has a choice, such as: %s", r.deliveries(t, t.Want.Out))
	default:
		d.Notef("top level", "%s", r.deliveries(t, t.Want.Out))
	}
	if t.LoopsAt != nil {
		d.Notef("wire", "loops through %s", t.LoopsAt)
	} else {
		d.Notef("wire", "%s", r.deliveries(t, t.Got.Out))
	}
	if len(t.Got.Hops) > 0 {
		d.Notef("hops", "%s", strings.Trim(fmt.Sprint(t.Got.Hops), "[]"))
	}
	if t.Want.Packet != nil {
		d.Notef("replay", "%s --from '%s' --packet '%s'", strings.TrimSpace("coconet trace "+r.inputs), from, notation.CompactPacket(r.packet, t.Want.Packet))
	}
	return d
}

// deliveries shows a frame's bytes only where its Packet does not explain them.
func (r *Report) deliveries(t Trial, frames []lab.Frame) string {
	if len(frames) == 0 {
		return "dropped"
	}
	var texts []string
	for _, f := range frames {
		text := f.At.String()
		packet, err := r.binding.Read(f.Data)
		var explained []byte
		if err == nil {
			explained, _ = r.binding.Write(t.Data, packet) // on failure it explains nothing
		}
		switch {
		case slices.Equal(f.Data, t.Data):
		case slices.Equal(f.Data, explained):
			text += " with " + notation.Changes(r.packet, t.Want.Packet, packet)
		default:
			text += fmt.Sprintf(" as %x", f.Data)
		}
		texts = append(texts, text)
	}
	return "delivered to " + strings.Join(texts, ", ")
}
