package run_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"coconet/internal/app/run"
	"coconet/internal/diag"
	"coconet/internal/e2e/rig"
	"coconet/internal/ofwire/emulated"
)

const onPacket = "on packet(Switch sw, Port port, Packet pkt)"

func TestFramesKeepTheirPayloads(t *testing.T) {
	b := onOpenVSwitch(t, `
relation held(Packet p, Port in)
function elsewhere(Packet p): Packet = Packet{p.src, 9}
`+onPacket+` {
    if pkt.dst == 1 then flood
    else if pkt.dst == 2 then { let Packet q = elsewhere(pkt); q.src := 8; forward q to 2 }
    else if pkt.dst == 3 then insert held(pkt, port)
    else if pkt.dst == 4 then { forward Packet{7, 7} to 2; forward to port; forward to drop; barrier 5 }
    else for (Packet p, Port in | held(p, in)) do forward p from in to 4
}
on barrier(Switch sw, Barrier id) {
    assume id == 5;
    for (Packet p, Port in | held(p, in)) do forward p from in to flood
}`)
	flooded, first, second := frame(t, 5, 1, 1), frame(t, 5, 3, 2), frame(t, 6, 3, 3)
	b.send(at(2, flooded), at(1, frame(t, 5, 2, 4)), at(1, first), at(3, second), at(1, frame(t, 5, 5, 5)))
	b.want(at(1, flooded), at(3, flooded), at(4, flooded), at(2, frame(t, 8, 9, 4)), at(4, first), at(4, second))
	// A packet that never came has no frame, and does not get another's.
	b.send(at(1, frame(t, 5, 4, 6)))
	b.want(at(2, first), at(3, first), at(4, first), at(1, second), at(2, second), at(4, second))
	if b.logged("no frame that is kept") != 1 {
		t.Error(&b.log)
	}
}

func TestAFailedAssertHasNoEffect(t *testing.T) {
	b := onOpenVSwitch(t, `
variable count: Port
`+onPacket+` { count := count + 1; forward to count; install {dst = pkt.dst} to 1; assert pkt.dst != 13 }`)
	b.send(at(4, frame(t, 1, 13, 1)), at(4, frame(t, 1, 14, 2)))
	b.want(at(1, frame(t, 1, 14, 2)))
	if rules := b.ofctl("dump-flows"); strings.Contains(rules, ":0d") || !strings.Contains(rules, ":0e") || b.Stats().Failed != 1 || b.logged("test.ctl:3:") != 1 {
		t.Error(rules, &b.log)
	}
}

func TestTheTraceShowsAllThatAHandlerDoes(t *testing.T) {
	b := onOpenVSwitch(t, `
relation held(Packet p, Port in)
variable last(Port p): Host
variable busy: bool
`+onPacket+` {
    if port == 1 then { busy := true; insert held(pkt, port); last(1) := 7; last(1) := pkt.src; busy := false }
    else if port == 2 then { remove held(*, 1); busy := true; forward Packet{pkt.src, 9} to 3; install {dst = 9} to 3 }
}`)
	b.send(at(1, frame(t, 1, 2, 1)), at(2, frame(t, 2, 1, 2)), at(3, frame(t, 3, 1, 3)))
	for _, line := range []string{
		`does="insert held({@1,@2}, 1); last(1) := @1"`,
		`does="remove held({@1,@2}, 1); busy := true; forward {src=@2 dst=@9} to 3; install {dst = @9} to 3 priority 1"`,
		`msg="packet at port 3: src=@3 dst=@1" switch=0000000000000001 does=nothing`,
	} {
		b.awaitLog(strings.ReplaceAll(line, "@", "00:00:00:00:00:0"), 1)
	}
}

func TestAnEntryStaysWhileARuleHasIt(t *testing.T) {
	b := onOpenVSwitch(t, `
typedef struct { Host src, Host dst, uint<16> etherType, uint<32> dstIP } Packet
on start(Switch sw) { install {dstIP = 5} to 2; install {dstIP = 5, etherType = 0x800} to 3 }
`+onPacket+` { if port == 1 then remove {dstIP = 5, etherType = 0x800} else remove {dstIP = 5} }`)
	b.awaitRule("nw_dst=0.0.0.5 actions=output:3", true)
	b.send(at(1, frame(t, 1, 2, 1)))
	b.awaitRule("nw_dst=0.0.0.5 actions=output:2", true)
	b.send(at(2, frame(t, 1, 2, 1)))
	b.awaitRule("nw_dst=0.0.0.5", false)
}

func TestASwitchGetsItsRulesBack(t *testing.T) {
	b := onOpenVSwitch(t, `
on start(Switch sw) { install {dst = 1} to 1 }
`+onPacket+` { remove {dst = 1}; install {dst = pkt.dst} to 2 }
on link(Switch sw, Port port, bool up) { if up then remove {port = port} priority 7 else install {port = port} to drop priority 7 }`,
		func(o *run.Options) { o.Audit = 100 * time.Millisecond })
	b.send(at(1, frame(t, 1, 2, 1)))
	b.awaitRule(":02 actions=output:2", true)
	before := b.ofctl("dump-flows", "--sort")
	b.ofctl("mod-port", "3", "down")
	b.awaitRule("priority=7,in_port=3 actions=drop", true)

	// The new switch is empty, and its port is up.
	b.plugIn()
	b.awaitRule("priority=7", false)
	if after := b.ofctl("dump-flows", "--sort"); after != before || b.logged("msg=start") != 1 || b.logged(`msg="port `) != 2 {
		t.Errorf("the rules were\n%s\nand are\n%s\n%s", before, after, &b.log)
	}
	b.ofctl("add-flow", "table=1,priority=99,actions=drop")
	b.awaitRule("priority=99", false)
}

func TestABarrierWaitsForARefusedRule(t *testing.T) {
	b := onOpenVSwitch(t, onPacket+` { install {dst = pkt.dst} to drop; barrier 3; install {src = pkt.src} to 2 }`)
	vsctl := func(args ...string) {
		b.tool("ovs-vsctl", append([]string{"--db=unix:" + b.lab.Dir() + "/db.sock"}, args...)...)
	}
	vsctl("--id=@t", "create", "Flow_Table", "flow_limit=1", "overflow_policy=refuse", "--", "set", "Bridge", b.lab.Bridge("s"), "flow_tables=1=@t")
	b.send(at(1, frame(t, 1, 2, 1)))
	b.awaitLog("the table is full", 1)
	if b.logged(`msg="barrier 3"`) != 0 || b.InStep() != 0 {
		t.Error(&b.log)
	}
	vsctl("clear", "Bridge", b.lab.Bridge("s"), "flow_tables")
	b.awaitLog(`msg="barrier 3"`, 1)
	b.awaitRule("actions=output:2", true)
	b.awaitRule(":02 actions=drop", true)
}

func (b *bench) emulate(dpid uint64) *emulated.Switch {
	s := rig.Must(emulated.Dial(b.address, dpid, false))(b)
	b.Cleanup(func() { s.Close() })
	return s
}

// exchange has a switch send a frame some times, and waits until it has been told to send as many.
func exchange(t testing.TB, s *emulated.Switch, data []byte, times int) {
	var messages []byte
	for range times {
		messages = emulated.AppendPacketIn(messages, 1, 1, data)
	}
	want := s.Sent.Load() + int64(times)
	s.SendAll(messages)
	for end := time.Now().Add(time.Minute); s.Sent.Load() < want; time.Sleep(50 * time.Microsecond) {
		if time.Now().After(end) {
			t.Fatalf("%d of %d frames came back", int64(times)-want+s.Sent.Load(), times)
		}
	}
}

func TestAStalledSwitchHoldsUpNoOther(t *testing.T) {
	b := serve(t, onPacket+` { install at 2 {dst = pkt.dst} to 1; barrier 4 at 2; forward to 2 }`)
	quick, slow := b.emulate(1), b.emulate(2)
	b.awaitInStep(2)
	slow.Stalled.Store(true)
	for dst := range uint64(20) {
		exchange(t, quick, frame(t, 1, dst, 1), 1)
	}
	if b.logged(`msg="barrier 4"`) != 0 {
		t.Fatal(&b.log)
	}
	// Its next session gets what it has missed.
	fixed, again := quick.Rules.Load(), b.emulate(2)
	b.awaitLog(`msg="barrier 4"`, 20)
	if got := again.Rules.Load(); got != fixed+20 {
		t.Errorf("it got %d rules, and not %d", got, fixed+20)
	}
}

func TestAFullQueueUndoesTheEvent(t *testing.T) {
	b := serve(t, `variable count: Port
`+onPacket+` {
    count := count + 1;
    if pkt.dst == 1 then for (uint<8> i | true) do barrier at 2 else assert count < 260;
    forward to 2
}`, func(o *run.Options) { o.Log = slog.New(slog.DiscardHandler) })
	s := b.emulate(1)
	b.awaitInStep(1)
	for range 300 {
		s.SendAll(emulated.AppendPacketIn(nil, 1, 1, frame(t, 1, 1, 1)))
	}
	rig.Eventually(t, "each packet is sent or given up", func() bool { return int(s.Sent.Load())+int(b.Stats().Failed) == 300 })
	if sent := s.Sent.Load(); sent != 256 && sent != 257 {
		t.Errorf("%d events took effect", sent)
	}
	exchange(t, s, frame(t, 1, 2, 1), 1)
}

func TestANetworkNamesTheSwitches(t *testing.T) {
	b := serve(t, `on start(Switch sw) { for (Port p, Host h | attached(sw, p, h)) do install {dst = h} to p }`+star,
		func(o *run.Options) { o.Network = rig.Must(run.ChooseNetwork(o.Program, "", false))(t) })
	stranger := b.emulate(2)
	<-stranger.Done()
	b.emulate(1)
	b.awaitInStep(1)
	// The emulated switch has none of the network's ports.
	if stranger.Rules.Load() != 0 || b.logged("install {dst") != 4 || b.logged("is down") != 4 {
		t.Error(&b.log)
	}
}

func TestWhatSwitchesCannotRunIsRefused(t *testing.T) {
	with := func(fields string) string { return "typedef struct { Host src, Host dst, " + fields + " } Packet\n" }
	for source, code := range map[string]string{
		with("bool secret"): "unbound-field",
		with("struct { bool valid, uint<24> vni } vxlan"):                                                        "hidden-field",
		with("struct { uint<1> high, uint<15> low } dstPort") + onPacket + "{ install {dstPort.high = 1} to 1 }": "too-many-rules",
		onPacket + "{ if isSwitch(sw) then flood }":                                                              "no-network",
		"function server(): Host\n" + onPacket + "{ if pkt.dst == server() then flood }" + star:                  "missing-function",
		onPacket + "{ if isSwitch(sw) then flood }" + star + "network other { switch t }":                        "no-network",
		onPacket + "{ assert any(Port p: path(sw, p, pkt.src) and isUp(sw, p)); flood }":                         "",
	} {
		program := load(t, source)
		network, err := run.ChooseNetwork(program, "", false)
		if err == nil {
			_, err = run.New(run.Options{Program: program, Network: network})
		}
		if d, _ := errors.AsType[*diag.Diagnostic](err); (err == nil) != (code == "") || err != nil && (d == nil || d.Code != code) {
			t.Errorf("%s\nwant %q, got %v", source, code, err)
		}
	}
}

// BenchmarkPackets has an emulated switch keep 256 packets in flight, which a learning switch floods.
func BenchmarkPackets(b *testing.B) {
	const window = 256
	r := serve(b, `relation learned(Switch s, Port p, Host h)
`+onPacket+` { insert learned(sw, port, pkt.src); if some (Port out | learned(sw, out, pkt.dst)) then forward to out else flood }`,
		func(o *run.Options) { o.Log = slog.New(slog.DiscardHandler) })
	s, data := r.emulate(1), frame(b, 1, 2, 1)
	r.awaitInStep(1)
	for b.Loop() {
		exchange(b, s, data, window)
	}
	b.ReportMetric(float64(b.N*window)/b.Elapsed().Seconds(), "packets/s")
}
