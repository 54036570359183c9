package main

import (
	"slices"
	"strings"
	"testing"

	"go.lsp.dev/protocol"
)

const editedProgram = `// Who has spoken.
relation seen(Switch s, Host h)
variable count: uint<4>

on packet(Switch sw, Port port, Packet pkt) {
    remove seen(*, pkt.src);
    if some (Port out | attached(sw, out, pkt.dst)) then forward to out;
    count := count + 1
}
`

func TestLSPProgram(t *testing.T) {
	const name = "learn.ctl"
	e := newEditor(t, editedFolder(t))
	if got := e.edit(name, strings.Replace(editedProgram, "remove seen", "remove sene", 1)); len(got) != 1 || got[0].Code != "unknown-function" {
		t.Errorf("got %+v", got)
	}
	e.clean(name, editedProgram)
	for piece, want := range map[string]string{
		"remove s^een": "Who has spoken.", "a^ttached": "attached(Switch s, Port p, Host h)", "to o^ut": "Port out", ":= c^ount": "variable count", "H^ost": "uint<48>",
	} {
		if got := e.hover(name, piece); !strings.Contains(got, want) {
			t.Errorf("hover on %s: %q, want %q", piece, got, want)
		}
	}
	var places []protocol.Location
	if e.ask("definition", name, "remove s^een", &places); len(places) != 1 || places[0].Range.Start != placeOf(editedProgram, "^seen") {
		t.Errorf("seen leads to %v", places)
	}
	if e.ask("definition", name, "a^ttached", &places); len(places) != 0 {
		t.Errorf("a predefined name leads to %v", places)
	}
	for piece, want := range map[string]string{"forward to ^out": "out sw seen path flood", "pkt.^dst": "src dst"} {
		var items []protocol.CompletionItem
		e.ask("completion", name, piece, &items)
		for _, label := range append(strings.Fields(want), "role") {
			if slices.ContainsFunc(items, func(item protocol.CompletionItem) bool { return item.Label == label }) == (label == "role") {
				t.Errorf("completion at %s is wrong about %s", piece, label)
			}
		}
	}
	var edits []protocol.TextEdit
	e.clean(name, strings.ReplaceAll(editedProgram, "    ", " "))
	if e.ask("formatting", name, "^", &edits); len(edits) != 1 || edits[0].NewText != editedProgram {
		t.Errorf("formatting gives %+v", edits)
	}
}

func TestLSPProgramWithADesign(t *testing.T) {
	const name, program = "learn.ctl", "own isHost\ninvariant none(ID id): not isHost(id)\n"
	design := strings.ReplaceAll(editedTop, "uint<4> tag", "uint<32> srcIP, uint<32> dstIP")
	for _, withProject := range []bool{true, false} {
		e := newEditor(t, editedFolder(t))
		if got := e.edit(name, program); len(got) != 1 || got[0].Code != "needs-design" {
			t.Errorf("got %+v", got)
		}
		if withProject {
			saveByRename(t, e.dir, "top.ccn", design)
			saveByRename(t, e.dir, "coconet.hcl", editedProject)
		} else {
			e.clean("top.ccn", design)
		}
		e.clean(name, program)
		if got := e.hover(name, "own i^sHost"); !strings.Contains(got, "plugged in") {
			t.Errorf("hover: %q", got)
		}
		e.edit("top.ccn", strings.Replace(design, "ID id): bool", "ID id): bool = true", 1))
		e.await(name, "the design defines `isHost`")
	}
}
