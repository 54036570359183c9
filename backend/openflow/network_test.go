package openflow

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/interp"
	"coconet/internal/lab"
	"coconet/internal/netkat"
	"coconet/internal/outdir"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/symbolic"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/verify"
	"coconet/internal/wire"
	"coconet/internal/word"
	"coconet/lang"
	"coconet/rdf"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func load(t testing.TB, design string, configs ...string) *rdf.Config {
	t.Helper()
	return must(rdf.Load(t.Context(), must(lang.Load(design))(t), configs...))(t)
}

func writeFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// network is a design in each of its compiled forms, with the interpreter as their oracle.
type network struct {
	*pipeline.Compiler
	snapshot  *config.Snapshot
	settings  project.Settings
	machine   *interp.Machine
	pipelines map[*topology.Node]*pipeline.Pipeline
	tables    map[*topology.Node]*flow.Switch
	edges     []*topology.Port    // of hosts, and the open ones of switches
	constants map[int][]word.Word // of the design and its configuration, by width

	maxNodes   int // if set, a proof may give up at that size
	unverified bool
}

func newNetwork(t testing.TB, cfg *rdf.Config) (*network, error) {
	return newNetworkFor(t, cfg, project.OpenVSwitch)
}

func newNetworkFor(t testing.TB, cfg *rdf.Config, profile project.Profile) (*network, error) {
	snapshot := config.Unwrap((*config.Handle)(cfg))
	var settings project.Settings
	if err := settings.SetProfile(snapshot.Design(), "", profile); err != nil {
		return nil, err
	}
	return newNetworkWith(t, snapshot, settings)
}

func newNetworkWith(t testing.TB, snapshot *config.Snapshot, settings project.Settings) (*network, error) {
	c, err := pipeline.NewCompiler(t.Context(), snapshot, settings)
	if err != nil {
		return nil, err
	}
	design := snapshot.Design()
	n := &network{
		Compiler: c, snapshot: snapshot, settings: settings, machine: interp.New(design, design.Last().Index, snapshot.Definitions()),
		pipelines: map[*topology.Node]*pipeline.Pipeline{}, tables: map[*topology.Node]*flow.Switch{}, constants: map[int][]word.Word{},
	}
	for _, node := range c.Topology.Switches() {
		if n.pipelines[node], n.tables[node], err = flowgen.Tables(t.Context(), c, nil, node, settings.HardwareOf(node.Decl)); err != nil {
			return nil, err
		}
	}
	for _, node := range c.Topology.Nodes {
		for _, p := range node.Ports {
			if node.Decl.Switch == (p.Peer == nil) {
				n.edges = append(n.edges, p)
			}
		}
	}
	n.collectConstants(snapshot)
	return n, nil
}

func (n *network) collectConstants(s *config.Snapshot) {
	collect := func(e tree.Expr) {
		if c, ok := e.(*tree.Const); ok {
			for i, leaf := range c.T.Leaves {
				n.constants[leaf.Type.Bits()] = append(n.constants[leaf.Type.Bits()], c.Value[i])
			}
		}
	}
	for _, def := range s.InForce() {
		tree.WalkExpr(def.Body, collect)
	}
	for _, body := range s.Level().Bodies {
		tree.WalkStmt(body.Stmt, func(s tree.Stmt) {
			for _, e := range tree.ExprsOf(s) {
				tree.WalkExpr(e, collect)
			}
		})
	}
	for width, values := range n.constants {
		slices.SortFunc(values, word.Word.Cmp)
		n.constants[width] = slices.Compact(values)
	}
}

// randomFrame favours the constants of the design, their neighbours, and the addresses of hosts.
func (n *network) randomFrame(t testing.TB, r *rand.Rand, from *topology.Port) []byte {
	stacks := wire.Stacks()
	stack := stacks[r.IntN(len(stacks))]
	for tries := r.IntN(8); tries > 0 && !slices.ContainsFunc(stack, n.Binding.Uses); tries-- {
		stack = stacks[r.IntN(len(stacks))]
	}
	if r.IntN(4) == 0 {
		stack = append([]wire.Header{wire.VLAN}, stack...)
	}
	if n.Binding.Labels() { // a label over anything else is malformed
		stack = slices.DeleteFunc(slices.Clone(stack), func(h wire.Header) bool { return h == wire.MPLS })
	}
	parts := wire.Random(r, stack...)
	parts.Fields[wire.VLANID] = word.Of(parts.Fields[wire.VLANID].Lo * min(r.Uint64N(4), 1))
	for i, leaf := range n.Binding.Leaves {
		pool := n.constants[max(n.Program.Packet[i].Width, 1)]
		for _, f := range leaf.Fields {
			if len(pool) > 0 && parts.Has[f.Header()] && f.Writable() && r.IntN(8) > 0 {
				value := pool[r.IntN(len(pool))].Add(word.Of(uint64(r.IntN(8) / 7))).Trunc(leaf.Width)
				parts.Fields[f] = parts.Fields[f].AndNot(word.Ones(leaf.Width).Shl(leaf.Shift)).Or(value.Shl(leaf.Shift))
			}
		}
	}
	for f, host := range []*topology.Port{wire.IPv4Src: from, wire.IPv4Dst: n.edges[r.IntN(len(n.edges))]} {
		if address, ok := addressOf(host); ok && r.IntN(5) > 0 {
			parts.Fields[f] = address
		}
	}
	parts.Fields[wire.ARPOp] = word.Of(max(parts.Fields[wire.ARPOp].Lo%(flow.MaxARPOp+1), 1))
	parts.Fragment = (parts.Has[wire.IPv4] || parts.Has[wire.IPv6]) && r.IntN(16) == 0
	frame := must(parts.Frame())(t)
	if n.Binding.Labels() && parts.Has[n.Binding.Carried] && r.IntN(3) == 0 {
		frame = n.Binding.PushLabel(frame, must(wire.Parse(frame))(t))
	}
	if parts.Has[wire.VLAN] && r.IntN(8) == 0 {
		frame = wire.PushTag(frame, wire.TypeTag, 0, uint16(r.IntN(3)))
	}
	return frame
}

// addressOf is the first key of a host's port, if it has the size of an IPv4 address.
func addressOf(p *topology.Port) (address word.Word, ok bool) {
	if p == nil || p.Node.Decl.Switch {
		return address, false
	}
	bits := 0
	for i, leaf := range tree.LeavesOf(p.Out.Role.Keys[:1]) {
		address, bits = address.Shl(leaf.Type.Bits()).Or(p.Out.Keys[i]), bits+leaf.Type.Bits()
	}
	return address, bits == 32
}

// delivery is a packet at the edge of the network.
type delivery struct {
	at     *topology.Port
	packet tree.Value
}

func listing(deliveries []delivery) string {
	var lines []string
	for _, d := range deliveries {
		lines = append(lines, fmt.Sprintln(d.at.Endpoint(), d.packet))
	}
	slices.Sort(lines)
	return strings.Join(lines, "")
}

// expected is what the interpreter delivers. It is nothing for a packet that no proof covers.
func (n *network) expected(t testing.TB, from *topology.Port, packet tree.Value) (deliveries []delivery) {
	start := from.Out
	if from.Node.Decl.Switch {
		if start = from.In; start.Role.Level > 0 {
			return nil
		}
	}
	if !must(n.machine.Admits(start, packet))(t) {
		return nil
	}
	trace := must(n.machine.Trace(t.Context(), start, packet, interp.Options{}))(t)
	for _, out := range trace.Outcome() {
		if p := n.Topology.Port(out.To); p != nil && slices.Contains(n.edges, p) {
			deliveries = append(deliveries, delivery{p, out.Packet})
		}
	}
	return deliveries
}

func portOf(node *topology.Node, number int) *topology.Port {
	return node.Ports[slices.IndexFunc(node.Ports, func(p *topology.Port) bool { return p.Number == number })]
}

// carry takes something through the network, by what step says each switch does with it.
func carry[T any](from *topology.Port, thing T, step func(in *topology.Port, thing T, emit func(*topology.Port, T)), deliver func(*topology.Port, T)) {
	in := from
	if !from.Node.Decl.Switch {
		in = from.Peer
	}
	step(in, thing, func(out *topology.Port, thing T) {
		switch {
		case out.Peer == nil:
			deliver(out, thing)
		case out.Peer.Node.Decl.Switch:
			carry(out.Peer, thing, step, deliver)
		default:
			deliver(out.Peer, thing)
		}
	})
}

func (n *network) policyStep(t testing.TB) func(*topology.Port, tree.Value, func(*topology.Port, tree.Value)) {
	return func(in *topology.Port, packet tree.Value, emit func(*topology.Port, tree.Value)) {
		a := netkat.Arrival{Switch: n.Program.Switch(in.Node.Decl), Entry: n.Entry(in), Keys: in.In.Keys, Packet: packet}
		if a.Entry == nil {
			return
		}
		if a.Entry.Source == netkat.FromHost {
			a.HostKeys = in.Peer.Out.Keys
		}
		sent := map[string]bool{}
		for _, d := range must(n.Program.Eval(a, func(o symbolic.Origin, args tree.Value) word.Word { return must(n.Call(o, args))(t) }))(t) {
			keys := slices.Clip(in.Node.Instance.Keys)
			if d.Output.Port != nil {
				keys = append(keys, d.Port)
			}
			out := n.Topology.Port(tree.Instance{Role: in.Node.Decl.Ports[d.Output.Pair].Out, Keys: keys})
			if key := fmt.Sprint(d.Output.Pair, keys, d.Packet); out != nil && (out.Peer != nil || !d.Output.Linked) && !sent[key] {
				sent[key] = true
				emit(out, d.Packet)
			}
		}
	}
}

func (n *network) pipelineStep(in *topology.Port, packet tree.Value, emit func(*topology.Port, tree.Value)) {
	for _, d := range n.pipelines[in.Node].Eval(in.Number, packet) {
		emit(portOf(in.Node, d.Port), d.Packet)
	}
}

func (n *network) tablesStep(in *topology.Port, frame wire.Parts, emit func(*topology.Port, wire.Parts)) {
	for _, d := range n.tables[in.Node].Eval(in.Number, &frame) {
		if !portOf(in.Node, d.Port).Tunnel {
			d.Parts.Fields[wire.VNI] = word.Word{}
		}
		emit(portOf(in.Node, d.Port), d.Parts)
	}
}

// trial is a frame, with what must come out for it.
type trial struct {
	lab.Frame
	want []lab.Frame
}

func (n *network) files(t testing.TB) map[string][]byte {
	return must(must(flowgen.Compile(t.Context(), n.snapshot, n.settings, nil))(t).Files())(t)
}

// agree verifies the rules for all frames, and checks the policy, the stages and the tables against the interpreter, on random frames.
func (n *network) agree(t testing.TB, r *rand.Rand, count int) (trials []trial, delivered int) {
	t.Helper()
	err := verify.Files(t.Context(), n.snapshot, n.Topology, n.Binding, n.files(t), verify.Options{MaxNodes: n.maxNodes})
	if n.unverified = n.maxNodes > 0 && codeOf(err) == "verify-limit"; err != nil && !n.unverified {
		t.Fatal(err)
	}
	for range count {
		from := n.edges[r.IntN(len(n.edges))]
		frame := n.randomFrame(t, r, from)
		one := trial{Frame: lab.Frame{At: from.Endpoint(), Data: frame}}
		var wantTables, gotTables []string
		packet, err := n.Binding.Read(frame)
		if err != nil && !errors.Is(err, wire.ErrNotCovered) {
			t.Fatal(err)
		}
		if err == nil {
			want := n.expected(t, from, packet)
			for form, step := range map[string]func(*topology.Port, tree.Value, func(*topology.Port, tree.Value)){"policy": n.policyStep(t), "stages": n.pipelineStep} {
				var got []delivery
				carry(from, packet, step, func(p *topology.Port, packet tree.Value) { got = append(got, delivery{p, packet}) })
				if listing(got) != listing(want) {
					t.Fatalf("%v from %s: the %s delivered\n%sand the interpreter\n%s", packet, one.At, form, listing(got), listing(want))
				}
			}
			for _, d := range want {
				out := must(n.Binding.Write(frame, d.packet))(t)
				parts := must(n.Binding.Parse(out))(t)
				one.want, wantTables = append(one.want, lab.Frame{At: d.at.Endpoint(), Data: out}), append(wantTables, fmt.Sprint(d.at.Endpoint(), parts.Has, parts.Fields))
			}
		}
		carry(from, *must(n.Binding.Parse(frame))(t), n.tablesStep, func(p *topology.Port, parts wire.Parts) {
			gotTables = append(gotTables, fmt.Sprint(p.Endpoint(), parts.Has, parts.Fields))
		})
		slices.Sort(gotTables)
		if slices.Sort(wantTables); !slices.Equal(gotTables, wantTables) {
			t.Fatalf("%x from %s: the tables delivered\n%q\nand the interpreter\n%q", frame, one.At, gotTables, wantTables)
		}
		slices.SortFunc(one.want, lab.CompareFrames)
		trials, delivered = append(trials, one), delivered+min(len(one.want), 1)
	}
	return trials, delivered
}

// onSwitch checks the files against the interpreter, byte for byte, on Open vSwitch.
func (n *network) onSwitch(t testing.TB, l *lab.Lab, trials []trial) {
	t.Helper()
	dir, files := t.TempDir(), n.files(t)
	if err := errors.Join(outdir.Write(dir, files), l.Load(t.Context(), dir)); err != nil {
		t.Fatal(err)
	}
	frames := make([]lab.Frame, len(trials))
	for i, one := range trials {
		frames[i] = one.Frame
	}
	for i, got := range must(l.Send(t.Context(), frames...))(t) {
		if want := trials[i].want; slices.CompareFunc(got.Out, want, lab.CompareFrames) != 0 {
			t.Fatalf("%x from %s: Open vSwitch delivered\n%s\nand the interpreter\n%s", frames[i].Data, frames[i].At, framesText(got.Out), framesText(want))
		}
	}
}

func framesText(frames []lab.Frame) (text string) {
	for _, f := range frames {
		text += fmt.Sprintf("  %s %x\n", f.At, f.Data)
	}
	return text
}

func startLab(t *testing.T) *lab.Lab {
	l := must(lab.Start(t.Context()))(t)
	t.Cleanup(func() { l.Close() })
	return l
}

// onHardware compiles with a coconet.hcl that has the given settings for one kind of switch.
func onHardware(t testing.TB, cfg *rdf.Config, design, kind, settings string) (*network, error) {
	snapshot := config.Unwrap((*config.Handle)(cfg))
	file := writeFile(t, "coconet.hcl", fmt.Sprintf("version = 1\ndesign = %q\nswitch %q {\n%s\n}\n", design, kind, settings))
	return newNetworkWith(t, snapshot, must(project.LoadSettings(file, snapshot.Design()))(t))
}
