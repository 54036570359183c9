package run_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/app/run"
	"coconet/internal/e2e/rig"
	"coconet/internal/lab"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// nearFrame has few values in each field, so that rules meet it. Zero is one, which an absent header has too.
func nearFrame(t *testing.T, random *rand.Rand) []byte {
	stack := wire.Stacks()[random.IntN(len(wire.Stacks()))]
	if random.IntN(3) == 0 {
		stack = append(slices.Clone(stack), wire.VLAN)
	}
	parts := wire.Random(random, stack...)
	for f := range wire.NumFields {
		if parts.Has[f.Header()] && f.Writable() && f != wire.ARPOp {
			parts.Fields[f] = word.Of(random.Uint64N(3))
		}
	}
	parts.Fragment = (parts.Has[wire.IPv4] || parts.Has[wire.IPv6]) && random.IntN(12) == 0
	data := rig.Must(parts.Frame())(t)
	if parts.Has[wire.VLAN] && random.IntN(8) == 0 {
		return wire.PushTag(data, wire.TypeTag, 0, 1)
	}
	return data
}

// The model's side is the reference machine's rules, on what the binding reads from each frame.
func TestOpenVSwitchMatchesAsTheModelDoes(t *testing.T) {
	for i, fields := range []string{
		"uint<48> srcMAC, uint<48> dstMAC, uint<16> etherType, uint<32> srcIP, uint<8> protocol, uint<16> dstPort",
		"uint<32> srcIP, uint<32> dstIP, uint<16> vid, uint<16> srcPort, struct { bool valid, uint<32> tpa } arp",
		"uint<48> srcMAC, uint<48> dstMAC, struct { bool valid, uint<3> pcp } vlan, struct { bool valid, uint<128> dst } ip6, struct { bool valid } tcp, struct { uint<8> type } icmp",
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			random, packetType := rand.New(rand.NewPCG(uint64(i), 2)), "typedef struct { "+fields+" } Packet\n"
			packet := load(t, packetType).Packet
			binding := wire.Bind(packet)
			var installs []string
			for len(installs) < 48 {
				if like, err := binding.Read(nearFrame(t, random)); err == nil {
					installs = append(installs, fmt.Sprintf("install {%s} to %s priority %d", randomMatch(random, packet, like), []string{"1", "2", "3", "drop", "flood"}[random.IntN(5)], len(installs)))
				}
			}
			b := onOpenVSwitch(t, packetType+"on start(Switch sw) {"+strings.Join(installs, ";\n")+"}\non packet(Switch sw, Port port, Packet pkt) { forward to 4 }",
				func(o *run.Options) { o.Audit = 30 * time.Millisecond })

			model := machine.New(b.Program, nil, nil)
			rules := rig.Must(model.Handle(rig.Must(model.Initial())(t), machine.Event{Kind: app.OnStart}))(t).Messages
			slices.Reverse(rules)
			fates := map[int]int{} // by the index of the rule
			for range 16 {
				var sent, want []lab.Frame
				for range 32 {
					in, data := 1+random.IntN(3), nearFrame(t, random)
					sent = append(sent, at(in, data))
					value, err := binding.Read(data)
					if err != nil {
						continue
					}
					out, winner := 4, slices.IndexFunc(rules, func(m machine.Message) bool { return m.Rule.Matches(value, uint16(in)) })
					if fates[winner]++; winner >= 0 {
						out = int(rules[winner].Rule.Out)
					}
					for port := 1; port <= 4; port++ {
						if port != in && (out == port || out == app.Flood) {
							want = append(want, at(port, data))
						}
					}
				}
				b.send(sent...)
				b.want(want...)
			}
			if b.logged("brought into step") > 1 {
				t.Error("an audit takes rules that are right for wrong ones")
			}
			if fates[-1] == 0 || len(fates) < 12 {
				t.Errorf("the frames met too few rules: %v", fates)
			}
		})
	}
}

func randomMatch(random *rand.Rand, packet *tree.Type, like tree.Value) string {
	var tests []string
	if random.IntN(2) == 0 {
		tests = append(tests, fmt.Sprint("port = ", random.IntN(4)))
	}
	for _, i := range random.Perm(len(like))[:3+random.IntN(2)] {
		value := like[i].String()
		if packet.Leaves[i].Type.Kind == tree.KindBool {
			value = fmt.Sprint(!like[i].IsZero())
		} else if packet.Leaves[i].Path == ".vid" && random.IntN(4) == 0 {
			value = "0x1001" // no tag has so wide an id
		}
		tests = append(tests, packet.Leaves[i].Path[1:]+" = "+value)
	}
	return strings.Join(tests, ", ")
}
