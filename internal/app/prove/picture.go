package prove

import (
	"fmt"
	"slices"

	"coconet/internal/picture"
)

// Picture draws the counterexample as SVG. The result must have one.
func (r *Result) Picture() []byte {
	x := r.Example
	scene := picture.Scene{Title: r.Failure.Message, Switches: slices.Clone(x.Switches)}
	for _, h := range x.Hosts {
		scene.Hosts = append(scene.Hosts, h.Name)
	}
	scene.Wires = x.wires(scene)
	events := slices.DeleteFunc(slices.Clone(x.Steps), func(s Step) bool { return s.Switch == "" })
	for i, s := range events {
		if !slices.Contains(scene.Switches, s.Switch) {
			scene.Switches = append(scene.Switches, s.Switch)
		}
		mark := func(port, label string, out bool) {
			at := picture.End{Node: s.Switch, Port: port}
			scene.Marks = append(scene.Marks, picture.Mark{At: at, Label: fmt.Sprintf("%d: %s", i+1, label), Out: out, Urgent: i == len(events)-1})
		}
		if s.Packet == "" {
			mark(s.Port, s.Text, false)
			continue
		}
		mark(s.Port, s.Packet+" comes in", false)
		for _, out := range s.outs {
			mark(out, map[bool]string{false: "the handler sends it", true: "a rule sends it"}[s.Kind == "rule"], true)
		}
	}
	for _, part := range x.sections() {
		urgent := part.topic == "fails for" || part.topic == fmt.Sprint("event ", len(events))
		scene.Rows = append(scene.Rows, picture.Row{Topic: part.topic, Lines: part.lines, Urgent: urgent})
	}
	if slices.ContainsFunc(scene.Wires, func(w picture.Wire) bool { return w.Dashed }) {
		scene.Rows = slices.Insert(scene.Rows, 0, picture.Row{Topic: "key", Lines: []string{"a dashed line is a path, and a solid one a cable"}})
	}
	return scene.SVG()
}

// wires leaves out the cabling that is written with `*`, and the paths that a cable shows.
func (x *Example) wires(scene picture.Scene) (wires []picture.Wire) {
	for _, f := range x.Cabling {
		if len(f.Args) < 3 || f.Value != "true" || !slices.Contains(scene.Switches, f.Args[0]) {
			continue
		}
		w := picture.Wire{From: picture.End{Node: f.Args[0], Port: f.Args[1]}, To: picture.End{Node: f.Args[2]}, Dashed: f.Function == "path"}
		if len(f.Args) == 4 {
			w.To.Port = f.Args[3]
		}
		drawn := slices.ContainsFunc(wires, func(v picture.Wire) bool {
			return v.From == w.From && v.To == w.To || v.From == w.To && v.To == w.From
		})
		if !drawn && slices.Contains(slices.Concat(scene.Switches, scene.Hosts), w.To.Node) {
			wires = append(wires, w)
		}
	}
	return wires
}
