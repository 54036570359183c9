package refine

import (
	"flag"
	"fmt"
	"sync"
	"testing"
	"time"

	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

var (
	randomCount = flag.Uint64("designs", 150, "how many random designs to compare")
	confirmAll  = flag.Bool("confirm", false, "have cvc5 confirm the proofs of random designs and mutants too")
	randomSeed  = flag.Uint64("seed", 1, "of the first random design")
)

var testOptions = Options{Solver: "z3", Timeout: time.Minute, Hops: 32}

// allValues lists every value of some leaves.
func allValues(leaves []tree.Leaf) []tree.Value {
	all := []tree.Value{nil}
	for _, l := range leaves {
		var longer []tree.Value
		for _, v := range all {
			for n := range uint64(1) << l.Type.Bits() {
				longer = append(longer, append(v[:len(v):len(v)], word.Of(n)))
			}
		}
		all = longer
	}
	return all
}

// allConfigurations lists every way to define functions of one scalar parameter.
func allConfigurations(funcs []*tree.Func) []tree.Definitions {
	var cells []tree.Leaf
	for _, f := range funcs {
		for range allValues(tree.LeavesOf(f.Params)) {
			cells = append(cells, f.Result.Leaves[0])
		}
	}
	var all []tree.Definitions
	for _, results := range allValues(cells) {
		defs := tree.Definitions{}
		for _, f := range funcs {
			defs[f] = &tree.Definition{Func: f, Params: f.Params, Default: f.Result.Zero(), Level: tree.ConfigLevel}
			for _, arg := range allValues(tree.LeavesOf(f.Params)) {
				defs[f].Rows = append(defs[f].Rows, tree.Row{Keys: []tree.Key{tree.ExactKey(arg[0], f.Params[0].Type.Width)}, Value: results[:1]})
				results = results[1:]
			}
		}
		all = append(all, defs)
	}
	return all
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func assumptionsHold(m *interp.Machine, level *tree.Level) bool {
	for _, a := range level.Assumptions {
		for _, v := range allValues(tree.LeavesOf(a.Vars)) {
			if must(m.Eval(a.Cond, interp.Bind(a.Vars, v)))[0].IsZero() {
				return false
			}
		}
	}
	return true
}

// exhaust interprets every configuration, sender, packet and choice.
func exhaust(t *testing.T, ob *obligation) (verdict Verdict, warns bool, err error) {
	for _, defs := range allConfigurations(ob.level.Funcs) {
		upper, lower := interp.New(ob.design, 0, defs), interp.New(ob.design, 1, defs)
		if !assumptionsHold(lower, ob.level) {
			continue
		}
		for _, from := range must(lower.Instances(t.Context(), ob.role)) {
			for _, packet := range allValues(ob.design.Pkt.Type.Leaves) {
				if !must(lower.Admits(from, packet)) {
					continue
				}
				runs, err := lower.Outcomes(t.Context(), from, packet, interp.Options{Follow: lower.NewRoles, Budget: 100})
				if err != nil {
					return "", false, err
				}
				allowed, err := upper.Outcomes(t.Context(), from, packet, interp.Options{Follow: interp.NoRoles, Budget: 100})
				if err != nil {
					return "", false, err
				}
				for _, run := range runs.Outcomes {
					if warns = warns || len(run.Warnings) > 0; !allowed.Has(run.Outcome()) {
						return Refuted, false, nil
					}
				}
				if len(runs.Faults) > 0 {
					return Refuted, false, nil
				}
			}
		}
	}
	return Proved, warns, nil
}

func TestAgreesWithExhaustiveInterpretation(t *testing.T) {
	var mu sync.Mutex
	counts := map[Verdict]uint64{}
	t.Run("designs", func(t *testing.T) {
		for seed := *randomSeed; seed < *randomSeed+*randomCount; seed++ {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				text := randomDesign(seed)
				design, err := lang.Parse("random.ccn", []byte(text))
				if err != nil {
					t.Fatalf("%v\n%s", err, text)
				}
				d := tree.Unwrap((*tree.Handle)(design))
				ob := refinements(d, d.Levels[0], d.Levels[1])[0]
				want, warns, err := exhaust(t, ob)
				if interp.IsLimit(err) {
					t.Skip("too many choices to try them all")
				}
				options := testOptions
				if *confirmAll {
					options.QueryDir = t.TempDir()
					defer confirm(t, options.QueryDir)
				}
				_, got, proverErr := ob.settle(t.Context(), options)
				if err != nil || proverErr != nil {
					t.Fatalf("%v %v\n%s", err, proverErr, text)
				}
				mu.Lock()
				defer mu.Unlock()
				if counts[got.Verdict]++; got.Verdict == Undecided {
					t.Logf("undecided, and the interpreter says %s\n%s\n%v", want, text, got.Diagnostics)
				} else if got.Verdict != want || warns && len(got.Diagnostics) == 0 {
					t.Errorf("the prover says %s, and the interpreter %s (warnings: %v)\n%s\n%v", got.Verdict, want, warns, text, got.Diagnostics)
				}
			})
		}
	})
	t.Log(counts)
	if n := *randomCount; n >= 100 && (counts[Proved] < n/4 || counts[Refuted] < n/4 || counts[Undecided] > n/50) {
		t.Errorf("too few designs had each verdict for the comparison to mean much: %v", counts)
	}
}
