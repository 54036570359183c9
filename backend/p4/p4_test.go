package p4

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/corpus"
	ast "coconet/internal/p4"
	"coconet/internal/studies/enterprise"
	"coconet/internal/studies/f10"
	"coconet/internal/switchcases/random"
	"coconet/lang"
	"coconet/rdf"
)

var (
	seeds   = flag.Uint64("seeds", 60, "how many random designs to try")
	withP4C = flag.Bool("p4c", false, "give p4c the small cases and the random designs too")
)

func glob(t *testing.T, pattern string) []string {
	paths := must(filepath.Glob(inRoot(t, pattern)))(t)
	if len(paths) == 0 {
		t.Fatal("nothing matches", pattern)
	}
	return paths
}

func TestStudiesForwardAsTheirTopLevelsSay(t *testing.T) {
	for _, dir := range glob(t, "casestudies/*/coconet.hcl") {
		name := filepath.Base(filepath.Dir(dir))
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := must(load(t, filepath.Join(filepath.Dir(dir), name+".ccn")).compile(t))(t)
			if r := n.agree(t, 1500); len(r.Tried) != len(r.Connected) {
				t.Errorf("%d of %d pairs were tried", len(r.Tried), len(r.Connected))
			}
			t.Run("p4c", n.p4cAccepts)
		})
	}
}

func TestCorpus(t *testing.T) {
	for name, config := range map[string]string{"nsdi_example": "", "b4.mended": "", "isdx": "isdx.cfg.ccn"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var configs []string
			if config != "" {
				configs = []string{corpus.Path(t, config)}
			}
			n := must(load(t, corpus.Path(t, name+".ccn"), configs...).compile(t))(t)
			if name != "isdx" { // which delivers inside a switch, where no frame can be seen
				n.agree(t, 1000)
			}
			t.Run("p4c", n.p4cAccepts)
		})
	}
}

func TestCasesAgreeWithTheInterpreter(t *testing.T) {
	for _, path := range append(glob(t, "backend/p4/testdata/cases/*.ccn"), glob(t, "backend/openflow/testdata/cases/*.ccn")...) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			n, err := load(t, path).compile(t)
			if strings.HasSuffix(path, "openflow/testdata/cases/copies.ccn") { // it sends one copy twice, on purpose
				if diagnosticOf(err).Code != "delivered-twice" {
					t.Fatal("got", err)
				}
				return
			}
			if r := must(n, err)(t).agree(t, 1500); r.Delivered < 20 {
				t.Errorf("only %d frames are delivered", r.Delivered)
			}
			if *withP4C {
				n.p4cAccepts(t)
			}
		})
	}
}

// TestRefusals wants the one error on the line that ends in "// refused: " and its code.
func TestRefusals(t *testing.T) {
	for _, path := range glob(t, "backend/p4/testdata/refused/*.ccn") {
		_, err := load(t, path).compile(t)
		if d := diagnosticOf(err); d.Code == "" || !strings.HasSuffix(d.Span.Line(), "// refused: "+d.Code) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestRandomDesigns(t *testing.T) {
	refused, copying, delivered := 0, 0, 0
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			design, config := random.Design(rand.New(rand.NewPCG(seed, 4)), inRoot(t, "backend/openflow/testdata/star.ccn"), 3, true)
			defer func() {
				if t.Failed() {
					t.Log("\n" + design + config)
				}
			}()
			dir := t.TempDir()
			n, err := load(t, writeFile(t, dir, "random.ccn", design), writeFile(t, dir, "random.cfg.ccn", config)).compile(t)
			if diagnosticOf(err).Code == "delivered-twice" {
				refused++
				return
			}
			copying += min(len(must(n, err)(t).Switches[0].Groups), 1)
			delivered += n.agreeOnEach(t, rand.New(rand.NewPCG(seed, 5)), 200)
			if *withP4C {
				n.p4cAccepts(t)
			}
		})
	}
	if all := int(*seeds); 3*refused > all || 20*copying < all || delivered < 10*all {
		t.Errorf("%d designs were refused, %d copy, and %d frames were delivered, which tests too little", refused, copying, delivered)
	}
}

func compileEnterprise(t *testing.T, scale int) map[string][]byte {
	path := filepath.Join(t.TempDir(), "generated.json")
	must(0, must(enterprise.Generate(enterprise.Scale(scale), uint64(scale)))(t).Write(path))(t)
	cfg := must(rdf.Load(t.Context(), must(lang.Load(inRoot(t, "casestudies/enterprise/enterprise.ccn")))(t), path))(t)
	files := map[string][]byte{}
	for _, f := range must(Compile(t.Context(), cfg, Options{}))(t) {
		files[f.Name] = f.Text
	}
	return files
}

func TestTheProgramDependsOnTheDesignAlone(t *testing.T) {
	small, again, large := compileEnterprise(t, 1), compileEnterprise(t, 1), compileEnterprise(t, 6)
	for name, text := range small {
		if !bytes.Equal(text, again[name]) {
			t.Errorf("two compiles of one input differ in %s", name)
		}
	}
	for name, same := range map[string]bool{"Switch.p4": true, "Router.p4": true, "Router_1.commands": false} {
		if len(small[name]) == 0 || bytes.Equal(small[name], large[name]) != same {
			t.Errorf("%s: want the same under both configurations: %t", name, same)
		}
	}
}

func TestDeclaredMatches(t *testing.T) {
	const design = `import %q
		typedef struct { uint<32> srcIP, uint<32> dstIP } Packet
		function route(uint<2> class, uint<32> ip): Port
		role In[Port port] | isPort(port) = send Out[route(pkt.srcIP[1:0], pkt.dstIP)]`
	const (
		prefixes = `{ ip = "10.0.0.0/8", value = 1 }, { class = 1, ip = "10.1.0.0/16", value = 2 }, { ip = "0..9", value = 3 }, { ip = "10.2.0.0/16", value = 0, priority = -1 }`
		points   = `{ class = 1, ip = "10.0.0.1", value = 1 }, { ip = "10.0.0.4/30", value = 2 }`
		masked   = `{ ip = "0.0.0.7/0.0.0.255", value = 1 }`
	)
	for _, c := range []struct {
		settings, rows, code string
		kind                 ast.MatchKind
	}{
		{``, masked, "", ast.Ternary},
		{`match = "lpm"`, prefixes, "", ast.LPM},
		{`match = "exact"`, points, "", ast.Exact},
		{`match = "exact"`, prefixes, "wrong-match", ""},
		{`match = "lpm"`, masked, "wrong-match", ""},
		{`size = 1`, points, "table-full", ""},
	} {
		dir := t.TempDir()
		writeFile(t, dir, "rows.hcl", fmt.Sprintf("rdf \"route\" {\ndefault = 9\nrows = [%s]\n}", c.rows))
		writeFile(t, dir, "coconet.hcl", fmt.Sprintf("version = 1\ndesign = \"d.ccn\"\nconfig = \"rows.hcl\"\nfunction \"route\" {\n%s\n}", c.settings))
		n, err := load(t, writeFile(t, dir, "d.ccn", fmt.Sprintf(design, inRoot(t, "backend/openflow/testdata/star.ccn")))).compile(t)
		if diagnosticOf(err).Code != c.code || (err == nil) != (c.code == "") {
			t.Errorf("%s with %s: got %v", c.settings, c.rows, err)
		} else if err == nil {
			n.agree(t, 1000)
			if want := fmt.Sprintf("pkt.dstIP : %s", c.kind); !strings.Contains(n.Kinds[0].Program.String(), want) {
				t.Errorf("%s: the program lacks %q", c.settings, want)
			}
		}
	}
}

func TestAnOwnHeaderTakesItsLayoutFromItsStruct(t *testing.T) {
	dir := t.TempDir()
	text := strings.Replace(string(must(os.ReadFile("testdata/cases/own-headers.ccn"))(t)), "../../..", inRoot(t, "backend"), 1)
	design := writeFile(t, dir, "d.ccn", text)
	for settings, want := range map[string]string{
		``: "88b5" + "a0c0" + "88b6" + "01020304",
		`target "p4" { ethertypes = { route = "0x1234" } }`: "1234" + "a0c0" + "88b5" + "01020304",
	} {
		writeFile(t, dir, "coconet.hcl", "version = 1\ndesign = \"d.ccn\"\n"+settings)
		got := must(load(t, design).compile(t))(t).sendIP(t, 1, 0x01020304)
		if len(got) != 1 || !strings.HasPrefix(fmt.Sprintf("%x", got[0].Data[12:]), want+"0800") {
			t.Errorf("%s: got %x, want %s after the addresses", settings, got, want)
		}
	}
}

// BenchmarkFatTree makes all the files of 45 switches, from a configuration that is loaded afresh.
func BenchmarkFatTree(b *testing.B) {
	path := filepath.Join(b.TempDir(), "tree.json")
	must(0, must(f10.Generate(f10.Tree{Ports: 6}, 1))(b).Write(path))(b)
	for b.Loop() {
		n := must(load(b, inRoot(b, "casestudies/f10/f10.ccn"), path).compile(b))(b)
		must(n.Files())(b)
		b.ReportMetric(float64(len(n.Switches)), "switches")
		b.ReportMetric(float64(n.Rules()), "entries")
	}
}
