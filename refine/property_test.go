package refine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/lang"
)

// randomProperty is one level, with middle roles, and a claim about who reaches Sink[1].
func randomProperty(seed uint64) string {
	d := &designer{Rand: rand.New(rand.NewPCG(seed, 3)), choices: 2, forks: 1}
	_, body := d.block(scope{nil, {"pkt.a", "k"}, {"pkt.b"}}, 1)
	when := scope{nil, {"pkt.a", "x"}, {"pkt.b"}}
	return fmt.Sprintf("%srole Src[uint<1> k] = %s\n%sproperty claim(uint<1> x): Src[x] %s Sink[1] when %s and %s\n",
		tinyPrelude, body, strings.Join(d.relays, ""), d.pick("reaches", "never reaches"), d.cond(when, 0), d.cond(when, 0))
}

func exhaustProperty(t *testing.T, design *tree.Design) Verdict {
	p := design.Properties[0]
	for _, defs := range allConfigurations(design.Last().Funcs) {
		m := interp.New(design, 0, defs)
		for _, from := range must(m.Instances(t.Context(), p.From.Role)) {
			for _, packet := range allValues(design.Pkt.Type.Leaves) {
				if must(m.Eval(p.When, interp.Env{p.Vars[0]: from.Keys, design.Pkt: packet}))[0].IsZero() {
					continue
				}
				runs := must(m.Outcomes(t.Context(), from, packet, interp.Options{}))
				if len(runs.Faults) > 0 || slices.ContainsFunc(runs.Outcomes, func(run *interp.Trace) bool {
					arrives := slices.ContainsFunc(run.Outcome(), func(o interp.Output) bool { return o.To.Role == p.To.Role && o.To.Keys[0].Lo == 1 })
					return arrives != (p.Claim == tree.Reaches)
				}) {
					return Refuted
				}
			}
		}
	}
	return Proved
}

func TestPropertiesAgreeWithExhaustiveInterpretation(t *testing.T) {
	counts := map[Verdict]uint64{}
	for seed := *randomSeed; seed < *randomSeed+*randomCount; seed++ {
		text := randomProperty(seed)
		design := tree.Unwrap((*tree.Handle)(must(lang.Parse("random.ccn", []byte(text)))))
		all := obligations(design, false)
		_, got, err := all[len(all)-1].settle(t.Context(), testOptions)
		if want := exhaustProperty(t, design); err != nil || got.Verdict != want {
			t.Errorf("the prover says %s (%v), and the interpreter %s\n%s\n%v", got.Verdict, err, want, text, got.Diagnostics)
		}
		counts[got.Verdict]++
	}
	if n := *randomCount; n >= 100 && min(counts[Proved], counts[Refuted]) < n/10 {
		t.Errorf("too few designs had each verdict for the comparison to mean much: %v", counts)
	}
}
