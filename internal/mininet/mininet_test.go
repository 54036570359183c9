package mininet

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/lang"
)

// compare builds the script's Topo, which starts nothing, and holds it against topology.json.
const compare = `
import json, network
topo, nodes = network.Network(), json.load(open("topology.json"))["nodes"]
names = {n["name"]: network.node(n["name"]) for n in nodes}
assert sorted(topo.nodes()) == sorted(names.values())
for n in nodes:
    name = names[n["name"]]
    assert topo.isSwitch(name) == (n["kind"] == "switch") and topo.nodeInfo(name).get("dpid") == n.get("dpid"), n
    assert topo.ports[name] == {p["number"]: (names[p["peer"]["node"]], p["peer"]["port"]) for p in n["ports"]}, n
assert topo.nodeInfo("Host_167772417")["ip"] == "10.0.1.1/32"
assert len(topo.links()) * 2 == sum(len(n["ports"]) for n in nodes)
`

// python finds an interpreter that has Mininet, which is often only the system's own.
func python(t *testing.T) string {
	for _, name := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(name, "-c", "import mininet.topo").Run() == nil {
			return name
		}
	}
	t.Skip("Mininet is not installed")
	return ""
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func TestScriptBuildsTheCampus(t *testing.T) {
	interpreter, campus := python(t), filepath.Join(corpus.Root(t), "casestudies", "campus")
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(filepath.Join(campus, "campus.ccn")))(t)))
	snapshot := must(config.Load(t.Context(), design, design.Last().Index, filepath.Join(campus, "campus.hcl")))(t)
	network, dir := must(topology.Extract(t.Context(), snapshot))(t), t.TempDir()
	write := func(name string, text []byte) {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	run := func(args ...string) (string, error) {
		cmd := exec.CommandContext(t.Context(), interpreter, args...)
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	write("network.py", must(Script(network))(t))
	write(topology.FileName, must(network.JSON())(t))
	if output, err := run("-c", compare); err != nil {
		t.Errorf("%v\n%s", err, output)
	}

	// With Mininet taken away, a check that fails to refuse still starts no network.
	refuses := func(want string) {
		output, err := run("-c", "import network; del network.Mininet; network.main()", ".")
		if err == nil || !strings.Contains(output, want) {
			t.Errorf("got %q, want %q", output, want)
		}
	}
	refuses(".flows does not exist")
	for _, n := range network.Switches() {
		write(n.Name+".flows", nil)
	}
	write(topology.FileName, []byte("{}"))
	refuses("is for another topology")
}
