package openflow

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/project"
	"coconet/internal/wire"
	"coconet/internal/word"
	"coconet/rdf"
)

func campus(t testing.TB) *rdf.Config {
	dir := filepath.Join(corpus.Root(t), "casestudies", "campus")
	return load(t, filepath.Join(dir, "campus.ccn"), filepath.Join(dir, "campus.cfg.ccn"))
}

func designs(t *testing.T, folder string) []string {
	paths := must(filepath.Glob(filepath.Join("testdata", folder, "*.ccn")))(t)
	if len(paths) == 0 {
		t.Fatal("no designs in", folder)
	}
	return paths
}

// TestEveryFormAgreesWithTheInterpreter runs each design of testdata/cases. One whose first
// line says "standard" must compile under every profile, and need no extension under any.
func TestEveryFormAgreesWithTheInterpreter(t *testing.T) {
	l := startLab(t)
	check := func(name string, standard bool, load func(testing.TB) *rdf.Config) {
		for _, profile := range project.Profiles {
			t.Run(name+"/"+string(profile), func(t *testing.T) {
				n, err := newNetworkFor(t, load(t), profile)
				if !standard && profile != project.OpenVSwitch && codeOf(err) == "needs-extension" {
					return
				}
				trials, delivered := must(n, err)(t).agree(t, rand.New(rand.NewPCG(1, 2)), 1000)
				if delivered < 20 || delivered == len(trials) {
					t.Errorf("%d of %d frames are delivered, which tests too little", delivered, len(trials))
				}
				// Delivered frames tell the most, so they go first.
				rest := trials[50:]
				slices.SortStableFunc(rest, func(a, b trial) int { return min(len(b.want), 1) - min(len(a.want), 1) })
				n.onSwitch(t, l, trials[:120])
				for node, tables := range n.tables {
					if found := extension.Find(tables.AppendFlows(nil)); found != nil && (standard || profile != project.OpenVSwitch) {
						t.Errorf("%s uses %s", node.Name, found)
					}
					if profile == project.SingleTable && len(tables.Tables) != 1 {
						t.Errorf("%s has %d tables", node.Name, len(tables.Tables))
					}
				}
			})
		}
	}
	check("campus", true, campus)
	for _, name := range []string{"nsdi_example.ccn", "b4.mended.ccn"} {
		check(name, true, func(t testing.TB) *rdf.Config { return load(t, corpus.Path(t, name)) })
	}
	for _, path := range designs(t, "cases") {
		first, _, _ := bytes.Cut(must(os.ReadFile(path))(t), []byte("\n"))
		check(filepath.Base(path), bytes.Contains(first, []byte("standard")), func(t testing.TB) *rdf.Config { return load(t, path) })
	}
}

var extension = regexp.MustCompile(`xxreg|move:|load:`)

func codeOf(err error) string {
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		return d.Code
	}
	return ""
}

// TestRefusals compiles each design of testdata/refused. The one error must be
// on the line that ends in "// refused: " and its code.
func TestRefusals(t *testing.T) {
	for _, path := range designs(t, "refused") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			_, err := Compile(t.Context(), load(t, path), Options{})
			if list, ok := errors.AsType[diag.List](err); ok && len(list) == 1 {
				err = list[0]
			}
			d, ok := errors.AsType[*diag.Diagnostic](err)
			if !ok || !strings.HasSuffix(d.Span.Line(), "// refused: "+d.Code) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestProtocolZeroNeverLeavesWithoutItsRewrite(t *testing.T) {
	n := must(newNetwork(t, load(t, "testdata/cases/translation.ccn")))(t)
	parts := wire.Random(rand.New(rand.NewPCG(1, 1)), wire.IPv4)
	parts.Fields[wire.IPv4Proto] = word.Word{}
	n.onSwitch(t, startLab(t), []trial{{Frame: lab.Frame{At: n.edges[0].Endpoint(), Data: must(parts.Frame())(t)}}})
}

func TestSameInputGivesSameBytes(t *testing.T) {
	first := must(Compile(t.Context(), campus(t), Options{}))(t)
	for range 3 {
		if !slices.EqualFunc(first, must(Compile(t.Context(), campus(t), Options{}))(t), func(a, b File) bool {
			return a.Name == b.Name && bytes.Equal(a.Text, b.Text)
		}) {
			t.Fatal("two compiles differ")
		}
	}
}

func TestRulesNameTheirSources(t *testing.T) {
	for _, tables := range must(newNetwork(t, campus(t)))(t).tables {
		rows := 0
		for _, table := range tables.Tables {
			for _, r := range table.Rules {
				if r.At.File == nil || filepath.Base(r.At.File.Name) != "campus.ccn" {
					t.Errorf("%s comes from %q", r.Match, r.At)
				}
				if r.Row.File != nil && filepath.Base(r.Row.File.Name) == "campus.cfg.ccn" {
					rows++
				}
			}
		}
		if rows == 0 {
			t.Error("no rule names a row of the configuration")
		}
	}
}

func countRules(t testing.TB, cfg *rdf.Config, prefix string) (rules int) {
	for _, f := range must(Compile(t.Context(), cfg, Options{}))(t) {
		if strings.HasPrefix(f.Name, prefix) {
			rules += f.Rules
		}
	}
	return rules
}

func TestSourceInSetAndDestinationNotGrowsLinearly(t *testing.T) {
	for _, policy := range []string{"listed(pkt.srcIP) and not listed(pkt.dstIP)", "(%[1]s) and not (%[2]s)"} {
		for _, size := range []int{1, 7, 16, 64} {
			set := func(of string) string {
				var prefixes []string
				for i := range size {
					prefixes = append(prefixes, fmt.Sprintf("%s in 10.%d.0.0/16", of, 3*i))
				}
				return strings.Join(prefixes, " or ")
			}
			cond := strings.NewReplacer("%[1]s", set("pkt.srcIP"), "%[2]s", set("pkt.dstIP")).Replace(policy)
			cfg := load(t, writeFile(t, "set.ccn", fmt.Sprintf(`import %q
				typedef struct { uint<32> srcIP, uint<32> dstIP } Packet
				function listed(uint<32> ip): bool = %s
				role In[Port port] | isPort(port) = filter %s; send Out[1]`, starPath(t), set("ip"), cond)))
			if rules := countRules(t, cfg, ""); rules > 2*size+48 {
				t.Errorf("%s: %d prefixes take %d rules", policy, size, rules)
			}
			must(newNetwork(t, cfg))(t).agree(t, rand.New(rand.NewPCG(1, 2)), 100)
		}
	}
}

func starPath(t testing.TB) string {
	return must(filepath.Abs(filepath.Join("testdata", "star.ccn")))(t)
}

// zoned is the corpus's running example with hosts dealt out to zones and ten subnets, and a permit for each host.
func zoned(t testing.TB, hosts, zones int) *rdf.Config {
	text := string(must(os.ReadFile(corpus.Path(t, "nsdi_example.ccn")))(t))
	design := writeFile(t, "design.ccn", text[:strings.LastIndex(text, "refine {")])
	const subnets = 10
	address := func(i int) int { return 10<<24 | (1+i/zones%subnets)<<16 | i }
	each := func(n int, format, between string, args func(i int) []any) string {
		parts := make([]string, n)
		for i := range parts {
			parts[i] = fmt.Sprintf(format, args(i)...)
		}
		return strings.Join(parts, between)
	}
	return load(t, design, writeFile(t, "zoned.ccn", fmt.Sprintf(`
		function cHost(IP4 a): bool = %s
		function zone(IP4 a): zid_t = case { %s default: 0; }
		function host2swport(IP4 a): uint<16> = case { %s default: 0; }
		function swport2host(zid_t z, uint<16> p): IP4 = case { %s default: 0; }
		function acl(Packet p): bool = %s
		function ip2subnet(IP4 a): vid_t = case { %s default: 0; }
		function gwZone(vid_t v): zid_t = case { %s default: 0; }
		function cSubnet(vid_t v): bool = v != 0 and v <= %d
		function cZone(zid_t z): bool = z < %d
		function cSwport(zid_t z, uint<16> p): bool = cZone(z) and p <= %d
		function aclSrc(Packet p): bool = acl(p)
		function aclDst(Packet p): bool = true`,
		each(hosts, "a == %d", " or ", func(i int) []any { return []any{address(i)} }),
		each(hosts, "a == %d: %d;", "\n", func(i int) []any { return []any{address(i), i % zones} }),
		each(hosts, "a == %d: %d;", "\n", func(i int) []any { return []any{address(i), 1 + i/zones} }),
		each(hosts, "z == %d and p == %d: %d;", "\n", func(i int) []any { return []any{i % zones, 1 + i/zones, address(i)} }),
		each(hosts, "p.srcIP == %d and p.dstIP == %d", " or ", func(i int) []any { return []any{address(i), address((7*i + 3) % hosts)} }),
		each(subnets, "a in 10.%d.0.0/16: %d;", "\n", func(i int) []any { return []any{i + 1, i + 1} }),
		each(subnets, "v == %d: %d;", "\n", func(i int) []any { return []any{i + 1, i % zones} }),
		subnets, zones, hosts/zones)))
}

func TestRulesGrowWithTheSumOfTheFunctions(t *testing.T) {
	small := zoned(t, 60, 3)
	if _, delivered := must(newNetwork(t, small))(t).agree(t, rand.New(rand.NewPCG(1, 2)), 3000); delivered < 20 {
		t.Errorf("only %d frames are delivered", delivered)
	}
	if few, many := countRules(t, small, ""), countRules(t, zoned(t, 600, 3), ""); many > 10*few {
		t.Errorf("60 hosts take %d rules, and 600 take %d", few, many)
	}
	// A zone's switch needs the rows of its own hosts only.
	if few, many := countRules(t, small, "ZoneSwitch_1."), countRules(t, zoned(t, 600, 30), "ZoneSwitch_1."); many != few {
		t.Errorf("a switch with 20 hosts has %d rules among 3 zones, and %d among 30", few, many)
	}
}
