package notation

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

var (
	byteType = tree.Uint(8)
	ip4      = tree.Uint(32).Named("IP4")
	bytesIP  = tree.Struct([]tree.Member{{Name: "a", Type: byteType}, {Name: "b", Type: byteType}, {Name: "c", Type: byteType}, {Name: "d", Type: byteType}}).Named("IP4")
	pair     = tree.Struct([]tree.Member{{Name: "id", Type: tree.Uint(128)}, {Name: "up", Type: tree.Bool}}).Named("Pair")
	packet   = tree.Struct([]tree.Member{
		{Name: "eth", Type: tree.Struct([]tree.Member{{Name: "dstAddr", Type: tree.Array(tree.Bool, 48)}, {Name: "srcAddr", Type: tree.Uint(48)}})},
		{Name: "vid", Type: tree.Uint(12)},
		{Name: "srcIP", Type: tree.Uint(32)},
		{Name: "zip", Type: tree.Uint(32)},
		{Name: "via", Type: bytesIP},
		{Name: "ip6", Type: tree.Struct([]tree.Member{{Name: "dst", Type: tree.Uint(128)}})},
		{Name: "flags", Type: tree.Array(tree.Bool, 5)},
		{Name: "hops", Type: tree.Array(pair, 2)},
	}).Named("Packet")
	roles = []*tree.Role{
		{Name: "HostOut", Keys: []*tree.Var{{Name: "addr", Type: ip4}, {Name: "port", Type: tree.Uint(16)}}},
		{Name: "Link", Keys: []*tree.Var{{Name: "end", Type: pair}, {Name: "addr", Type: bytesIP}, {Name: "p", Type: packet}}},
		{Name: "Core"},
	}
)

func random(rng *rand.Rand, leaves []tree.Leaf) tree.Value {
	v := make(tree.Value, len(leaves))
	for i, l := range leaves {
		v[i] = word.Word{Hi: rng.Uint64(), Lo: rng.Uint64()}.Shr(rng.IntN(150)).Trunc(l.Type.Bits())
	}
	return v
}

func TestRoundTrips(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		v := random(rng, packet.Leaves)
		for _, text := range []string{Packet(packet, v), CompactPacket(packet, v), Value("", packet, v)} {
			if got, err := ParseValue(text, packet); err != nil || !slices.Equal(got, v) {
				t.Fatalf("%s reads back as %v (%v), want %v", text, got, err, v)
			}
		}
		role := roles[rng.IntN(len(roles))]
		in := tree.Instance{Role: role, Keys: random(rng, tree.LeavesOf(role.Keys))}
		for _, text := range []string{Instance(in), DecimalInstance(in), role.Name + "[" + Bindings(role.Keys, in.Keys) + "]"} {
			if got, err := ParseInstance(text, roles); err != nil || got.Role != role || !slices.Equal(got.Keys, in.Keys) {
				t.Fatalf("%s reads back as %v (%v)", text, got, err)
			}
		}
	}
}

func TestSourceReadsBackAsAConstant(t *testing.T) {
	design, err := lang.Parse("test.ccn", []byte(`
typedef struct { uint<128> id, bool up } Pair
typedef struct { uint<32> srcIP, struct { uint<48> mac, uint<128> ip6 } inner, [Pair; 2] hops, [bool; 3] flags } Packet
role Sink[] = filter false`))
	if err != nil {
		t.Fatal(err)
	}
	d, rng := tree.Unwrap((*tree.Handle)(design)), rand.New(rand.NewPCG(3, 4))
	for range 200 {
		v := random(rng, d.Pkt.Type.Leaves)
		text := Source("", d.Pkt.Type, v)
		got, err := d.Scope.Constant(diag.Span{File: &diag.File{Text: text}, End: int32(len(text))}, d.Pkt.Type)
		if err != nil || !slices.Equal(got, v) {
			t.Fatalf("%s reads back as %v (%v)", text, got, err)
		}
	}
}

func TestHowValuesLook(t *testing.T) {
	v, err := ParsePacket("eth.dstAddr=8000.0000.0002, eth.srcAddr = 0x1f  srcIP=167772161,zip=10.0.0.1,via.a=10,ip6.dst=1,flags[0]=TRUE,hops[1]={up=1}", packet)
	const want = "eth.dstAddr=80:00:00:00:00:02 eth.srcAddr=00:00:00:00:00:1f srcIP=10.0.0.1 zip=167772161 via=10.0.0.0 ip6.dst=::1 flags=0x10 hops[1].up=true"
	if err != nil || CompactPacket(packet, v) != want || v[0].IsZero() {
		t.Fatalf("got %s (%v)", CompactPacket(packet, v), err)
	}
	in, err := ParseInstance(" HostOut[ 10.0.1.1 , 0x0 ] ", roles)
	if err != nil || Instance(in) != "HostOut[10.0.1.1,0]" || DecimalInstance(in) != "HostOut[167772417,0]" {
		t.Errorf("got %v (%v)", in, err)
	}
}

func TestScalars(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", " 42 ": "2a", "0x00Ff": "ff", "0b101": "5", "10.0.1.1": "a000101", "::ffff:1.2.3.4": "ffff01020304",
		"02:00:00:00:00:0A": "2000000000a", "02-00-00-00-00-0a": "2000000000a", "0200.0000.000a": "2000000000a", "2.0.0.0.0.a": "2000000000a",
		"340282366920938463463374607431768211455": strings.Repeat("f", 32),
	} {
		if got, err := ParseScalar(text, diag.Span{}); err != nil || got.Value.Hex() != want {
			t.Errorf("%q is %s (%v), want %s", text, got.Value.Hex(), err, want)
		}
	}
	for text, want := range map[string]string{
		"010.001.001.001": "ambiguous", "1.2E+11": "ambiguous", "1,2E+11": "ambiguous", "010": "ambiguous", "10.0.0.256": "at most 255",
		"": "missing", "-1": "negative", "+1": "not a number", "10.0.1": "not a number", "02:00-00:00:00:01": "not a number",
		"fe80::1%eth0": "not a number", "340282366920938463463374607431768211456": "128 bits", strings.Repeat("9", 5000): "128 bits",
	} {
		if _, err := ParseScalar(text, diag.Span{}); err == nil || !strings.Contains(err.Error(), want) || len(err.Error()) > 300 {
			t.Errorf("%.50q: got %v, want %q", text, err, want)
		}
	}
}

func TestMistakesAreExplained(t *testing.T) {
	check := func(text, want string, err error) {
		if _, ok := err.(*diag.Diagnostic); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	for text, want := range map[string]string{
		"srcip=1": "did you mean srcIP?", "dstAddr=1": "did you mean eth.dstAddr?", "vid=4096": "vid: 4096 needs 13 bits",
		"vid=0.0.0.1": "needs 32 bits", "vid=1,vid=2": "twice", "via=1.2.3.4 via.b=1": "twice", "vid": "expected field=value",
		"vid=": "missing", "=1": "no field before it", "vid==1": "no field before it", "hops={1": "brackets", "vid=1}": "brackets",
		"eth=5": "write its parts", "flags[1]=2": "not true or false",
	} {
		_, err := ParsePacket(text, packet)
		check(text, want, err)
	}
	for text, want := range map[string]string{
		"HostOtu[1,0]": "did you mean HostOut?", "HostOut[1]": "takes 2 values (addr, port), not 1", "HostOut[1,0": "must end with ]",
		"Core[1]": "takes no values", "HostOut[1,port=2]": "all have names", "Zzz": "HostOut, Link, Core",
	} {
		_, err := ParseInstance(text, roles)
		check(text, want, err)
	}
}

func FuzzParsePacket(f *testing.F) {
	f.Add("eth={dstAddr=1:2:3:4:5:6} vid=0x5,hops=[{1,true},{id=::1}]")
	f.Fuzz(func(t *testing.T, text string) {
		if v, err := ParsePacket(text, packet); err == nil {
			if again, err := ParsePacket(Packet(packet, v), packet); err != nil || !slices.Equal(v, again) {
				t.Errorf("%q does not survive formatting: %v", text, err)
			}
		}
	})
}
