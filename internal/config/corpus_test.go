package config

import (
	"strings"
	"testing"

	"coconet/internal/corpus"
	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/lang"
)

func loadCorpus(t testing.TB, design string, configs ...string) *Snapshot {
	t.Helper()
	loaded, err := lang.Load(corpus.Path(t, design))
	if err != nil {
		t.Fatal(err)
	}
	d := tree.Unwrap((*tree.Handle)(loaded))
	var paths []string
	for _, name := range configs {
		paths = append(paths, corpus.Path(t, name))
	}
	s, err := Load(t.Context(), d, d.Last().Index, paths...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func validate(t testing.TB, s *Snapshot) *Report {
	t.Helper()
	report, err := s.Validate(t.Context(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

var scales = []string{"corporate.scale2.cfg.ccn", "corporate.scale25.cfg.ccn", "corporate.scale100.cfg.ccn.gz"}

func TestCorporateHolds(t *testing.T) {
	for _, name := range scales {
		s := loadCorpus(t, "corporate.ccn", name)
		t.Setenv("PATH", "") // data needs no solver
		if report := validate(t, s); report.Held != 47 {
			t.Errorf("%s: %d assumptions hold\n%v", name, report.Held, report.Err())
		}
		for f := range s.Definitions() {
			if s.Table(f) == nil {
				t.Errorf("%s: %s is not a table", name, f.Name)
			}
		}
	}
}

func TestMendedCorporateIsBroken(t *testing.T) {
	s := loadCorpus(t, "corporate.mended.ccn", scales[1])
	report := validate(t, s)
	if report.Held != 47 || len(report.Violated) != 1 {
		t.Fatalf("%d assumptions hold\n%v", report.Held, report.Err())
	}
	a := report.Violated[0].Assumption
	if line, _ := a.Span.Position(); line != 292 {
		t.Errorf("the assumption at line %d is broken", line)
	}
	oracle := interp.New(s.Design(), s.Level().Index, s.Definitions())
	for _, w := range report.Violated[0].Witnesses {
		if v, err := oracle.Eval(a.Cond, interp.Bind(a.Vars, w.Values)); err != nil || !v[0].IsZero() {
			t.Errorf("the interpreter gives %v (%v) at %v", v, err, w.Values)
		}
	}
	if text := report.Err().Error(); !strings.Contains(text, "l2distance(") || !strings.Contains(text, scales[1]+":") {
		t.Errorf("no row is named:\n%s", text)
	}
}

func TestOtherDesignsHoldAndHaveTheInterpretersInstances(t *testing.T) {
	for _, files := range [][]string{{"nsdi_example.ccn"}, {"b4.ccn"}, {"b4.mended.ccn"}, {"isdx.ccn", "isdx.cfg.ccn"}} {
		s := loadCorpus(t, files[0], files[1:]...)
		t.Setenv("PATH", "")
		if report := validate(t, s); report.Held == 0 || report.Held != len(s.Level().Assumptions) {
			t.Errorf("%s: %d assumptions hold\n%v", files[0], report.Held, report.Err())
		}
		oracle := interp.New(s.Design(), s.Level().Index, s.Definitions())
		for _, role := range s.Level().Roles {
			got, err := s.Instances(t.Context(), role)
			want, wantErr := oracle.Instances(t.Context(), role)
			if err != nil || wantErr != nil || names(got) != names(want) {
				t.Errorf("%s: got %s (%v), want %s (%v)", files[0], names(got), err, names(want), wantErr)
			}
		}
	}
}

func BenchmarkCorporate(b *testing.B) {
	for _, name := range scales {
		b.Run("load/"+name, func(b *testing.B) {
			for b.Loop() {
				loadCorpus(b, "corporate.ccn", name)
			}
		})
		b.Run("validate/"+name, func(b *testing.B) {
			benchmarkValidate(b, loadCorpus(b, "corporate.ccn", name))
		})
	}
}

// benchmarkValidate starts afresh each time, so that it counts the tables and their indexes.
func benchmarkValidate(b *testing.B, loaded *Snapshot) {
	b.ReportAllocs()
	for b.Loop() {
		s, err := New(loaded.Design(), loaded.Level().Index, loaded.Definitions())
		if err != nil {
			b.Fatal(err)
		}
		if err := validate(b, s).Err(); err != nil {
			b.Fatal(err)
		}
	}
}
