package topology

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/lang"
)

func snapshotOf(t testing.TB, source string, configs ...string) *config.Snapshot {
	t.Helper()
	parsed, err := lang.Parse("design.ccn", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	design := tree.Unwrap((*tree.Handle)(parsed))
	s, err := config.Load(t.Context(), design, design.Last().Index, configs...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func extract(t testing.TB, s *config.Snapshot) *Topology {
	t.Helper()
	topology, err := Extract(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return topology
}

func read(t testing.TB, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// cables lists every port in one direction, as "A:1-B:2", or "A:1" if it is open.
func cables(t *Topology) string {
	var all []string
	for _, n := range t.Nodes {
		for _, p := range n.Ports {
			if at := p.Endpoint().String(); p.Peer == nil {
				all = append(all, at)
			} else if peer := p.Peer.Endpoint().String(); at < peer {
				all = append(all, at+"-"+peer)
			}
		}
	}
	return strings.Join(all, " ")
}

// Each design in testdata has either a line `// cables: ...`, or `// error: CODE` on each line that is at fault.
func TestDesigns(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.ccn")
	if err != nil || len(paths) == 0 {
		t.Fatal("no designs", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			source := read(t, path)
			var got, want []string
			for i, line := range strings.Split(source, "\n") {
				if _, text, ok := strings.Cut(line, "// cables: "); ok {
					want = append(want, text)
				} else if _, code, ok := strings.Cut(line, "// error: "); ok {
					want = append(want, fmt.Sprint(i+1, " ", code))
				}
			}
			topology, err := Extract(t.Context(), snapshotOf(t, source))
			problems, _ := errors.AsType[diag.List](err)
			for _, d := range problems {
				line, _ := d.Span.Position()
				got = append(got, fmt.Sprint(line, " ", d.Code))
			}
			if err == nil {
				got = append(got, cables(topology))
			}
			slices.Sort(got)
			slices.Sort(want)
			if !slices.Equal(got, want) {
				t.Errorf("\n got %q\nwant %q", got, want)
			}
			t.Log(err)
		})
	}
}

func TestCorpus(t *testing.T) {
	for _, c := range []struct {
		files                 []string
		switches, hosts, open int
	}{
		{[]string{"nsdi_example.ccn"}, 5, 2, 0},
		{[]string{"b4.mended.ccn"}, 42, 30, 30},
		{[]string{"isdx.ccn", "isdx.cfg.ccn"}, 11, 1, 9},
	} {
		t.Run(c.files[0], func(t *testing.T) {
			var configs []string
			for _, name := range c.files[1:] {
				configs = append(configs, corpus.Path(t, name))
			}
			s := snapshotOf(t, read(t, corpus.Path(t, c.files[0])), configs...)
			topology := extract(t, s)
			open := checkAgainstInterpreter(t, s, topology)
			if switches := len(topology.Switches()); switches != c.switches || len(topology.Nodes) != c.switches+c.hosts || open != c.open {
				t.Errorf("%d switches, %d nodes, %d open ports", switches, len(topology.Nodes), open)
			}
		})
	}
}

// checkAgainstInterpreter runs every output role that admits a packet of zeros, and counts the open ports.
func checkAgainstInterpreter(t *testing.T, s *config.Snapshot, topology *Topology) (open int) {
	machine := interp.New(s.Design(), s.Level().Index, s.Definitions())
	packet := s.Design().Pkt.Type.Zero()
	for _, n := range topology.Nodes {
		for _, p := range n.Ports {
			if p.Peer == nil {
				open++
			}
			if admitted, _ := machine.Admits(p.Out, packet); !admitted {
				continue
			}
			trace, err := machine.Trace(t.Context(), p.Out, packet, interp.Options{Follow: interp.NoRoles})
			if err != nil {
				t.Fatal(err)
			}
			var peer *Port
			for _, output := range trace.Outcome() {
				peer = topology.Port(output.To)
			}
			if peer != p.Peer {
				t.Errorf("the peer of %s is wrong: %s", notation.Instance(p.Out), trace.Line())
			}
		}
	}
	return open
}

const star = `
typedef struct { uint<32> dstIP } Packet
function isHost(uint<16> id): bool = %s
role HostIn[uint<16> id] | isHost(id) = filter false
role HostOut[uint<16> id] | isHost(id) = send EdgeIn[id >> 8, id[7:0]]
role EdgeIn[uint<16> edge, uint<8> port] | edge < 256 and isHost(edge[7:0] ++ port) = filter false
role EdgeOut[uint<16> edge, uint<8> port] | edge < 256 and isHost(edge[7:0] ++ port) = send HostIn[edge[7:0] ++ port]
host Host[uint<16> id]((HostIn, HostOut))
switch Edge[uint<16> edge]((EdgeIn, EdgeOut))
`

func starOf(t testing.TB, hosts string) *Topology {
	return extract(t, snapshotOf(t, fmt.Sprintf(star, hosts)))
}

func TestForgottenHostIsSpeltOut(t *testing.T) {
	source := strings.Replace(fmt.Sprintf(star, "id == 256"), "host Host", "// ", 1)
	_, err := Extract(t.Context(), snapshotOf(t, source))
	if err == nil || !strings.Contains(err.Error(), "host NAME[uint<16> id]((HostIn, HostOut))") {
		t.Errorf("got %v", err)
	}
}

// The datapath id is the first 12 hex digits of `printf Edge_1 | sha256sum`.
func TestFileFormat(t *testing.T) {
	text, err := starOf(t, "id == 256").JSON()
	if err != nil {
		t.Fatal(err)
	}
	want := `{"version":1,"nodes":[` +
		`{"name":"Host_256","kind":"host","instance":"Host[256]","ports":[` +
		`{"number":1,"in":"HostIn[256]","out":"HostOut[256]","peer":{"node":"Edge_1","port":1}}]},` +
		`{"name":"Edge_1","kind":"switch","instance":"Edge[1]","dpid":"00001631b428987b","ports":[` +
		`{"number":1,"in":"EdgeIn[1,0]","out":"EdgeOut[1,0]","peer":{"node":"Host_256","port":1}}]}]}`
	if got := string(bytes.Join(bytes.Fields(text), nil)); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
	if _, err := ParseFile([]byte(want)); err != nil {
		t.Error(err)
	}
	for _, c := range [][3]string{
		{`"version":1`, `"version":2`, "version is 2"},
		{`"name":"Edge_1"`, `"name":"../x"`, "not a node's name"},
		{`"name":"Edge_1"`, `"name":"Host_256"`, "two nodes"},
		{`"switch"`, `"hub"`, "unknown kind"},
		{`"dpid":"0000`, `"dpid":"`, "16 hex digits"},
		{`"number":1`, `"number":0`, "from 1 to"},
		{`{"node":"Edge_1","port":1}`, `null`, "no reverse"},
		{`]}]}`, ``, "unexpected end"},
	} {
		if _, err := ParseFile([]byte(strings.Replace(want, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s: got %v, want %q", c[1], err, c[2])
		}
	}
}

func TestAddingHostsRenumbersNothing(t *testing.T) {
	after := map[string]FileNode{}
	for _, n := range starOf(t, "id < 600").File().Nodes {
		after[n.Name] = n
	}
	for _, n := range starOf(t, "id == 300 or id == 599").File().Nodes {
		if n.DPID != after[n.Name].DPID {
			t.Errorf("%s has another datapath id", n.Name)
		}
		for _, p := range n.Ports {
			if !slices.ContainsFunc(after[n.Name].Ports, func(q FilePort) bool { return reflect.DeepEqual(p, q) }) {
				t.Errorf("%s has changed", p.In)
			}
		}
	}
}

func TestCollidingDatapathIDs(t *testing.T) {
	x := extractor{Topology: starOf(t, "id == 0 or id == 256"), repeats: map[problemID]int{}}
	x.Switches()[1].DPID = x.Switches()[0].DPID
	if err := x.checkIdentities(t.Context()); err != nil || len(x.problems) != 1 || x.problems[0].Code != "dpid-collision" {
		t.Errorf("got %v", x.problems)
	}
}

func BenchmarkExtractCampusOf10000Hosts(b *testing.B) {
	campus := filepath.Join(corpus.Root(b), "casestudies", "campus")
	text, err := exec.Command("go", "run", filepath.Join(campus, "generate"), "-hosts", "10000", "-zones", "100").Output()
	if err != nil {
		b.Fatal(err)
	}
	path := filepath.Join(b.TempDir(), "config.ccn")
	if err := os.WriteFile(path, text, 0o644); err != nil {
		b.Fatal(err)
	}
	loaded := snapshotOf(b, read(b, filepath.Join(campus, "campus.ccn")), path)
	for b.Loop() {
		// A new snapshot has no instances cached.
		b.StopTimer()
		s, err := config.New(loaded.Design(), loaded.Level().Index, loaded.Definitions())
		if err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
		extract(b, s)
	}
}
