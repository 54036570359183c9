package prove_test

import (
	"path/filepath"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/prove"
	"coconet/internal/diag"
	_ "coconet/lang"
)

func BenchmarkX(b *testing.B) {
	files, _ := filepath.Glob("../../../casestudies/apps/bugs/res*.ctl")
	for _, f := range files {
		b.Run(filepath.Base(f), func(b *testing.B) {
			for b.Loop() {
				p, _ := app.Load(diag.Read, f, nil)
				prove.Prove(b.Context(), p, prove.Options{})
			}
		})
	}
}
