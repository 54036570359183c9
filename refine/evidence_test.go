package refine

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/evidence"
)

func TestEvidenceIsTheSameFromTheCache(t *testing.T) {
	text := strings.NewReplacer("if isHost(pkt.dst) then", "filter pkt.dst != 7; filter isHost(pkt.dst);",
		"refine Edge {", "refine Edge { function spare(): bool assume () spare()").Replace(threeLevels)
	path, cache := filepath.Join(t.TempDir(), "design.ccn"), t.TempDir()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, cached := range []bool{false, true} {
		var got []string
		for _, r := range check(t, path, Options{CacheDir: cache}).Results {
			if r.Cached != cached {
				t.Errorf("%s: cached is %t", r.Name, r.Cached)
			}
			for _, a := range evidence.Of(r).Used {
				got = append(got, fmt.Sprintf("%s uses line %d", r.Name, a.Span.LineNumber()))
			}
			x := evidence.Of(r).Counterexample()
			if x == nil {
				continue
			}
			got = append(got, fmt.Sprintf("%s parts at %q for dst %s", r.Name, x.Parts.Text(), x.Packet[0]))
			for _, run := range []*evidence.Run{x.Upper, x.Lower} {
				for _, hop := range run.Paths[0].Hops {
					got = append(got, fmt.Sprintf("%s: %s", hop.Instance.Role.Name, hop.Span.Text()))
				}
				got = append(got, fmt.Sprintf("level %d %s", run.Level, run.Paths[0].End))
			}
			if !strings.HasPrefix(x.Replay, "coconet trace ") || !strings.Contains(x.Given, "isHost") {
				t.Errorf("replay %q, given %q", x.Replay, x.Given)
			}
		}
		want := `Out uses line 8
Edge parts at "filter pkt.dst != 7" for dst 7
Edge: send In[pkt.dst]
level 1 delivered
Edge: send Core[]
Core: filter pkt.dst != 7
level 2 dropped`
		if got := strings.Join(got, "\n"); got != want {
			t.Errorf("cached %t:\n%s", cached, got)
		}
	}
}
