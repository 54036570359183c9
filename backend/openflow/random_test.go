package openflow

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/project"
	"coconet/internal/switchcases/random"
)

var seeds = flag.Uint64("seeds", 30, "how many random designs to try")

func TestRandomDesigns(t *testing.T) {
	for _, profile := range project.Profiles {
		t.Run(string(profile), func(t *testing.T) { randomDesigns(t, profile) })
	}
}

func randomDesigns(t *testing.T, profile project.Profile) {
	l := startLab(t)
	refused, delivered, budget, depth := 0, 0, 100_000, 4
	if profile == project.SingleTable {
		budget, depth = 1000, 3
	}
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, uint64(slices.Index(project.Profiles, profile))))
			design, config := random.Design(r, starPath(t), depth, profile == project.OpenVSwitch)
			defer func() {
				if t.Failed() {
					t.Log("\n" + design + config)
				}
			}()
			path := writeFile(t, "random.ccn", design)
			cfg := load(t, path, writeFile(t, "random.cfg.ccn", config))
			n, err := onHardware(t, cfg, path, "Star", fmt.Sprintf("profile = %q\nmax_rules = %d", profile, budget))
			if d, ok := errors.AsType[*diag.Diagnostic](err); ok && slices.Contains([]string{"table-too-large", "too-many-tables", "too-many-rules"}, d.Code) {
				refused++
				t.Skip(err)
			}
			must(n, err)(t).maxNodes = 1 << 19
			trials, count := n.agree(t, r, 150)
			if n.unverified {
				refused++
			}
			if delivered += count; seed%4 == 1 {
				n.onSwitch(t, l, trials)
			}
		})
	}
	if 3*refused > int(*seeds) || delivered < 10*int(*seeds) {
		t.Errorf("%d designs were refused or not verified, and %d frames delivered, which tests too little", refused, delivered)
	}
}
