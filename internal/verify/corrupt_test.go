package verify

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"coconet/internal/lab"
	"coconet/internal/outdir"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// corruption replaces the first group of a pattern in one line.
type corruption struct {
	name    string
	pattern *regexp.Regexp
	change  func(old string) string
}

func to(text string) func(string) string { return func(string) string { return text } }

func flipped(old string) string {
	n, _ := strconv.ParseUint(old, 0, 64)
	return strconv.FormatUint(n^1, 10)
}

var corruptions = []corruption{
	{"port", regexp.MustCompile(`output:(\d+)`), func(old string) string { return old + "0" }},
	{"arrival port", regexp.MustCompile(`in_port=(\d+)`), flipped},
	{"prefix", regexp.MustCompile(`\.\d+/(\d+)`), flipped},
	{"mask", regexp.MustCompile(`=0x\w+/(0x\w+)`), flipped},
	{"priority", regexp.MustCompile(`priority=([1-9]\d*)`), to("0")},
	{"address", regexp.MustCompile(`=\d+\.\d+\.\d+\.(\d+)`), flipped},
	{"written value", regexp.MustCompile(`set_field:(0x\w+|\d+)[-.]`), flipped},
	{"metadata", regexp.MustCompile(`write_metadata:(0x[^0]\w*)`), to("0")},
	{"next table", regexp.MustCompile(`(goto_table:\d+)$`), to("goto_table:200")},
	{"dropped rule", regexp.MustCompile(`^(.+)$`), to("")},
	{"dropped test", regexp.MustCompile(`cookie=.*(,[a-z_0-9]+=[^, ]+) actions`), to("")},
	{"dropped action", regexp.MustCompile(`((?:set_field|move|load|pop_|push_)[^,()]+,)`), to("")},
	{"dropped bucket", regexp.MustCompile(`(,bucket=actions=[^=]+)$`), to("")},
	{"repeated output", regexp.MustCompile(`actions=(output:\d+)`), func(old string) string { return old + "," + old }},
	{"in_port to output", regexp.MustCompile(`[=,(](in_port)(?:[,)]|$)`), to("output:1")},
	{"moved source", regexp.MustCompile(`move:.*move:(xxreg0)`), to("xxreg3")},
	{"fragments", regexp.MustCompile(`^# (requires)`), to("")},
}

// corrupted is c with one line changed, and nil if it has no line that the corruption fits.
func (c *compiled) corrupted(r *rand.Rand, how corruption) (*compiled, string) {
	type place struct {
		file string
		line int
	}
	var places []place
	lines := map[string][]string{}
	for _, file := range slices.Sorted(maps.Keys(c.files)) {
		if strings.HasSuffix(file, ".json") {
			continue
		}
		for i, text := range strings.Split(string(c.files[file]), "\n") {
			if text != fragmentsLine {
				text, _, _ = strings.Cut(text, "#")
			}
			text = strings.TrimSpace(text)
			if lines[file] = append(lines[file], text); how.pattern.MatchString(text) {
				places = append(places, place{file, i})
			}
		}
	}
	if places == nil {
		return nil, ""
	}
	at := places[r.IntN(len(places))]
	old := lines[at.file][at.line]
	span := how.pattern.FindStringSubmatchIndex(old)
	now := old[:span[2]] + how.change(old[span[2]:span[3]]) + old[span[3]:]
	lines[at.file][at.line] = now
	changed := *c
	changed.files = maps.Clone(c.files)
	changed.files[at.file] = []byte(strings.Join(lines[at.file], "\n"))
	return &changed, fmt.Sprintf("%s in %s:\n%s\n%s", how.name, at.file, old, now)
}

// frames arrive at the edge, and favour the design's constants.
func (c *compiled) frames(t *testing.T, r *rand.Rand, count int) (frames []lab.Frame) {
	constants := map[int][]word.Word{}
	collect := func(e tree.Expr) {
		if k, ok := e.(*tree.Const); ok && k.T.IsScalar() {
			constants[k.T.Bits()] = append(constants[k.T.Bits()], k.Value[0])
		}
	}
	level := c.snapshot.Level()
	for _, f := range level.Funcs {
		tree.WalkExpr(c.snapshot.InForce()[f].Body, collect)
	}
	for _, role := range level.Roles {
		tree.WalkStmt(level.Bodies[role].Stmt, func(s tree.Stmt) {
			for _, e := range tree.ExprsOf(s) {
				tree.WalkExpr(e, collect)
			}
		})
	}
	for len(frames) < count {
		node, stacks := c.Topology.Nodes[r.IntN(len(c.Topology.Nodes))], wire.Stacks()
		stack := stacks[r.IntN(len(stacks))]
		if node.Decl.Switch || slices.Contains(stack, wire.MPLS) || r.IntN(4) > 0 && !slices.ContainsFunc(stack, c.Binding.Uses) {
			continue
		}
		if r.IntN(3) == 0 {
			stack = append([]wire.Header{wire.VLAN}, stack...)
		}
		parts := wire.Random(r, stack...)
		for f := range wire.NumFields {
			if pool := constants[f.Width()]; pool != nil && f.Writable() && parts.Has[f.Header()] && r.IntN(4) > 0 {
				parts.Fields[f] = pool[r.IntN(len(pool))]
			}
		}
		frames = append(frames, lab.Frame{At: node.Ports[0].Endpoint(), Data: must(parts.Frame())(t)})
	}
	return frames
}

func (c *compiled) deliver(t *testing.T, l *lab.Lab, frames []lab.Frame) []lab.Result {
	dir := t.TempDir()
	if err := errors.Join(outdir.Write(dir, c.files), l.Load(t.Context(), dir)); err != nil {
		t.Fatal(err)
	}
	return must(l.Send(t.Context(), frames...))(t)
}

// TestCorruptionsAreCaught has Open vSwitch judge the few that are proved all the same.
func TestCorruptionsAreCaught(t *testing.T) {
	l := must(lab.Start(t.Context()))(t)
	defer l.Close()
	tried, caught := map[string]int{}, map[string]int{}
	eachCase(t, func(t *testing.T, c *compiled) {
		const maxRules = 1000 // more are slow, and show nothing new
		// The standard profile's rules are most often the same as Open vSwitch's.
		if c.Rules() > maxRules || strings.HasSuffix(t.Name(), string(project.Standard)) {
			return
		}
		r := rand.New(rand.NewPCG(1, uint64(c.Rules())))
		var frames []lab.Frame
		var want []lab.Result
		for _, how := range corruptions {
			changed, what := c.corrupted(r, how)
			if changed == nil {
				continue
			}
			tried[how.name]++
			if err := changed.verify(t.Context(), Options{}); isRefuted(err) {
				caught[how.name]++
				continue
			} else if err != nil {
				t.Fatalf("%s\n%v", what, err)
			}
			if frames == nil {
				frames = c.frames(t, r, 60)
				want = c.deliver(t, l, frames)
			}
			for i, got := range changed.deliver(t, l, frames) {
				if slices.CompareFunc(got.Out, want[i].Out, lab.CompareFrames) != 0 {
					t.Fatalf("%s\nis proved, and changes what becomes of %x from %s", what, frames[i].Data, frames[i].At)
				}
			}
		}
	})
	for _, how := range corruptions {
		t.Logf("%s: %d of %d", how.name, caught[how.name], tried[how.name])
		if caught[how.name] == 0 {
			t.Errorf("%s: none of %d is caught", how.name, tried[how.name])
		}
	}
}
