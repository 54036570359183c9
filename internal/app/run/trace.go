package run

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// trace logs an event, and what its handler did. It needs the mutex.
func (r *Runner) trace(at *datapath, e machine.Event, step machine.Step) {
	if !r.Log.Enabled(r.life, slog.LevelDebug) {
		return
	}
	var did []string
	for _, c := range r.state.Changed() {
		did = append(did, describeChange(c))
	}
	for _, m := range step.Messages {
		text := r.describeMessage(e, m)
		if m.Switch != at.id {
			text += fmt.Sprintf(" at %#x", m.Switch)
		}
		did = append(did, text)
	}
	r.Log.Debug(r.describeEvent(e), "switch", at.name, "does", cmp.Or(strings.Join(did, "; "), "nothing"))
}

func (r *Runner) describeEvent(e machine.Event) string {
	switch e.Kind {
	case app.OnPacket:
		return fmt.Sprintf("packet at port %d: %s", e.Port, r.describePacket(e.Packet))
	case app.OnBarrier:
		return fmt.Sprint("barrier ", e.ID)
	case app.OnLink:
		return fmt.Sprintf("port %d is %s", e.Port, map[bool]string{true: "up", false: "down"}[e.Up])
	}
	return "start"
}

func (r *Runner) describePacket(v tree.Value) string {
	return notation.CompactPacket(withAddresses(r.Program.Packet), v)
}

func describeChange(c machine.Change) string {
	var args []string
	for _, p := range c.Func.Params {
		n := len(p.Type.Leaves)
		args, c.Args = append(args, notation.Value(p.Name, withAddresses(p.Type), c.Args[:n])), c.Args[n:]
	}
	entry := c.Func.Name
	if args != nil {
		entry += "(" + strings.Join(args, ", ") + ")"
	}
	switch {
	case args == nil || c.Func.Result.Kind != tree.KindBool:
		return entry + " := " + notation.Value(c.Func.Name, withAddresses(c.Func.Result), c.Value)
	case c.Value[0].IsZero():
		return "remove " + entry
	}
	return "insert " + entry
}

// withAddresses renames each Host within t, since notation knows an address by its name.
func withAddresses(t *tree.Type) *tree.Type {
	switch {
	case t.Name == "Host":
		return t.Named(map[int]string{32: "IP", 48: "MAC"}[t.Width])
	case t.Kind == tree.KindArray:
		return tree.Array(withAddresses(t.Elem), t.Len).Named(t.Name)
	case t.Kind == tree.KindStruct:
		fields := slices.Clone(t.Fields)
		for i, f := range fields {
			fields[i].Type = withAddresses(f.Type)
		}
		return tree.Struct(fields).Named(t.Name)
	}
	return t
}

func (r *Runner) describeMessage(e machine.Event, m machine.Message) string {
	switch m.Kind {
	case machine.Forward:
		if !slices.Equal(m.Packet, e.Packet) {
			return fmt.Sprintf("forward {%s} to %s", r.describePacket(m.Packet), app.PortText(m.Out))
		}
		return "forward to " + app.PortText(m.Out)
	case machine.Barrier:
		return fmt.Sprint("barrier ", m.ID)
	}
	var tests []string
	if m.Rule.HasIn {
		tests = append(tests, fmt.Sprint("port = ", m.Rule.In))
	}
	for i, leaf := range r.Program.Packet.Leaves {
		if m.Rule.Has[i] {
			tests = append(tests, leaf.Path[1:]+" = "+notation.Value(leaf.Path, withAddresses(leaf.Type), m.Rule.Packet[i:i+1]))
		}
	}
	if m.Kind == machine.Uninstall {
		return fmt.Sprintf("remove {%s} priority %d", strings.Join(tests, ", "), m.Rule.Priority)
	}
	return fmt.Sprintf("install {%s} to %s priority %d", strings.Join(tests, ", "), app.PortText(m.Rule.Out), m.Rule.Priority)
}
