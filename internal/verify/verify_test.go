package verify

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/flowgen"
	"coconet/internal/project"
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

func codeOf(err error) string {
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		return d.Code
	}
	return ""
}

type compiled struct {
	*flowgen.Network
	snapshot *config.Snapshot
	files    map[string][]byte
}

// compile is nil if the design needs more than the profile has. paths are a design and its configuration.
func compile(t testing.TB, profile project.Profile, paths ...string) *compiled {
	t.Helper()
	cfg := must(rdf.Load(t.Context(), must(lang.Load(paths[0]))(t), paths[1:]...))(t)
	snapshot := config.Unwrap((*config.Handle)(cfg))
	var settings project.Settings
	if err := settings.SetProfile(snapshot.Design(), "", profile); err != nil {
		t.Fatal(err)
	}
	n, err := flowgen.Compile(t.Context(), snapshot, settings, nil)
	if profile != project.OpenVSwitch && codeOf(err) == "needs-extension" {
		return nil
	}
	return &compiled{must(n, err)(t), snapshot, must(n.Files())(t)}
}

func (c *compiled) verify(ctx context.Context, o Options) error {
	return Files(ctx, c.snapshot, c.Topology, c.Binding, c.files, o)
}

func casePath(t testing.TB, name string) string {
	return filepath.Join(corpus.Root(t), "backend", "openflow", "testdata", "cases", name)
}

func campusPaths(t testing.TB) []string {
	dir := filepath.Join(corpus.Root(t), "casestudies", "campus")
	return []string{filepath.Join(dir, "campus.ccn"), filepath.Join(dir, "campus.cfg.ccn")}
}

// cases are compiled once, by design and profile.
var cases = map[[2]string]*compiled{}

// eachCase runs test on every small design, under each profile that it compiles for.
func eachCase(t *testing.T, test func(*testing.T, *compiled)) {
	designs := [][]string{campusPaths(t)}
	for _, pattern := range []string{casePath(t, "*.ccn"), filepath.Join("testdata", "*.ccn")} {
		paths := must(filepath.Glob(pattern))(t)
		if len(paths) == 0 {
			t.Fatal("no designs in", pattern)
		}
		for _, path := range paths {
			designs = append(designs, []string{path})
		}
	}
	for _, paths := range designs {
		for _, profile := range project.Profiles {
			t.Run(filepath.Base(paths[0])+"/"+string(profile), func(t *testing.T) {
				c, known := cases[[2]string{paths[0], string(profile)}]
				if !known {
					c = compile(t, profile, paths...)
					cases[[2]string{paths[0], string(profile)}] = c
				}
				if c != nil {
					test(t, c)
				}
			})
		}
	}
}

func TestCompiledRulesAreProved(t *testing.T) {
	eachCase(t, func(t *testing.T, c *compiled) {
		if err := c.verify(t.Context(), Options{}); err != nil {
			t.Error(err)
		}
	})
}

func TestCorpusIsProved(t *testing.T) {
	for _, name := range []string{"nsdi_example.ccn", "b4.mended.ccn"} {
		for _, profile := range project.Profiles {
			if err := compile(t, profile, corpus.Path(t, name)).verify(t.Context(), Options{}); err != nil {
				t.Errorf("%s, %s: %v", name, profile, err)
			}
		}
	}
}

func TestLimitsAreNeverProofs(t *testing.T) {
	c := compile(t, project.OpenVSwitch, campusPaths(t)...)
	if d, ok := errors.AsType[*diag.Diagnostic](c.verify(t.Context(), Options{MaxNodes: 2000})); !ok || d.Severity != diag.Undecided {
		t.Errorf("with too few nodes: %v", d)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := c.verify(ctx, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}

// star compiles a Packet and a role In for one switch, which has hosts on the ports 1 to 4.
func star(t testing.TB, source string) *compiled {
	path := filepath.Join(t.TempDir(), "design.ccn")
	if err := os.WriteFile(path, []byte(`import "`+casePath(t, "../star.ccn")+"\"\n"+source), 0o600); err != nil {
		t.Fatal(err)
	}
	return compile(t, project.OpenVSwitch, path)
}

// TestWrittenRules pins each point of the model with rules that no compiler made.
func TestWrittenRules(t *testing.T) {
	c := star(t, `typedef struct { uint<12> vid, uint<32> dstIP } Packet
		role In[Port port] | isPort(port) = filter port == 0 and pkt.vid == 0; pkt.vid := 5; pkt.dstIP := 10.0.0.1; send Out[0]`)
	const (
		rule   = "table=0,priority=1,in_port=1,vlan_tci=0/0x1fff,eth_type=0x800 actions="
		zero   = "table=0,priority=2,eth_type=0x800,ip_proto=0 actions=drop\n"
		miss   = "table=0,priority=0 actions=drop\n"
		start  = zero + miss + rule
		push   = "push_vlan:0x8100"
		writes = "set_field:0x1005->vlan_vid,set_field:10.0.0.1->ip_dst"
		good   = push + "," + writes + ",in_port"
	)
	for _, test := range []struct{ name, flows, groups, want string }{
		{"applied", start + good, "", ""},
		{"a set runs in its own order", start + "write_actions(in_port," + push + "," + writes + ")", "", ""},
		{"so does a bucket", start + "group:1", "group_id=1,type=all,bucket=actions=in_port," + writes + "," + push, ""},
		{"a later output replaces", start + "write_actions(" + push + "," + writes + ",output:2),goto_table:1\ntable=1,priority=0 actions=write_actions(in_port)", "", ""},
		{"a set outlives a drop", start + "write_actions(" + good + "),goto_table:1\ntable=1,priority=0 actions=drop", "", ""},
		{"a list runs as written", start + push + ",in_port," + writes, "", "that its roles do not"},
		{"a write to no tag", start + writes + ",in_port", "", "vlan_vid lacks its prerequisites"},
		{"the same in a bucket", start + "group:1", "group_id=1,type=all,bucket=actions=" + writes + ",in_port", "on a frame that has no tag"},
		{"a list comes before the set", start + "in_port,write_actions(" + push + "," + writes + ")", "", "send it out of port 1 unchanged"},
		{"the arrival port by number", start + push + "," + writes + ",output:1", "", "does not send a frame"},
		{"twice", start + good + ",in_port", "", "the same copy twice"},
		{"outside Packet", start + "set_field:9->nw_ttl," + good, "", "ip4.ttl=9"},
		{"protocol 0", miss + rule + good, "", "that its roles do not"},
		{"fragments", fragmentsLine + "\n" + start + good, "", "fragment=1"},
		{"unknown port", start + good + "\ntable=0,priority=1,in_port=9 actions=output:1", "", "9, which the design lacks"},
		{"uncovered", start + good + "\ntable=0,priority=1,in_port=1,eth_type=0x806 actions=output:2", "", "does not cover"},
		{"partial", zero + rule + good, "", "no rule in table 0"},
		{"ambiguous", start + good + "\ntable=0,priority=1,in_port=1 actions=drop", "", "rules of one priority"},
		{"prerequisite", start + good + "\ntable=0,priority=9,ip_dst=1.1.1.1 actions=drop", "", "ip_dst=1.1.1.1 lacks its prerequisites"},
		{"unknown action", start + "normal", "", `"normal" is unknown`},
		{"unknown match", start + good + "\ntable=0,priority=9,ct_state=1 actions=drop", "", "is unknown"},
		{"no such group", start + "group:1", "", "not one that the switch has"},
		{"backwards", start + good + "\ntable=2,priority=0 actions=goto_table:1", "", "tables must rise"},
	} {
		c.files["Star.flows"], c.files["Star.groups"] = []byte(test.flows), []byte(test.groups)
		if err := c.verify(t.Context(), Options{}); test.want == "" && err != nil || test.want != "" && (!isRefuted(err) || !strings.Contains(err.Error(), test.want)) {
			t.Errorf("%s: got %v, want %q", test.name, err, test.want)
		}
	}
}
