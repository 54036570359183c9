package explore_test

import (
	"errors"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/explore"
	"coconet/internal/diag"
	_ "coconet/lang"
)

func load(t testing.TB, source string) *app.Program {
	t.Helper()
	p, err := app.Load(func(name string) (*diag.File, error) { return diag.Decode(name, []byte(source)) }, "test.ctl", nil)
	if err != nil {
		t.Fatalf("%v\n%s", err, source)
	}
	return p
}

// run explores the first network. The verdict is "holds", or the severity of the error.
func run(t testing.TB, p *app.Program, o explore.Options) (*explore.Report, string, *diag.Diagnostic) {
	t.Helper()
	report, err := explore.Run(t.Context(), p, p.Networks[0], o)
	if err == nil {
		return report, "holds", nil
	}
	d, ok := errors.AsType[*diag.Diagnostic](err)
	if !ok {
		t.Fatalf("%v\n%s", err, p.Files[0].Text)
	}
	return report, string(d.Severity), d
}
