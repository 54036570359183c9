package prove

import (
	"bytes"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const studies = "../../../casestudies/"

func study(t testing.TB, name string) string {
	t.Helper()
	source, err := os.ReadFile(studies + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(source)
}

func TestStudiesAreProved(t *testing.T) {
	prove := withOneSolver(t)
	paths, _ := filepath.Glob(studies + "apps/*.ctl")
	if len(paths) < 7 {
		t.Fatalf("the studies are %v", paths)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			checkProved(t, prove, study(t, strings.TrimPrefix(path, studies)))
		})
	}
}

// checkProved also pastes in what was inferred, which must then be enough.
func checkProved(t *testing.T, prove proveFunc, source string) *Result {
	r := prove(t, parse(t, source, nil), Options{})
	if codes(r) != "proved" {
		t.Fatalf("%s\n%s", codes(r), output(r))
	}
	if len(r.Inferred) > 0 {
		if again := prove(t, parse(t, source+output(r), nil), Options{Depth: None}); codes(again) != "proved" {
			t.Errorf("with\n%s\n\n%s", output(r), output(again))
		}
	}
	return r
}

func TestAuxiliaryInvariantsAreInferred(t *testing.T) {
	prove := withOneSolver(t)
	auxiliary := regexp.MustCompile(`(?s)invariant (learnedIsTrue|rulesAreLearned|rulesJoinAdmitted)\b.*?\n\n`)
	for _, name := range []string{"firewall", "learning", "auth"} {
		if r := checkProved(t, prove, auxiliary.ReplaceAllString(study(t, "apps/"+name+".ctl"), "")); len(r.Inferred) == 0 {
			t.Errorf("%s needed nothing", name)
		}
	}
}

func TestBugsAreRefuted(t *testing.T) {
	prove := withOneSolver(t)
	for name, want := range map[string]struct {
		events, hosts int // no events means a counterexample to induction
	}{
		"auth-no-flow-removal":              {3, 2},
		"firewall-forgot-consistency":       {0, 1},
		"firewall-forgot-port-check":        {1, 1},
		"firewall-forgot-trusted-invariant": {0, 1},
		"learning-no-send":                  {2, 1},
		"resonance-states-not-exclusive":    {0, 1},
		"stateless-firewall-allow-all":      {2, 2},
	} {
		t.Run(name, func(t *testing.T) {
			r := prove(t, parse(t, study(t, "apps/bugs/"+name+".ctl"), nil), Options{})
			x := r.Example
			if x == nil || !x.Replayed || x.Reachable != (want.events > 0) || len(x.Switches) != 1 || len(x.Hosts) != want.hosts ||
				strings.Count(output(r), "\n  event ") != max(want.events, 1) {
				t.Fatalf("%+v\n%s", x, output(r))
			}
			checkPicture(t, r)
		})
	}
}

func checkPicture(t *testing.T, r *Result) {
	var texts strings.Builder
	for decoder := xml.NewDecoder(bytes.NewReader(r.Picture())); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok {
			texts.Write(text)
		}
	}
	for _, s := range r.Example.Steps {
		if !strings.Contains(texts.String(), s.Text) || s.Packet != "" && !strings.Contains(texts.String(), s.Packet+" comes in") {
			t.Errorf("the picture does not show %q", s.Text)
		}
	}
}

func TestCampus(t *testing.T) {
	prove, design := withOneSolver(t), loadDesign(t, studies+"campus/campus.ccn")
	r := prove(t, parse(t, study(t, "campus/learning.ctl"), design), Options{})
	if r.Err() != nil || len(r.Claims) < 5 {
		t.Errorf("learning: %v\n%s", r.Claims, output(r))
	}
	r = prove(t, parse(t, study(t, "campus/bugs/forgets-old-port.ctl"), design), Options{})
	if x := r.Example; x == nil || x.Claim != "hostHasOneCable" || !x.Reachable || !x.Replayed || len(x.Steps) > 2 {
		t.Fatalf("forgets-old-port: %s", output(r))
	}
	checkPicture(t, r)
}
