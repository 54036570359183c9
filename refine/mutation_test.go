package refine

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/interp"
	"coconet/internal/smt"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

var mutantCount = flag.Int("mutants", 8, "how many mutants of each design to check; 0 for all")

type mutant struct {
	at   diag.Span
	text string
}

var (
	comparator = regexp.MustCompile(`==|!=|<=|>=|<|>`)
	flipped    = map[string]string{"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
)

// mutants flips each comparison of a role, and drops each filter, assignment and assumption.
func mutants(design *tree.Design) []mutant {
	var all []mutant
	flip := func(e tree.Expr) {
		if b, ok := e.(*tree.Binary); ok && b.Op >= tree.Eq && b.Op <= tree.Ge && b.X.Span().End < b.Y.Span().Start {
			gap := diag.Span{File: b.At.File, Start: b.X.Span().End, End: b.Y.Span().Start}
			all = append(all, mutant{gap, comparator.ReplaceAllStringFunc(gap.Text(), func(op string) string { return flipped[op] })})
		}
	}
	for _, level := range design.Levels {
		for _, role := range sending(level, ownRoles(level)) {
			tree.WalkStmt(level.Bodies[role].Stmt, func(s tree.Stmt) {
				switch s.(type) {
				case *tree.Filter, *tree.Assign:
					all = append(all, mutant{s.Span(), "filter true"})
				}
				for _, e := range tree.ExprsOf(s) {
					tree.WalkExpr(e, flip)
				}
			})
		}
	}
	for _, a := range design.Last().Assumptions {
		all = append(all, mutant{a.Span, ""})
	}
	return all
}

// samples finds configurations under which each exit of the obligation's two levels is
// taken, with packets that take them. Random tables would never meet the assumptions.
func samples(t *testing.T, ob *obligation, rng *rand.Rand) []witness {
	th := newTheory(ob.design, ob.level, premises(ob.level))
	entry := th.anyPacket(ob.role)
	goals := []*term.Term{entry.cond}
	for _, level := range []*tree.Level{ob.upper, ob.level} {
		p := &paths{theory: th, bodies: level.Bodies, follow: interp.NoRoles}
		p.run(ob.role, entry)
		for _, e := range p.exits {
			goals = append(goals, e.cond)
		}
	}
	solver := ground.New(t.Context(), th.M, smt.Options{}, th.axioms)
	defer solver.Close()
	var all []witness
	for _, i := range rng.Perm(len(goals))[:min(len(goals), 3)] {
		valid := false
		model, _ := solver.Decide(ground.Goal{Fact: goals[i]}, vacuityEffort, func(m *ground.Model) bool {
			valid = must(meetsAssumptions(t.Context(), ob.design, ob.level, th.configuration(m)))
			return valid
		})
		if model != nil && valid {
			eval := model.Evaluator(nil)
			all = append(all, witness{config: th.configuration(model), keys: values(entry.keys, eval), packet: values(entry.carried, eval)})
		}
	}
	return all
}

// agrees runs random packets through both levels, and returns how many it compared.
func agrees(t *testing.T, ob *obligation, rng *rand.Rand) (runs int) {
	for _, w := range samples(t, ob, rng) {
		pool := slices.Concat(w.keys, w.packet, tree.Value{word.Of(1), word.Ones(128)})
		for _, f := range ob.level.Funcs {
			if def := w.config[f]; def != nil {
				for _, row := range def.Rows {
					pool = append(pool, row.Value...)
					for _, key := range row.Keys {
						pool = append(pool, key.Lo)
					}
				}
			}
		}
		lower, from := interp.New(ob.design, ob.level.Index, w.config), tree.Instance{Role: ob.role, Keys: w.keys}
		for n := range 40 {
			packet := slices.Clone(w.packet)
			for range n % 4 {
				i := rng.IntN(len(packet))
				packet[i] = pool[rng.IntN(len(pool))].Trunc(ob.design.Pkt.Type.Leaves[i].Type.Bits())
			}
			if !must(lower.Admits(from, packet)) {
				continue
			}
			run := must(lower.Trace(t.Context(), from, packet, interp.Options{Follow: ob.follows}))
			allowed, _, err := ob.above(w).Allows(t.Context(), from, packet, interp.Options{Follow: interp.NoRoles}, run.Outcome())
			if runs++; err != nil || len(run.Faults) > 0 || run.Complete() && allowed == interp.No {
				t.Errorf("%s is proved, but (%v)\n%s\n%s", ob, err, run, ob.source(w.config))
			}
		}
	}
	return runs
}

func soundDesigns() map[string]func(testing.TB) string {
	all := map[string]func(testing.TB) string{"campus": func(t testing.TB) string {
		return filepath.Join(corpus.Root(t), "casestudies", "campus", "campus.ccn")
	}}
	for _, design := range published {
		if design.loopAt == 0 {
			all[design.name] = func(t testing.TB) string { return corpus.Path(t, design.name+".ccn") }
		}
	}
	return all
}

func TestMutantsAreRefutedOrTrulySound(t *testing.T) {
	var mu sync.Mutex
	counts, compared := map[Verdict]int{}, 0
	t.Run("of", func(t *testing.T) {
		for name, path := range soundDesigns() {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				source, rng := must(os.ReadFile(path(t))), rand.New(rand.NewPCG(*randomSeed, 2))
				original := must(lang.Parse(name, source))
				options := Options{CacheDir: t.TempDir(), Timeout: 20 * time.Second}
				must(Check(t.Context(), original, options))
				all := mutants(tree.Unwrap((*tree.Handle)(original)))
				if rng.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] }); *mutantCount > 0 {
					all = all[:min(len(all), *mutantCount)]
				}
				for _, m := range all {
					verdict, runs := judgeMutant(t, m, options, rng)
					mu.Lock()
					counts[verdict]++
					compared += runs
					mu.Unlock()
				}
			})
		}
	})
	t.Logf("%v, and %d runs of proved mutants agree with the level above", counts, compared)
	if counts[Refuted] == 0 || counts[Refuted] < 9*counts[Undecided] || counts[Proved] > 3 && compared == 0 {
		t.Errorf("too few mutants were refuted or compared")
	}
}

func judgeMutant(t *testing.T, m mutant, options Options, rng *rand.Rand) (verdict Verdict, runs int) {
	text := m.at.File.Text
	what := fmt.Sprintf("%s: %.40q -> %q", m.at, m.at.Text(), m.text)
	design, err := lang.Parse(m.at.File.Name, []byte(text[:m.at.Start]+m.text+text[m.at.End:]))
	if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
	report, all := must(Check(t.Context(), design, options)), obligations(tree.Unwrap((*tree.Handle)(design)), false)
	verdict = Proved
	for i, r := range report.Results {
		if r.Verdict == Undecided || r.Time > 3*time.Second {
			t.Logf("%s: %s is %s after %s: %.200v", what, all[i], r.Verdict, r.Time, r.Diagnostics)
		}
		if r.Verdict == Refuted && r.Kind != Assumptions || r.Verdict != Proved && verdict == Proved {
			verdict = map[bool]Verdict{true: Refuted, false: Undecided}[r.Verdict == Refuted && r.Kind != Assumptions]
		}
		if r.Verdict == Proved && r.Kind == Refinement && !r.Cached {
			runs += agrees(t, all[i], rng)
		}
		if r.Verdict == Proved && r.Kind != Assumptions && !r.Cached && *confirmAll {
			again := testOptions
			again.QueryDir = t.TempDir()
			if _, _, err := all[i].settle(t.Context(), again); err != nil {
				t.Fatal(err)
			}
			confirm(t, again.QueryDir)
		}
	}
	return verdict, runs
}
