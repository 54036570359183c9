package live

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/project"
	"coconet/internal/render"
	"coconet/internal/tree"
	"coconet/internal/update"
	"coconet/internal/verify"
	"coconet/lang"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// running is a network with its configuration.
type running struct {
	*Network
	snapshot *config.Snapshot
}

func coldStart(t testing.TB, s *config.Snapshot, settings project.Settings, marks bool) *running {
	t.Helper()
	n := must(New(s.Design(), settings, marks))(t)
	n.Commit(must(n.Prepare(t.Context(), s, nil))(t))
	return &running{n, s}
}

func startStudy(t testing.TB, name string, marks bool, configs ...string) *running {
	p := must(project.In(filepath.Join(corpus.Root(t), "casestudies", name)))(t)
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(p.Design))(t)))
	if configs == nil {
		configs = p.Configs
	}
	s := must(config.Load(t.Context(), design, design.Last().Index, configs...))(t)
	must(0, must(s.Validate(t.Context(), config.Options{}))(t).Err())(t)
	return coldStart(t, s, must(p.Settings(design))(t), marks)
}

func startCampus(t testing.TB, size campus.Size, marks bool) (*running, *campus.Campus) {
	c := must(campus.New(size, 1))(t)
	return startStudy(t, "campus", marks, must(c.Write(t.TempDir(), campus.JSON))(t)), c
}

// prepare applies documents one after another, and leaves out those that are refused. The change is nil if all are.
func (r *running) prepare(t testing.TB, documents ...string) (*Change, *config.Snapshot) {
	t.Helper()
	s := r.snapshot
	var edits []flowgen.Edit
	for _, text := range documents {
		changes := must(s.ReadChanges(t.Context(), must(diag.Decode("push", []byte(text)))(t)))(t)
		if next, delta, _, _ := s.Update(t.Context(), changes); next != nil {
			s, edits = next, append(edits, Edits(delta)...)
		}
	}
	if edits == nil {
		return nil, nil
	}
	return must(r.Prepare(t.Context(), s, edits))(t), s
}

// verify proves the rules equal to the roles, which needs a network without marks.
func (r *running) verify(t *testing.T) {
	t.Helper()
	files := map[string][]byte{}
	for name, s := range r.Switches {
		tables := s.Contents.Switch()
		tables.DropsFragments = s.DropsFragments
		// A query's copy to the controller is no part of the roles. The packet itself goes on to the next table.
		flows := bytes.ReplaceAll(tables.AppendFlows(nil), []byte("actions=controller,goto_table"), []byte("actions=goto_table"))
		files[name+".flows"], files[name+".groups"] = flows, tables.GroupsText()
	}
	must(0, verify.Files(t.Context(), r.snapshot, r.Topology, r.binding, files, verify.Options{}))(t)
}

func TestEveryStudyHasRightRules(t *testing.T) {
	for _, path := range must(filepath.Glob(filepath.Join(corpus.Root(t), "casestudies", "*", "coconet.hcl")))(t) {
		name := filepath.Base(filepath.Dir(path))
		t.Run(name, func(t *testing.T) { startStudy(t, name, false).verify(t) })
	}
}

func (r *running) commitAsCold(t *testing.T, change *Change, next *config.Snapshot, documents []string) {
	t.Helper()
	r.Commit(change)
	r.snapshot = next
	cold := coldStart(t, next, r.settings, r.Marks)
	if len(cold.Switches) != len(r.Switches) {
		t.Fatalf("after %q there are %d switches, and %d from cold", documents, len(r.Switches), len(cold.Switches))
	}
	for name, s := range cold.Switches {
		if d := flow.Diff(r.Switches[name].Contents, s.Contents); d.Len() > 0 {
			t.Fatalf("after %q, %s lacks %v and keeps %v", documents, name, d.Add, d.Remove)
		}
	}
}

var rowsTried = flag.Int("rows", 1, "of each function of each study")

// TestEveryStudyFollowsItsRows takes rows away, or gives them another row's value, and then puts them back.
func TestEveryStudyFollowsItsRows(t *testing.T) {
	for _, name := range []string{"enterprise", "wan", "virtualization", "f10", "stag", "isdx"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, random, accepted := startStudy(t, name, false), rand.New(rand.NewPCG(3, 4)), 0
			text := must(render.Editable(r.snapshot).JSON())(t)
			r = coldStart(t, must(config.LoadFile(t.Context(), r.snapshot.Design(), &diag.File{Name: "all.json", Text: text}))(t), r.settings, false)
			must(r.snapshot.Validate(t.Context(), config.Options{}))(t)
			var whole struct {
				RDF map[string]struct{ Rows []map[string]json.RawMessage }
			}
			must(0, json.Unmarshal([]byte(text), &whole))(t)
			try := func(f, verb string, row map[string]json.RawMessage) bool {
				document := fmt.Sprintf(`{"rdf": {%q: {%q: [%s]}}}`, f, verb, must(json.Marshal(row))(t))
				change, next := r.prepare(t, document)
				if change != nil {
					r.commitAsCold(t, change, next, []string{document})
				}
				return change != nil
			}
			for _, f := range slices.Sorted(maps.Keys(whole.RDF)) {
				rows := whole.RDF[f].Rows
				for i, found := 0, 0; i < min(3*len(rows), 10**rowsTried) && found < *rowsTried; i++ {
					row := rows[random.IntN(len(rows))]
					other, verb := maps.Clone(row), "upsert"
					if other["value"] = rows[random.IntN(len(rows))]["value"]; bytes.Equal(other["value"], row["value"]) {
						delete(other, "value")
						verb = "delete"
					}
					if try(f, verb, other) && try(f, "upsert", row) {
						accepted, found = accepted+1, found+1
					}
				}
			}
			if accepted == 0 {
				t.Error("no change is accepted")
			}
		})
	}
}

func TestPatchesGiveWhatAColdStartGives(t *testing.T) {
	for _, marks := range []bool{false, true} {
		r, c := startCampus(t, campus.Size{Hosts: 12, Zones: 3, Subnets: 3, Permits: 4}, marks)
		random, methods, patched := rand.New(rand.NewPCG(1, 2)), map[update.Method]int{}, 0
		for range 120 {
			var documents []string
			for range 1 + random.IntN(3)*random.IntN(2) {
				documents = append(documents, c.RandomUpdate(random))
			}
			change, next := r.prepare(t, documents...)
			if change == nil {
				continue
			}
			plan, err := update.New(change.Change, update.PerNetwork)
			if err != nil && (marks || !errors.Is(err, update.ErrNoMark)) {
				t.Fatal(err)
			}
			methods[plan.Method]++
			if change.Compiled == 0 {
				patched++
			}
			r.commitAsCold(t, change, next, documents)
			if !marks && random.IntN(8) == 0 {
				r.verify(t)
			}
		}
		if patched < 30 || methods[update.AnyOrder] < 15 || marks && methods[update.TwoPhases] < 15 {
			t.Errorf("%d changes were patches, and the methods were %v, which tests too little", patched, methods)
		}
	}
}

func BenchmarkPrepare(b *testing.B) {
	for _, hosts := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(hosts, " hosts"), func(b *testing.B) {
			r, c := startCampus(b, campus.Size{Hosts: hosts, Zones: 20, Subnets: 20, Permits: hosts / 10}, true)
			for i := 0; b.Loop(); i++ {
				change, next := r.prepare(b, campus.Permit(c.Hosts[0].Addr, c.Hosts[1].Addr, i%2 == 0))
				r.Commit(change)
				r.snapshot = next
			}
		})
	}
}
