package check

import (
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

// hostNaming is a pair of fields that may name a packet's sender and receiver.
type hostNaming struct {
	src, dst string
	width    int
}

// hostNamings are in order of preference.
var hostNamings = []hostNaming{{"src", "dst", 48}, {"srcMAC", "dstMAC", 48}, {"srcIP", "dstIP", 32}}

const doneName = "done"

// builtins has each function's name, and then its parameters.
var builtins = [...]string{
	app.IsSwitch: "isSwitch, Switch s",
	app.Link:     "link, Switch s, Port p, Switch t, Port q",
	app.Attached: "attached, Switch s, Port p, Host h",
	app.Path:     "path, Switch s, Port p, Host h",

	app.IsUp:     "isUp, Switch s, Port p",
	app.HasRule:  "rule, Switch s, Packet pkt, Port in, Port out",
	app.RuleAt:   "ruleAt, Switch s, Packet pkt, Port in, Port out, Priority priority",
	app.Sent:     "sent, Switch s, Packet pkt, Port in, Port out",
	app.Received: "received, Switch s, Packet pkt, Port in",

	app.Queued:    "queued, Switch s, Packet pkt, Port in",
	app.Looped:    "looped, Switch s, Packet pkt",
	app.Delivered: "delivered, Host h, Packet pkt",

	app.HostSent:     "hostSent, Host h, Packet pkt",
	app.HostReceived: "hostReceived, Host h, Packet pkt",
	app.Matched:      "matched, Switch s, Packet pkt, Port in, Port out",
	app.Missed:       "missed, Switch s, Packet pkt, Port in",
	app.Handled:      "handled, Switch s, Packet pkt, Port in",
	app.Forwarded:    "forwarded, Switch s, Packet pkt, Port in, Port out",
	app.Added:        "added, Switch s, Packet pkt, Port in, Port out",
	app.Removed:      "removed, Switch s, Packet pkt, Port in",
	app.Replied:      "replied, Switch s, Barrier id",
	app.Synced:       "synced, Switch s, Barrier id",

	app.Always:     "always, bool f",
	app.Eventually: "eventually, bool f",
	app.Until:      "until, bool f, bool g",
}

// declareBuiltins leaves a design's function its name, since a program with a design has no use for these.
func (c *programChecker) declareBuiltins() {
	for b, text := range builtins {
		name, params, _ := strings.Cut(text, ", ")
		if name != "" && c.funcs[name] == nil {
			f := &tree.Func{Name: name, Level: c.level, Params: c.predefinedVars(params), Result: tree.Bool}
			c.funcs[name], c.program.Builtins[f] = f, app.Builtin(b)
		}
	}
}

// predefinedVars reads a list such as "Switch s, bool up".
func (c *programChecker) predefinedVars(list string) []*tree.Var {
	var vars []*tree.Var
	for item := range strings.SplitSeq(list, ", ") {
		typeName, name, _ := strings.Cut(item, " ")
		v := &tree.Var{Name: name, Type: tree.Bool}
		if typeName != "bool" {
			v.Type = c.types[typeName]
		}
		vars = append(vars, v)
	}
	return vars
}

// programTypes declares the predefined types, and then the program's own.
func (c *programChecker) programTypes(decls []*syntax.Typedef) {
	p := c.program
	c.design.Pkt.Type = invalid // so that declareTypes leaves Packet to us
	var naming hostNaming
	if p.Design != nil {
		naming = namingOf(p.Design.Pkt.Type)
	} else {
		naming = writtenNaming(decls)
	}
	p.Host = uints[naming.width].Named("Host")
	predefined := []*tree.Type{app.Switch, app.Port, app.Priority, app.Barrier, p.Host}
	for _, t := range predefined {
		c.types[t.Name] = t
	}
	var packet *syntax.Typedef
	decls = slices.DeleteFunc(decls, func(d *syntax.Typedef) bool {
		switch t := c.types[d.Name.Text()]; {
		case slices.Contains(predefined, t):
			c.predefined(d.Name)
		case t != nil:
			c.errorf(d.Name.At, "duplicate-name", "the design already declares the type `%s`", d.Name.Text())
		default:
			if d.Name.Text() == "Packet" && packet == nil {
				packet = d
			}
			return false
		}
		return true
	})
	if c.types["Packet"] == nil && packet == nil {
		c.types["Packet"] = tree.Struct([]tree.Member{{Name: "src", Type: p.Host}, {Name: "dst", Type: p.Host}}).Named("Packet")
	}
	for name := range c.types {
		c.typedefs[name] = nil // where suggestions come from
	}
	c.declareTypes(decls)

	var at diag.Span
	if packet != nil {
		at = packet.Name.At
	} else if p.Design != nil {
		at = p.Design.Pkt.Span
	}
	p.Packet = c.addressed(at, c.types["Packet"], naming)
	c.types["Packet"] = p.Packet
}

// namingOf is the first pair of fields that a packet has, with the right width. Failing that it is the first of all.
func namingOf(packet *tree.Type) hostNaming {
	return hostNamings[max(0, slices.IndexFunc(hostNamings, func(n hostNaming) bool {
		return n.field(packet, n.src) >= 0 && n.field(packet, n.dst) >= 0
	}))]
}

func (n hostNaming) field(packet *tree.Type, name string) int {
	return slices.IndexFunc(packet.Fields, func(m tree.Member) bool { return m.Name == name && m.Type.Equal(uints[n.width]) })
}

// writtenNaming goes by the names of Packet's fields alone, since their type may be Host, which is not yet known.
func writtenNaming(decls []*syntax.Typedef) hostNaming {
	written := map[string]*syntax.Type{}
	for _, d := range slices.Backward(decls) {
		written[d.Name.Text()] = d.Type
	}
	t := written["Packet"]
	for i := 0; t != nil && t.Name != nil && i < len(decls); i++ {
		t = written[t.Name.Text()]
	}
	has := func(name string) bool {
		return t != nil && slices.ContainsFunc(t.Fields, func(v syntax.Variable) bool { return v.Name.Text() == name })
	}
	return hostNamings[max(0, slices.IndexFunc(hostNamings, func(n hostNaming) bool { return has(n.src) && has(n.dst) }))]
}

// addressed finds a packet's sender and receiver, and gives both the type Host.
func (c *programChecker) addressed(at diag.Span, packet *tree.Type, naming hostNaming) *tree.Type {
	src, dst := naming.field(packet, naming.src), naming.field(packet, naming.dst)
	if src < 0 || dst < 0 {
		if packet != invalid {
			c.errorf(at, "bad-packet", "`Packet` must be a struct that names its sender and its receiver").
				Notef("help", "give it `src` and `dst` or `srcMAC` and `dstMAC`, of 48 bits, or `srcIP` and `dstIP`, of 32")
		}
		return invalid
	}
	p := c.program
	p.Src, p.Dst = packet.Fields[src].Offset, packet.Fields[dst].Offset
	if p.Design != nil {
		return packet
	}
	// The fields are changed in place, as other types and the record of an editor already refer to them.
	packet.Fields[src].Type, packet.Fields[dst].Type = p.Host, p.Host
	packet.Leaves[p.Src].Type, packet.Leaves[p.Dst].Type = p.Host, p.Host
	return packet
}
