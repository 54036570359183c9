package lang

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

func unwrap(d *Design) *tree.Design { return tree.Unwrap((*tree.Handle)(d)) }

func loadCorpus(t testing.TB, name string) *tree.Design {
	t.Helper()
	d, err := Load(corpus.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return unwrap(d)
}

func readCorpus(t testing.TB, name string) []*diag.File {
	t.Helper()
	file, err := diag.Read(corpus.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return []*diag.File{file}
}

func TestCorpusDesigns(t *testing.T) {
	for _, want := range []struct {
		name                  string
		levels, nodes, assume int
	}{
		{"nsdi_example.ccn", 6, 4, 10},
		{"isdx.ccn", 5, 3, 7},
		{"vxlan_virt.ccn", 6, 0, 31},
		{"b4.ccn", 7, 5, 6},
		{"b4.mended.ccn", 7, 5, 6},
		{"corporate.ccn", 5, 0, 47},
		{"corporate.mended.ccn", 5, 0, 48},
	} {
		t.Run(want.name, func(t *testing.T) {
			d := loadCorpus(t, want.name)
			checkTree(t, d)
			if last := d.Last(); len(d.Levels) != want.levels || len(last.Nodes) != want.nodes || len(last.Assumptions) != want.assume {
				t.Errorf("%d levels, %d nodes, %d assumptions; want %v", len(d.Levels), len(last.Nodes), len(last.Assumptions), want)
			}
		})
	}
}

func TestCorpusConfigurationsCloseTheirDesigns(t *testing.T) {
	for config, design := range map[string]string{
		"isdx.cfg.ccn":                  "isdx.ccn",
		"corporate.scale2.cfg.ccn":      "corporate.ccn",
		"corporate.scale25.cfg.ccn":     "corporate.mended.ccn",
		"corporate.scale100.cfg.ccn.gz": "corporate.ccn",
	} {
		t.Run(config, func(t *testing.T) {
			d := loadCorpus(t, design)
			defs, err := d.Scope.Definitions(d.Last().Index, readCorpus(t, config))
			if err != nil {
				t.Fatal(err)
			}
			defined := map[*tree.Func]bool{}
			for _, def := range defs {
				defined[def.Func] = true
			}
			for _, f := range d.Last().Funcs {
				if d.Last().Definitions[f] == nil && !defined[f] {
					t.Errorf("%s is still open", f.Name)
				}
			}
		})
	}
}

// The paper's listings are its lines that start with a line number, between the captions of Figures 3 and 9.
func TestPaperFigures(t *testing.T) {
	paper, err := os.ReadFile(corpus.Path(t, "../papers/stepwise-refinement.txt"))
	if err != nil {
		t.Skip("skipped: the paper is not beside the corpus")
	}
	_, text, _ := strings.Cut(string(paper), "\nFigure 3:")
	text, _, _ = strings.Cut(text, "\nFigure 9:")
	var source string
	for _, line := range regexp.MustCompile(`(?m)^\d+ (.*\n)`).FindAllStringSubmatch(text, -1) {
		source += line[1]
	}
	// Figure 9 leaves out a closing brace.
	d := mustParse(t, strings.Replace(source, "\nswitch CoreSwitch", "}\nswitch CoreSwitch", 1))
	if len(d.Levels) != 3 || len(d.Last().Roles) != 8 || len(d.Last().Nodes) != 3 {
		t.Errorf("%d levels, %d roles, %d nodes", len(d.Levels), len(d.Last().Roles), len(d.Last().Nodes))
	}
}

// With -benchtime 1x, this is the cold start that a command pays.
func BenchmarkLoad(b *testing.B) {
	for b.Loop() {
		loadCorpus(b, "corporate.ccn")
	}
}

func BenchmarkDefinitions(b *testing.B) {
	for _, name := range []string{"corporate.scale25.cfg.ccn", "corporate.scale100.cfg.ccn.gz"} {
		b.Run(name, func(b *testing.B) {
			d, files := loadCorpus(b, "corporate.ccn"), readCorpus(b, name)
			b.SetBytes(int64(len(files[0].Text)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := d.Scope.Definitions(d.Last().Index, files); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
