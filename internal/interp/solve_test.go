package interp

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

func TestInstancesAgreeWithBruteForce(t *testing.T) {
	for seed := range 400 {
		w := newWriter(seed, 3)
		cond := w.condition([]string{"x", "p.a", "p.b"}, 3)
		d := parse(t, w.prelude()+"role R[N x, Packet p] | "+cond+" = filter false")
		table, r := function(d, "table"), role(d, "R")
		m := New(d, 0, tree.Definitions{table: w.rows(table)})
		var want []tree.Value
		for n := range uint64(512) {
			keys := tree.Value{word.Of(n >> 6), word.Of(n >> 3 & 7), word.Of(n & 7)}
			if ok, err := m.Exists(tree.Instance{Role: r, Keys: keys}); err != nil {
				t.Fatal(err)
			} else if ok {
				want = append(want, keys)
			}
		}
		got, err := m.Instances(t.Context(), r)
		if err != nil || !slices.EqualFunc(got, want, func(in tree.Instance, keys tree.Value) bool { return slices.Equal(in.Keys, keys) }) {
			t.Fatalf("seed %d: %s has %d instances (%v), want %d", seed, cond, len(got), err, len(want))
		}
		domain := newDomain(t.Context(), r.Span, "test", r.Keys)
		domain.cond = m.inRange(domain.budget, r)
		if least, err := domain.least(); err != nil || !slices.Equal(least, append(want, nil)[0]) {
			t.Fatalf("seed %d: the least of %s is %v (%v)", seed, cond, least, err)
		}
	}
}

func TestTheFirstMatchingRowWins(t *testing.T) {
	d := parse(t, newWriter(0, 4).prelude()+"role R[] = filter false")
	table := function(d, "table")
	for seed := range 200 {
		def := newWriter(seed, 4).rows(table)
		m := New(d, 0, tree.Definitions{table: def})
		for n := range uint64(256) {
			args, want := tree.Value{word.Of(n >> 4), word.Of(n & 15)}, def.Default
			for _, row := range slices.Backward(def.Rows) {
				if row.Keys[0].Matches(args[0]) && row.Keys[1].Matches(args[1]) {
					want = row.Value
				}
			}
			if got, err := m.Call(table, args); err != nil || !slices.Equal(got, want) {
				t.Fatalf("seed %d: table%v = %v (%v), want %v", seed, args, got, err, want)
			}
		}
	}
}

func TestWideConditions(t *testing.T) {
	for cond, want := range map[string]string{
		"x == y and few(y)":                               "7,7 4611686018427387904,4611686018427387904",
		"x != 3 and y == x + 5 and few(y)":                "2,7 4611686018427387899,4611686018427387904",
		"x % 3 == 1 and x == pick(y) and few(y)":          "1,7",
		"x < y and y < 2":                                 "0,1",
		"y[63:1] == 0 and x == y << 63":                   "0,0 9223372036854775808,1",
		"x != y and x * x == 2 and few(y) and not few(y)": "",
		"x == 1": "limit",
	} {
		d := parse(t, prelude+`
function few(uint<64> n): bool = n == 7 or n == 0x4000000000000000
function pick(uint<64> n): uint<64> = case { n == 7: 1; default: 2; }
role R[uint<64> x, uint<64> y] | `+cond+" = filter false")
		instances, err := New(d, 0, nil).Instances(t.Context(), role(d, "R"))
		var got []string
		for _, in := range instances {
			got = append(got, strings.Trim(notation.Instance(in), "R[]"))
		}
		if IsLimit(err) {
			got, err = []string{"limit"}, nil
		}
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s: got %v (%v), want %s", cond, got, err, want)
		}
	}
}

// manyRows is a role whose n instances are scattered over 48 bits.
func manyRows(t testing.TB, n int) (*Machine, *tree.Role) {
	d := parse(t, prelude+"function f(uint<32> x, uint<16> y): bool\nrole R[uint<32> x, uint<16> y] | f(x, y) = filter false")
	def := &tree.Definition{Func: function(d, "f"), Default: falseValue}
	for i := range uint64(n) {
		keys := []tree.Key{tree.ExactKey(word.Of(i/20*2654435761).Trunc(32), 32), tree.ExactKey(word.Of(i%20), 16)}
		def.Rows = append(def.Rows, tree.Row{Keys: keys, Value: trueValue})
	}
	return New(d, 0, tree.Definitions{def.Func: def}), role(d, "R")
}

func TestInstancesOfALongTable(t *testing.T) {
	m, r := manyRows(t, 5000)
	if got, err := m.Instances(t.Context(), r); err != nil || len(got) != 5000 {
		t.Errorf("got %d instances (%v)", len(got), err)
	}
}

func BenchmarkInstances(b *testing.B) {
	m, r := manyRows(b, 100_000)
	for b.Loop() {
		if _, err := m.Instances(b.Context(), r); err != nil {
			b.Fatal(err)
		}
	}
}

func load(t *testing.T, name string) *tree.Design {
	d, err := lang.Load(corpus.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return tree.Unwrap((*tree.Handle)(d))
}

func TestInstancesInTheCorpus(t *testing.T) {
	for _, test := range []struct {
		design, role string
		want         int
	}{{"nsdi_example.ccn", "ZoneSwitchIn", 4}, {"vxlan_virt.ccn", "VHostVIn", 6}, {"vxlan_virt.ccn", "VSwitchOut", 6}} {
		t.Run(fmt.Sprint(test.design, "/", test.role), func(t *testing.T) {
			d := load(t, test.design)
			if got, err := New(d, d.Last().Index, nil).Instances(t.Context(), role(d, test.role)); err != nil || len(got) != test.want {
				t.Errorf("got %d instances (%v), want %d", len(got), err, test.want)
			}
		})
	}
}

// One level broadcasts with one fork over a 40-bit struct, and the next with two, across a tunnel.
func TestBroadcastInTheCorpus(t *testing.T) {
	d := load(t, "vxlan_virt.ccn")
	defs, err := d.Scope.Definitions(d.Last().Index, []*diag.File{{Name: "open.ccn", Text: `
function connection(VHPortId a, VHPortId b): bool = true
function hHostsVNet(HostId h, VNetId n): bool = iHost(h)
function ip2Host(IP4 a): HostId = case { a == hostIP(0): 0; default: 1; }
function downTunVnet(): VNetId = 100
function upTunVnet(): VNetId = 101`}})
	if err != nil {
		t.Fatal(err)
	}
	config := tree.Definitions{}
	for _, def := range defs {
		config[def.Func] = def
	}
	from, p := instance(t, d, "VHostVOut[0,0]"), packet(t, d, "eth.dstAddr=ff:ff:ff:ff:ff:ff eth.srcAddr=02:00:00:00:00:01")
	lower, err := New(d, 2, config).Trace(t.Context(), from, p, Options{})
	if err != nil || !lower.Complete() || len(lower.Outcome()) != 2 {
		t.Fatalf("want two copies, got %v (%v)", lower, err)
	}
	if got, _, err := New(d, 1, config).Allows(t.Context(), from, p, Options{}, lower.Outcome()); got != Yes {
		t.Errorf("the level above answers %v (%v) to\n%v", got, err, lower)
	}
}
