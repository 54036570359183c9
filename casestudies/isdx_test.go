package casestudies

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/studies/isdx"
)

func TestISDXIsWhatItsReadmeGenerates(t *testing.T) {
	if must(isdx.Generate(isdx.Small, 1))(t).HCL() != string(must(os.ReadFile("isdx/isdx.hcl"))(t)) {
		t.Error("isdx.hcl differs")
	}
}

func TestISDXAtOtherSizes(t *testing.T) {
	s, l := open(t, "isdx"), startLab(t)
	for seed, size := range []isdx.Size{
		{Members: 2, Edges: 1, Cores: 1, Transits: 1, Preferences: 1},
		{Members: 10, Edges: 4, Cores: 3, Transits: 4, Preferences: 5},
	} {
		s.run(t, l, 400, save(t, must(isdx.Generate(size, uint64(seed)))(t)))
	}
}

func TestISDXRefusesABestRouteThatWasWithdrawn(t *testing.T) {
	text := must(isdx.Generate(isdx.Small, 1))(t).HCL()
	path := filepath.Join(t.TempDir(), "withdrawn.hcl")
	check(t, os.WriteFile(path, []byte(strings.Replace(text, `{ peer = 1, dst = "10.0.1.0/24", value = true },`, "", 1)), 0o666))
	if _, err := open(t, "isdx").validate(t, path); err == nil || !strings.Contains(err.Error(), "bestIsAnnounced") {
		t.Errorf("got %v", err)
	}
}

func TestISDXRefusesBadSizes(t *testing.T) {
	for want, size := range map[string]isdx.Size{
		"two members": {Members: 1, Edges: 1, Cores: 1},
		"255 edges":   {Members: 2, Edges: 256, Cores: 1},
		"add edges":   {Members: 256, Edges: 1, Cores: 1},
		"too few":     {Members: 3, Edges: 1, Cores: 1, Transits: 3},
	} {
		if _, err := isdx.Generate(size, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", size, err, want)
		}
	}
}
