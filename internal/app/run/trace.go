package run

import (
	"fmt"
	"log/slog"
	"strings"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/notation"
)

// trace logs an event, and what its handler did. It needs the mutex.
func (r *Runner) trace(at *datapath, e machine.Event, step machine.Step) {
	if !r.Log.Enabled(r.life, slog.LevelDebug) {
		return
	}
	var did []string
	for _, m := range step.Messages {
		text := r.describeMessage(m)
		if m.Switch != at.id {
			text += fmt.Sprintf(" at %#x", m.Switch)
		}
		did = append(did, text)
	}
	r.Log.Debug(r.describeEvent(e), "switch", at.name, "does", strings.Join(did, "; "))
}

func (r *Runner) describeEvent(e machine.Event) string {
	switch e.Kind {
	case app.OnPacket:
		return fmt.Sprintf("packet at port %d: %s", e.Port, notation.CompactPacket(r.Program.Packet, e.Packet))
	case app.OnBarrier:
		return fmt.Sprint("barrier ", e.ID)
	case app.OnLink:
		return fmt.Sprintf("port %d is %s", e.Port, map[bool]string{true: "up", false: "down"}[e.Up])
	}
	return "start"
}

func (r *Runner) describeMessage(m machine.Message) string {
	switch m.Kind {
	case machine.Forward:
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
			tests = append(tests, leaf.Path[1:]+" = "+notation.Value(leaf.Path, leaf.Type, m.Rule.Packet[i:i+1]))
		}
	}
	if m.Kind == machine.Uninstall {
		return fmt.Sprintf("remove {%s} priority %d", strings.Join(tests, ", "), m.Rule.Priority)
	}
	return fmt.Sprintf("install {%s} to %s priority %d", strings.Join(tests, ", "), app.PortText(m.Rule.Out), m.Rule.Priority)
}
