package wire

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"coconet/internal/tree"
	"coconet/internal/word"
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func encode(t testing.TB, p *Parts) []byte {
	frame, err := p.Frame()
	if err != nil {
		t.Fatal(err)
	}
	return frame
}

func value(leaves ...uint64) (v tree.Value) {
	for _, n := range leaves {
		v = append(v, word.Of(n))
	}
	return v
}

// everything binds leaf f to field f, and then has a valid for each header.
func everything() *Binding {
	var members []any
	for f := range NumFields {
		members = append(members, f.String(), f.Width())
	}
	for h := range NumHeaders {
		members = append(members, h.String()+"Valid", tree.Bool)
	}
	return Bind(record(members...))
}

func valueOf(p *Parts) tree.Value {
	v := slices.Clone(p.Fields[:])
	for _, has := range p.Has {
		v = append(v, word.Bool(has))
	}
	return v
}

// Write patches bits and adjusts checksums; gopacket encodes the same frame from nothing.
func TestWriteAgreesWithGopacket(t *testing.T) {
	r, b := seeded(), everything()
	for _, stack := range Stacks() {
		maybeTagged := func() *Parts { return Random(r, append([]Header{VLAN}[:r.IntN(2):1], stack...)...) }
		for range 300 {
			before, after := maybeTagged(), maybeTagged()
			after.Payload = before.Payload
			for f := range NumFields {
				if f.Header() != VLAN && r.IntN(2) == 0 {
					after.Fields[f] = before.Fields[f]
				}
			}
			frame := encode(t, before)
			if got, err := b.Read(frame); err != nil || !slices.Equal(got, valueOf(before)) {
				t.Fatalf("%x reads as %v, %v; want %v", frame, got, err, valueOf(before))
			}
			want := encode(t, after)
			if len(frame) == 60 || len(want) == 60 {
				continue // gopacket has padded one
			}
			if got, err := b.Write(frame, valueOf(after)); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("%v: %v\nfrom %x\n got %x\nwant %x", stack, err, frame, got, want)
			}
		}
	}
}

func TestTags(t *testing.T) {
	plain := encode(t, Random(seeded(), IPv4))
	tag := func(frame []byte, priority, id uint16) []byte { return PushTag(frame, TypeTag, priority, id) }
	bindings := []*Binding{
		Bind(record("eth", record("type", 16))),
		Bind(record("vid", 12)),
		Bind(record("vlan", record("valid", tree.Bool, "vid", 12))),
	}
	for name, c := range map[string]struct {
		frame []byte
		want  [3]tree.Value // for each binding; nil if not covered
	}{
		"untagged":         {plain, [3]tree.Value{value(TypeIPv4), value(0), value(0, 0)}},
		"id 0, priority 0": {tag(plain, 0, 0), [3]tree.Value{value(TypeIPv4), nil, value(1, 0)}},
		"id 0, priority 5": {tag(plain, 5, 0), [3]tree.Value{value(TypeIPv4), nil, value(1, 0)}},
		"id 1":             {tag(plain, 5, 1), [3]tree.Value{value(TypeIPv4), value(1), value(1, 1)}},
		"service tag":      {PushTag(plain, TypeServiceTag, 0, 9), [3]tree.Value{value(TypeIPv4), value(9), value(1, 9)}},
		"stacked":          {frame: tag(tag(plain, 0, 2), 0, 1)},
		"stacked, id 0":    {frame: tag(PushTag(plain, TypeServiceTag, 0, 2), 0, 0)},
	} {
		for i, b := range bindings {
			got, err := b.Read(c.frame)
			if !slices.Equal(got, c.want[i]) || errors.Is(err, ErrNotCovered) != (c.want[i] == nil) {
				t.Errorf("%s, tagging %d: got %v, %v; want %v", name, b.Tagging, got, err, c.want[i])
			}
		}
	}
	for _, c := range []struct {
		from []byte
		vid  uint64
		want []byte
	}{{plain, 7, tag(plain, 0, 7)}, {tag(plain, 5, 1), 7, tag(plain, 5, 7)}, {tag(plain, 5, 1), 0, plain}} {
		if got, err := bindings[1].Write(c.from, value(c.vid)); err != nil || !bytes.Equal(got, c.want) {
			t.Errorf("vid := %d: %v\n got %x\nwant %x", c.vid, err, got, c.want)
		}
	}
}

func TestCoverage(t *testing.T) {
	arp := record("valid", tree.Bool, "oper", 16)
	all := []Header{Ethernet, MPLS, ARP, IPv4, IPv6}
	for _, c := range []struct {
		packet    *tree.Type
		covered   []Header // Ethernet stands for an unknown EtherType
		fragments bool
	}{
		{record("dstMAC", 48), all, true},
		{record("dstIP", 32), []Header{IPv4}, true},
		{record("dstIP", 128, "dstPort", 16), []Header{IPv6}, false},
		{record("dstIP4", 32, "dstIP6", 128), []Header{IPv4}, true},
		{record("dstIP", 32, "arp", arp), []Header{IPv4, ARP}, true},
		{record("dstIP", 32, "etherType", 16), all, true},
		{record("ip", record("valid", tree.Bool, "dst", 32), "arp", arp, "udpValid", tree.Bool), all, false},
	} {
		b, r := Bind(c.packet), seeded()
		for _, h := range all {
			for _, fragment := range []bool{false, h == IPv4 || h == IPv6} {
				p := Random(r, h)
				p.Fragment = fragment
				want := slices.Contains(c.covered, h) && (c.fragments || !fragment)
				if _, err := b.Read(encode(t, p)); (err == nil) != want {
					t.Errorf("%s, %s, fragment %t: %v", c.packet, h, fragment, err)
				}
			}
		}
	}
}

func TestPacketsThatNoFrameHas(t *testing.T) {
	b := Bind(record("etherType", 16, "vlan", record("valid", tree.Bool, "vid", 16), "dstIP", 32))
	frame := encode(t, Random(seeded(), ARP))
	if _, err := b.Write(frame, value(TypeARP, 1, 4095, 0)); err != nil {
		t.Error(err)
	}
	for name, packet := range map[string]tree.Value{
		"too wide":         value(TypeARP, 1, 4096, 0),
		"id without a tag": value(TypeARP, 0, 5, 0),
		"absent header":    value(TypeARP, 0, 0, 1),
		"not writable":     value(TypeIPv4, 0, 0, 0),
	} {
		if got, err := b.Write(frame, packet); err == nil {
			t.Errorf("%s: got %x", name, got)
		}
	}
}

func TestUDPChecksumIsOptional(t *testing.T) {
	b := Bind(record("dstIP", 32))
	frame := encode(t, Random(seeded(), IPv4, UDP))
	checksum := func(frame []byte, dst uint64) uint16 {
		out, err := b.Write(frame, value(dst))
		if err != nil {
			t.Fatal(err)
		}
		return gopacket.NewPacket(out, layers.LayerTypeEthernet, gopacket.Lazy).Layer(layers.LayerTypeUDP).(*layers.UDP).Checksum
	}
	// This address brings the sum to zero, which must be sent as all ones.
	if got := checksum(frame, uint64(checksum(frame, 0))); got != 0xffff {
		t.Errorf("a sum of zero is sent as %#x", got)
	}
	clear(frame[14+20+6:][:2])
	if got := checksum(frame, 7); got != 0 {
		t.Errorf("a datagram without a checksum got %#x", got)
	}
}

func TestLengthFrames(t *testing.T) {
	b := Bind(record("etherType", 16, "dstIP", 32))
	p := Random(seeded(), IPv4)
	frame := encode(t, p)
	for _, c := range []struct {
		llc  []byte
		want tree.Value
	}{{snap, value(TypeIPv4, p.Fields[IPv4Dst].Lo)}, {[]byte{0x42, 0x42, 3}, value(TypeNone, 0)}} {
		got, err := b.Read(slices.Concat(frame[:12], []byte{0, byte(len(frame) - 12 + len(c.llc))}, c.llc, frame[12:]))
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%x: got %v, %v", c.llc, got, err)
		}
	}
}

// FuzzRead demands that any bytes either fail to read, or are left alone by writing what was read.
func FuzzRead(f *testing.F) {
	r, b := seeded(), everything()
	for _, stack := range Stacks() {
		frame := encode(f, Random(r, append(stack, VLAN)...))
		for size := 0; size <= len(frame); size += 7 {
			f.Add(frame[:size])
		}
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		packet, err := b.Read(frame)
		if err != nil {
			return
		}
		if got, err := b.Write(frame, packet); err != nil || !bytes.Equal(got, frame) {
			t.Errorf("%x became %x, %v", frame, got, err)
		}
	})
}
