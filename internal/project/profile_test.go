package project

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang"
)

const twoKinds = `
typedef struct { uint<32> dstIP } Packet
role A[] = filter false role B[] = filter false role C[] = filter false
role D[] = filter false role E[] = filter false role F[] = filter false
switch Edge[]((A, B))
switch Core[]((C, D))
host Server[]((E, F))
`

// settingsWith loads a project whose third line starts the blocks.
func settingsWith(t *testing.T, blocks string) (*tree.Design, Settings, error) {
	dir := t.TempDir()
	for name, text := range map[string]string{"d.ccn": twoKinds, FileName: "version = 1\ndesign = \"d.ccn\"\n" + blocks + "\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	parsed, err := lang.Load(filepath.Join(dir, "d.ccn"))
	if err != nil {
		t.Fatal(err)
	}
	design := tree.Unwrap((*tree.Handle)(parsed))
	s, err := LoadSettings(filepath.Join(dir, FileName), design)
	return design, s, err
}

func TestSwitchBlockAppliesToItsKindAlone(t *testing.T) {
	design, s, err := settingsWith(t, "switch \"Edge\" {\nprofile = \"standard\"\nmax_tables = 8\nmax_rules = 2000\n}")
	expect := func(err error, edge, core Hardware) {
		t.Helper()
		nodes := design.Last().Nodes
		if err != nil || s.HardwareOf(nodes[0]) != edge || s.HardwareOf(nodes[1]) != core {
			t.Errorf("got %v and %v, %v", s.HardwareOf(nodes[0]), s.HardwareOf(nodes[1]), err)
		}
	}
	expect(err, Hardware{Standard, 8, 2000}, Hardware{Profile: OpenVSwitch})
	expect(s.SetProfile(design, "Core", Standard), Hardware{Standard, 8, 2000}, Hardware{Profile: Standard})
	expect(s.SetProfile(design, "", SingleTable), Hardware{SingleTable, 8, 2000}, Hardware{Profile: SingleTable})
	if s.SetProfile(design, "Server", Standard) == nil {
		t.Error("a host took a profile")
	}
}

func TestBadSwitchBlocks(t *testing.T) {
	for block, want := range map[string]string{
		`switch "Edge" { profile = "p4" }`:                   `a profile is ovs, standard or single-table, not "p4"`,
		`switch "Edge" { profile = "" }`:                     "a profile is",
		`switch "Edge" { profile = ["ovs"] }`:                "",
		`switch "Edge" { max_rules = 0 }`:                    "above zero, not 0",
		`switch "Edge" { max_rules = -1 }`:                   "",
		`switch "Edge" { max_tables = 1.5 }`:                 "whole number",
		`switch "Edge" { max_tables = "many" }`:              "whole number",
		`switch "Edge" { max_rules = 99999999999999999999 }`: "whole number",
		`switch "Edge" { max_rule = 1 }`:                     "max_rules",
		`switch "Edg" {}`:                                    "did you mean Edge?",
		`switch "Edge[1]" {}`:                                "declares no switch Edge[1]",
		`switch "Server" {}`:                                 "declares no switch Server",
		`switch "" {}`:                                       "",
		`switch {}`:                                          "",
		"switch \"Edge\" {}\nswitch \"Edge\" {}":             "two blocks for switch Edge",
	} {
		_, _, err := settingsWith(t, block)
		faults, _ := errors.AsType[diag.List](err)
		if len(faults) != 1 || !strings.Contains(strings.Replace(err.Error(), block, "", 1), want) {
			t.Errorf("%s: got %v, want one error with %q", block, err, want)
		} else if line, _ := faults[0].Span.Position(); line != 3+strings.Count(block, "\n") {
			t.Errorf("%s: the error is on line %d", block, line)
		}
	}
}
