package casestudies

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/studies/stag"
)

func TestStagIsWhatItsReadmeGenerates(t *testing.T) {
	if must(stag.Generate(stag.Size{Ports: 4, Hosts: 12, Denied: 10}, 1))(t).HCL() != string(must(os.ReadFile("stag/stag.hcl"))(t)) {
		t.Error("stag.hcl differs")
	}
}

func TestStagAtOtherSizes(t *testing.T) {
	s, l := open(t, "stag"), startLab(t)
	for seed, size := range []stag.Size{{Ports: 2, Hosts: 2, Denied: 1}, {Ports: 6, Hosts: 20, Denied: 60}} {
		s.run(t, l, 400, save(t, must(stag.Generate(size, uint64(seed)))(t)))
	}
}

func TestStagKeepsHostsOutOfItsInnerSwitches(t *testing.T) {
	s := open(t, "stag")
	inner := func(size stag.Size, seed uint64) (rules []string) {
		snapshot := must(s.validate(t, save(t, must(stag.Generate(size, seed))(t))))(t)
		files := must(s.compile(t, snapshot).Files())(t)
		for _, name := range slices.Sorted(maps.Keys(files)) {
			if strings.HasPrefix(name, "Agg") || strings.HasPrefix(name, "Core") {
				for line := range strings.Lines(string(files[name])) {
					if rule, _, _ := strings.Cut(line, "#"); rule != "" {
						rules = append(rules, rule)
					}
				}
			}
		}
		return rules
	}
	few, many := inner(stag.Size{Ports: 4, Hosts: 2}, 1), inner(stag.Size{Ports: 4, Hosts: 16, Denied: 50}, 2)
	if len(few) == 0 || !slices.Equal(few, many) {
		t.Errorf("%d rules for 2 hosts differ from %d for 16", len(few), len(many))
	}
}

func TestStagRefusesASharedTag(t *testing.T) {
	const row = `{ addr = "10.0.0.2", value = %d }`
	text := strings.Replace(string(must(os.ReadFile("stag/stag.hcl"))(t)), fmt.Sprintf(row, 2), fmt.Sprintf(row, 1), 1)
	path := filepath.Join(t.TempDir(), "shared.hcl")
	check(t, os.WriteFile(path, []byte(text), 0o666))
	if _, err := open(t, "stag").validate(t, path); err == nil || !strings.Contains(err.Error(), "tagNamesSender") {
		t.Errorf("validation says: %v", err)
	}
}

func TestStagRefusesBadSizes(t *testing.T) {
	for _, size := range []stag.Size{
		{Ports: 0, Hosts: 1}, {Ports: 3, Hosts: 1}, {Ports: 32, Hosts: 1}, {Ports: 4}, {Ports: 4, Hosts: 17},
		{Ports: 30, Hosts: 4095}, {Ports: 4, Hosts: 2, Denied: 3}, {Ports: 4, Hosts: 2, Denied: -1},
	} {
		if _, err := stag.Generate(size, 1); err == nil {
			t.Errorf("%+v is accepted", size)
		}
	}
}
