package refine

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/smt"
	"coconet/internal/term"
)

// script is one step of a proof, as a query that any solver can confirm.
func (ob *obligation) script(g ground.Goal, facts []*term.Term) string {
	return smt.Script(fmt.Sprintf("%s. Ruled out: %s.\n"+
		"The assertions are instances of assumptions, earlier steps, and that claim. Expect unsat.", ob, g.Name), facts)
}

// export replaces the obligation's queries in dir.
func (ob *obligation) export(dir string, scripts []string) error {
	own := regexp.MustCompile(`^` + regexp.QuoteMeta(ob.slug()) + `-\d{3,}\.smt2$`)
	old, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = os.MkdirAll(dir, 0o777)
	}
	for _, file := range old {
		if own.MatchString(file.Name()) {
			err = errors.Join(err, os.Remove(filepath.Join(dir, file.Name())))
		}
	}
	for i := 0; i < len(scripts) && err == nil; i++ {
		err = writeFile(filepath.Join(dir, fmt.Sprintf("%s-%03d.smt2", ob.slug(), i+1)), []byte(scripts[i]))
	}
	if err != nil {
		return diag.Environmentf("cannot write the queries: %w", err)
	}
	return nil
}
