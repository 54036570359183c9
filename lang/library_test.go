package lang

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// randomNetwork has three switches of three ports. It reports whether a cable joins a switch to itself, and whether the cables form a cycle.
func randomNetwork(random *rand.Rand) (text string, selfLoop, cycle bool) {
	ends := random.Perm(9)
	end := func(i int) string { return fmt.Sprintf("s%d[%d]", ends[i]/3, ends[i]%3+1) }
	text = fmt.Sprintf("network n { switch s0, s1, s2  host g at %s  host h at %s", end(0), end(1))
	part := []int{0, 1, 2}
	for i := range random.IntN(4) {
		a, b := ends[2+2*i]/3, ends[3+2*i]/3
		text += fmt.Sprintf("  cable %s, %s", end(2+2*i), end(3+2*i))
		selfLoop, cycle = selfLoop || a == b, cycle || part[a] == part[b]
		for s, from, to := 0, part[a], part[b]; s < len(part); s++ {
			if part[s] == from {
				part[s] = to
			}
		}
	}
	return text + " }", selfLoop, cycle
}

// A false invariant in the library would let anything be proved.
func TestLibraryIsTrueOfNetworks(t *testing.T) {
	const use = "use symmetricLinks, oneCablePerPort, onePortPerHost, pathsFollowCables, realPorts, noSelfLoops, uniquePaths\n"
	domains := map[string][]uint64{"Switch": {1, 2, 3}, "Port": {1, 2, 3, app.Drop, app.Flood}, "Host": {1, 2}}
	observer := &machine.Observer{Domain: func(v *tree.Var) (values []tree.Value) {
		for _, n := range domains[v.Type.Name] {
			values = append(values, tree.Value{word.Of(n)})
		}
		return values
	}}
	random, failed := rand.New(rand.NewPCG(6, 7)), map[string]bool{}
	for range 25 {
		network, selfLoop, cycle := randomNetwork(random)
		p := mustParseProgram(t, use+network)
		m := machine.New(p, p.Networks[0], nil)
		state, err := m.Initial()
		if err != nil {
			t.Fatal(err)
		}
		for _, inv := range p.Invariants {
			all := &tree.Quantifier{Typed: tree.Typed{T: tree.Bool}, All: true, Vars: inv.Vars, Body: inv.Cond}
			value, err := m.Eval(state, all, machine.Env{}, observer)
			if err != nil {
				t.Fatal(err)
			}
			if value[0].IsZero() {
				failed[inv.Name] = true
				if !(inv.Name == "noSelfLoops" && selfLoop || inv.Name == "uniquePaths" && cycle) {
					t.Errorf("%s is false of %s", inv.Name, network)
				}
			}
		}
	}
	if !failed["noSelfLoops"] || !failed["uniquePaths"] {
		t.Errorf("the restrictions rule nothing out: only %v failed", failed)
	}
}

func TestLibraryIsDocumented(t *testing.T) {
	page := readText(t, "../docs/apps.md")
	for line := range strings.Lines(readText(t, "internal/check/library.ctl")) {
		if rest, ok := strings.CutPrefix(line, "topology "); ok {
			name, _, _ := strings.Cut(rest, "(")
			if mustParseProgram(t, "use "+name); !strings.Contains(page, "| `"+name+"` |") {
				t.Errorf("%s is not on the page", name)
			}
		}
	}
}
