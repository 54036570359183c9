package lang

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

const ownedDesign = "testdata/programs/owning/design.ccn"

// parseProgram reads no file.
func parseProgram(source string, design *tree.Design) (*app.Program, error) {
	return app.Load(func(path string) (*diag.File, error) {
		if path != "test.ctl" {
			return nil, diag.Errorf(diag.Span{}, "unreadable-file", "cannot read %s", path)
		}
		return diag.Decode(path, []byte(source))
	}, "test.ctl", design)
}

func mustParseProgram(t *testing.T, source string) *app.Program {
	t.Helper()
	p, err := parseProgram(source, nil)
	if err != nil {
		t.Fatal(err)
	}
	checkProgram(t, p)
	return p
}

func mustLoadDesign(t testing.TB, path string) *tree.Design {
	t.Helper()
	d, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return unwrap(d)
}

// The programs in the folder of ownedDesign are read with it.
func TestInlineErrorsOfPrograms(t *testing.T) {
	for _, path := range filesUnder(t, "testdata/programs", ".ctl") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var design *tree.Design
			if filepath.Dir(path) == filepath.Dir(ownedDesign) {
				design = mustLoadDesign(t, ownedDesign)
			}
			_, err := app.Load(diag.Read, path, design)
			expectMarked(t, path, diagnostics(t, err))
		})
	}
}

func TestCaseStudyProgramsLoad(t *testing.T) {
	for _, path := range filesUnder(t, "../casestudies/apps", ".ctl") {
		p, err := app.Load(diag.Read, path, nil)
		if err != nil {
			t.Fatal(err)
		}
		checkProgram(t, p)
	}
}

func TestProgramWithADesign(t *testing.T) {
	design := mustLoadDesign(t, "../casestudies/campus/campus.ccn")
	before := len(design.Last().Definitions)
	p, err := app.Load(diag.Read, "../casestudies/campus/learning.ctl", design)
	if err != nil {
		t.Fatal(err)
	}
	checkProgram(t, p)
	if h := p.Handlers[0]; h.Node == nil || len(h.Keys) != 1 || len(h.Params) != 2 || p.Host.Width != 32 {
		t.Errorf("handler %+v, with hosts of %d bits", h, p.Host.Width)
	}
	if s := p.State[0]; !s.Owned || !slices.Contains(design.Last().Funcs, s.Func) {
		t.Errorf("%s is not the design's own function", s.Func.Name)
	}
	if len(design.Last().Definitions) != before || len(p.Definitions) <= before {
		t.Error("the program's definitions are not the design's and more, in a map of their own")
	}
	if len(p.Design.Last().Assumptions) != len(design.Last().Assumptions)+1 {
		t.Error("the program's assumption is not in its own copy of the design alone")
	}
}

func TestADesignIsNoProgram(t *testing.T) {
	_, err := app.Load(diag.Read, "../casestudies/campus/campus.ccn", nil)
	if got := diagnostics(t, err); len(got) != 1 || got[0].Code != "not-a-program" {
		t.Errorf("got %v", err)
	}
}

func TestManualsExamplesAreAProgram(t *testing.T) {
	examples := regexp.MustCompile("(?s)```ctl\n(.*?)```").FindAllStringSubmatch(readText(t, "../docs/apps.md"), -1)
	source := "function server(): Host\n"
	for _, example := range examples {
		source += example[1]
	}
	if p := mustParseProgram(t, source); len(p.Handlers) == 0 || len(p.Networks) < 2 {
		t.Errorf("the examples have %d handlers and %d networks", len(p.Handlers), len(p.Networks))
	}
}

// shown is an expression as a test can compare it: constants by value, and what the checker made by its parts.
func shown(e tree.Expr) string {
	switch e := e.(type) {
	case nil:
		return "*"
	case *tree.Const:
		return fmt.Sprint(e.Value[0])
	case *tree.Ref:
		return e.Var.Name
	case *tree.Field:
		return shown(e.X) + "." + e.X.Type().Fields[e.Index].Name
	case *tree.Index:
		return shown(e.X) + "[" + shown(e.Index) + "]"
	}
	return e.Span().Text()
}

func TestStatementsAndTheirDefaults(t *testing.T) {
	const head = `typedef struct { Host src, Host dst, [uint<8>; 2] tags } Packet
		relation r(Switch s, Host h)  variable n: uint<4>  variable to(Port p): Port  function peer(Switch s): Switch
		on packet(Switch sw, Port in, Packet p) { let Switch at = sw; `
	// The order is that of app.Exprs.
	for source, want := range map[string]string{
		"flood":                               "Forward sw p in 65531",
		"forward to drop":                     "Forward sw p in 0",
		"forward to (1)":                      "Forward sw p in 1",
		"forward to to(in)":                   "Forward sw p in to(in)",
		"forward at (at) from (2) to (3)":     "Forward at p 2 3",
		"forward p at at from 2 to flood":     "Forward at p 2 65531",
		"install {} to 2":                     "Install sw 1 2 * * * * *",
		"install at at {dst = p.src} to 2":    "Install at 1 2 * * p.src * *",
		"install at 7 {tags = p.tags} to 2":   "Install 7 1 2 * * * p.tags[0] p.tags[1]",
		"install {tags[1] = 9} to 2":          "Install sw 1 2 * * * * 9",
		"remove at peer(sw) {port = 3}":       "Uninstall peer(sw) 1 3 * * * *",
		"remove at (at) {src = 4} priority 0": "Uninstall at 0 * 4 * * *",
		"barrier":                             "SendBarrier sw 0",
		"barrier at (at)":                     "SendBarrier at 0",
		"barrier 5 at at":                     "SendBarrier at 5",
		"insert r(sw, p.dst)":                 "Write 1 sw p.dst",
		"remove r(*, p.dst)":                  "Write 0 * p.dst",
		"remove r(* all *) (sw, *)":           "Write 0 sw *",
		"remove to(*)":                        "Write 0 *",
		"n := 3":                              "Write 3",
		"to(in) := 3":                         "Write 3 in",
		"at := 3":                             "Assign at 3",
	} {
		s := mustParseProgram(t, head+source+"}").Handlers[0].Body.(*tree.Seq).Stmts[1]
		_, got, _ := strings.Cut(fmt.Sprintf("%T", s), ".")
		for _, e := range app.Exprs(s) {
			got += " " + shown(e)
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}

func TestGhostStatements(t *testing.T) {
	const head = `relation r(Host h)  function deep(Switch s): bool = isUp(s, 1)  function wide(): bool = all(Host h: r(h))
		on start(Switch sw) { assert `
	for cond, want := range map[string]bool{
		"isSwitch(sw)": false, "all(Host h: r(h) => h != 0)": false, "any(uint<8> i: i > 3)": false,
		"isUp(sw, 1)": true, "deep(sw)": true, "wide()": true, "any(Host h: not r(h))": true,
	} {
		if got := mustParseProgram(t, head+cond+"}").Handlers[0].Body.(*app.Check).Ghost; got != want {
			t.Errorf("%s: Ghost is %v", cond, got)
		}
	}
}

func TestHostsAreNamedByThePacket(t *testing.T) {
	for packet, want := range map[string][3]int{
		"": {48, 0, 1},
		"typedef struct { [bool; 2] b, uint<48> dst, uint<48> src } Packet":                   {48, 3, 2},
		"typedef struct { uint<32> srcIP, uint<32> dstIP, Host srcMAC, Host dstMAC } Packet":  {48, 2, 3},
		"typedef P Packet  typedef uint<32> IP4  typedef struct { Host srcIP, IP4 dstIP } P ": {32, 0, 1},
	} {
		p := mustParseProgram(t, packet+"\nuse truthfulSources")
		if got := [3]int{p.Host.Width, p.Src, p.Dst}; got != want || p.Packet.Leaves[p.Dst].Type.Name != "Host" {
			t.Errorf("%s: got %v, with a receiver of type %s", packet, got, p.Packet.Leaves[p.Dst].Type)
		}
	}
}

func TestNetworksAreNumbered(t *testing.T) {
	p := mustParseProgram(t, `function server(): Host
		network n { host x at c[2]  switch a, b = 0x20  switch c  host y = 9 at a[1]  unreliable cable a[2], b[1]  function server(): Host = y }
		network m { switch a }`)
	n := p.Networks[0]
	got := fmt.Sprint(n.Switches, n.Hosts, n.Cables, shown(n.Definitions[p.Constants[0]].Body))
	if want := "[{a 1} {b 32} {c 3}] [{x [1] {3 2}} {y [9] {1 1}}] [{{1 2} {32 1} true}]9"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if p.Definitions[p.Constants[0]] != nil || len(p.Networks[1].Definitions) > 0 {
		t.Error("a network's definition is in force outside it")
	}
}

func TestWordsOfProgramsAreNamesEverywhere(t *testing.T) {
	_, grammar, _ := strings.Cut(readText(t, "CoconetLexer.g4"), "// Only controller programs")
	words := regexp.MustCompile(`(?m)^[A-Z]+ *: '([a-z]+)';`).FindAllStringSubmatch(grammar, -1)
	if len(words) == 0 {
		t.Fatal("found no word in the lexer's grammar")
	}
	for _, word := range words {
		with := strings.NewReplacer("X", word[1]).Replace
		mustParse(t, with(`typedef bool X  typedef struct { X X } Packet  function X(X X): X = X  assume X(X X) X(X)
			role X[X X] | X = let X X = pkt.X; X := X(X); if X then send X[X]`))
		mustParseProgram(t, with(`typedef Port X  variable X(X X): X
			on start(Switch s) { let X X = X(1); X := X; X(X) := X; remove X(X); install {port = X} to X priority X }`))
	}
}

func TestRunawayProgramIsRefused(t *testing.T) {
	const n = 20_000
	for name, source := range map[string]string{
		"ifs":         "init {" + strings.Repeat("if true then ", n) + "{} }",
		"loops":       "init {" + strings.Repeat("while true do ", n) + "{} }",
		"blocks":      "init " + strings.Repeat("{", n),
		"quantifiers": "invariant i: " + strings.Repeat("all(bool b: ", n),
		"fields":      "init { x" + strings.Repeat(".a", n) + " := 1 }",
	} {
		_, err := parseProgram(source, nil)
		if got := diagnostics(t, err); len(got) != 1 || got[0].Code != "too-deep" {
			t.Errorf("%s: want one too-deep, got %.500v", name, err)
		}
	}
}

// With -benchtime 1x, this is the cold start that a command pays.
func BenchmarkLoadProgram(b *testing.B) {
	for b.Loop() {
		if _, err := app.Load(diag.Read, "../casestudies/apps/resonance.ctl", nil); err != nil {
			b.Fatal(err)
		}
	}
}
