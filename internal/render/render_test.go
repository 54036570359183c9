package render

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

const campusDir = "../../casestudies/campus/"

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func designOf(t *testing.T, path string) *tree.Design {
	return tree.Unwrap((*tree.Handle)(must(lang.Load(path))(t)))
}

func load(t *testing.T, d *tree.Design, path string) *config.Snapshot {
	t.Helper()
	return must(config.Load(t.Context(), d, d.Last().Index, path))(t)
}

// eachForm prints doc in every form, and loads it back.
func eachForm(t *testing.T, d *tree.Design, doc *Document, check func(*testing.T, *config.Snapshot)) {
	dir, files := t.TempDir(), must(doc.Tables())(t)
	files["one.ccn"], files["one.hcl"], files["one.json"] = must(doc.CCN())(t), must(doc.HCL())(t), must(doc.JSON())(t)
	for name, text := range files {
		must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))(t)
	}
	for _, name := range []string{"one.ccn", "one.hcl", "one.json", HCLName} {
		t.Run(name, func(t *testing.T) { check(t, load(t, d, filepath.Join(dir, name))) })
	}
}

// probes is every argument if they are few. Otherwise it is the corners of each
// row of either snapshot, and mixtures of the values at and beside those.
func probes(f *tree.Func, snapshots ...*config.Snapshot) (all []tree.Value) {
	columns, bits := tree.LeavesOf(f.Params), 0
	for _, c := range columns {
		bits += c.Type.Bits()
	}
	fill := func(value func(column, width int) word.Word) {
		args := make(tree.Value, len(columns))
		for c, column := range columns {
			args[c] = value(c, column.Type.Bits()).Trunc(column.Type.Bits())
		}
		all = append(all, args)
	}
	if bits <= 12 {
		for n := range uint64(1) << bits {
			fill(func(_, width int) word.Word { x := n; n >>= width; return word.Of(x) })
		}
		return all
	}
	edges := []word.Word{{}}
	for _, s := range snapshots {
		for _, g := range append(s.InForce().Uses(s.InForce()[f].Body), f) {
			if s.Table(g) == nil {
				continue
			}
			for r := range s.Table(g).Rows() {
				for _, k := range r.Keys {
					edges = append(edges, k.Lo, k.Hi, k.Lo.Sub(word.Of(1)), k.Hi.Add(word.Of(1)))
				}
				if g == f {
					fill(func(c, _ int) word.Word { return r.Keys[c].Lo })
					fill(func(c, _ int) word.Word { return r.Keys[c].Hi })
				}
			}
		}
	}
	rng := rand.New(rand.NewPCG(1, 0))
	for range 2000 {
		fill(func(int, int) word.Word { return edges[rng.IntN(len(edges))] })
	}
	return all
}

func agree(t *testing.T, want, got *config.Snapshot) {
	t.Helper()
	for _, f := range want.Design().Last().Funcs {
		if want.Definitions()[f] == nil {
			continue
		}
		if got.Definitions()[f] == nil {
			t.Fatalf("%s is lost", f.Name)
		}
		for _, args := range probes(f, want, got) {
			a, aErr := want.Call(f, args)
			b, bErr := got.Call(f, args)
			if !slices.Equal(a, b) || (aErr == nil) != (bErr == nil) {
				t.Fatalf("%s(%s) was %v (%v), and is %v (%v)", f.Name, notation.Bindings(f.Params, args), a, aErr, b, bErr)
			}
		}
	}
}

func TestEveryFormLoadsBackAlike(t *testing.T) {
	for _, paths := range [][2]string{
		{"testdata/small.ccn", "testdata/small.cfg.ccn"},
		{campusDir + "campus.ccn", campusDir + "campus.cfg.ccn"},
		{campusDir + "campus.ccn", campusDir + "campus.hcl"},
		{"isdx.ccn", "isdx.cfg.ccn"},
		{"corporate.ccn", "corporate.scale2.cfg.ccn"},
	} {
		t.Run(filepath.Base(paths[1]), func(t *testing.T) {
			if filepath.Dir(paths[0]) == "." {
				paths = [2]string{corpus.Path(t, paths[0]), corpus.Path(t, paths[1])}
			}
			d := designOf(t, paths[0])
			s := load(t, d, paths[1])
			eachForm(t, d, Resolved(s), func(t *testing.T, back *config.Snapshot) { agree(t, s, back) })
			eachForm(t, d, Template(d), func(t *testing.T, empty *config.Snapshot) {
				for _, f := range d.Last().Funcs {
					if empty.InForce()[f] == nil {
						t.Errorf("the template lacks %s", f.Name)
					}
				}
			})
		})
	}
}

func TestTheFormsOfTheCampusAgree(t *testing.T) {
	d := designOf(t, campusDir+"campus.ccn")
	agree(t, load(t, d, campusDir+"campus.cfg.ccn"), load(t, d, campusDir+"campus.hcl"))

	c, dir := must(campus.New(campus.Size{Hosts: 60, Zones: 4, Subnets: 5, Permits: 40}, 1))(t), t.TempDir()
	for _, form := range []campus.Form{campus.JSON, campus.CSV} {
		agree(t, load(t, d, must(c.Write(dir, campus.CCN))(t)), load(t, d, must(c.Write(dir, form))(t)))
	}
}

func TestRowsThatDoNotOverlapHaveNoPriority(t *testing.T) {
	text := must(Resolved(load(t, designOf(t, campusDir+"campus.ccn"), campusDir+"campus.cfg.ccn")).HCL())(t)
	for block := range strings.SplitSeq(text, "rdf ") {
		if strings.Contains(block, "priority") && !strings.HasPrefix(block, `"may`) {
			t.Error(block)
		}
	}
}

func TestARecursiveHelperIsKeptOrRefused(t *testing.T) {
	d, path := designOf(t, "testdata/small.ccn"), filepath.Join(t.TempDir(), "c.ccn")
	must(0, os.WriteFile(path, []byte(`
		function down(uint<4> n): uint<4> = case { n == 0: 0; default: down(n - 1) + 1; }
		function counted(uint<4> n): uint<4> = down(n) + 9`), 0o600))(t)
	s := load(t, d, path)
	if _, err := Resolved(s).HCL(); err == nil || !strings.Contains(err.Error(), "needs-helpers") {
		t.Errorf("got %v", err)
	}
	must(0, os.WriteFile(path, []byte(must(Resolved(s).CCN())(t)), 0o600))(t)
	agree(t, s, load(t, d, path))
}
