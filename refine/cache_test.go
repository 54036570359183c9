package refine

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const threeLevels = `typedef struct { uint<8> dst } Packet
function isHost(uint<8> a): bool
function zone(uint<8> a): uint<8>
function limit(): uint<8> = 9
role In[uint<8> a] | isHost(a) = filter false
role Out[uint<8> a] | isHost(a) = filter isHost(pkt.dst); send In[pkt.dst]
refine Out {
  assume (uint<8> a) isHost(a) => zone(a) < 9
  role Out[uint<8> a] | isHost(a) = send Edge[zone(a)]
  role Edge[uint<8> z] | z < limit() = filter isHost(pkt.dst); send In[pkt.dst]
}
refine Edge {
  role Edge[uint<8> z] | z < limit() = send Core[]
  role Core[] = if isHost(pkt.dst) then send In[pkt.dst]
}
`

// refinementsOf checks text, and gives the verdict on each refinement, with a star if it was cached.
func refinementsOf(t *testing.T, text, cache string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "design.ccn")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var verdicts []string
	for _, r := range check(t, path, Options{CacheDir: cache}).Results {
		if r.Kind == Refinement {
			verdicts = append(verdicts, fmt.Sprint(r.Verdict, map[bool]string{true: "*"}[r.Cached]))
		}
	}
	return strings.Join(verdicts, " ")
}

func TestAnEditReprovesWhatItTouches(t *testing.T) {
	for _, c := range []struct{ name, old, new, want string }{
		{"a comment and a name", "assume (uint<8> a) isHost(a) => zone(a)", "// new\nassume (uint<8> h) isHost(h) => zone(h)", "proved* proved*"},
		{"one role", "if isHost(pkt.dst) then", "filter isHost(pkt.dst);", "proved* proved"},
		{"a slip in one role", "if isHost(pkt.dst)", "if not isHost(pkt.dst)", "proved* refuted"},
		{"one more assumption", "refine Out {", "refine Out { assume () not isHost(0)", "proved* proved*"},
		{"a weaker assumption", "zone(a) < 9", "zone(a) <= 9", "refuted proved*"},
		{"a function in a range", "= 9", "= 8", "refuted proved"},
		{"the specification", "| isHost(a) = filter isHost(pkt.dst);", "| isHost(a) = filter isHost(pkt.dst) and a != 1;", "refuted proved*"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			cache, edited := t.TempDir(), strings.Replace(threeLevels, c.old, c.new, 1)
			if got := refinementsOf(t, threeLevels, cache); got != "proved proved" || edited == threeLevels {
				t.Fatalf("before the edit: %s", got)
			}
			if got := refinementsOf(t, edited, cache); got != c.want {
				t.Errorf("after the edit: %s, want %s", got, c.want)
			}
			if got := refinementsOf(t, edited, cache); strings.Count(got, "*") != 2 {
				t.Errorf("once more: %s", got)
			}
		})
	}
}

func TestACounterexampleGoesWhenAnAssumptionRulesItOut(t *testing.T) {
	cache := t.TempDir()
	before := refinementsOf(t, strings.Replace(threeLevels, "zone(a) < 9", "true", 1), cache)
	if after := refinementsOf(t, threeLevels, cache); before != "refuted proved" || after != "proved proved*" {
		t.Errorf("without the assumption: %s; with it: %s", before, after)
	}
}

func TestADamagedCacheNeverProves(t *testing.T) {
	broken := strings.Replace(threeLevels, "if isHost(pkt.dst)", "if not isHost(pkt.dst)", 1)
	for name, damage := range map[string]func(own, proof []byte) []byte{
		"cut short":       func(own, _ []byte) []byte { return own[:len(own)/2] },
		"emptied":         func(_, _ []byte) []byte { return nil },
		"verdict changed": func(own, _ []byte) []byte { return bytes.Replace(own, []byte(Refuted), []byte(Proved), 1) },
		"another's proof": func(_, proof []byte) []byte { return proof },
	} {
		t.Run(name, func(t *testing.T) {
			cache := t.TempDir()
			refinementsOf(t, broken, cache)
			var refutation string
			var proof []byte
			for _, path := range must(filepath.Glob(filepath.Join(cache, cacheFormat, "*"))) {
				if content := must(os.ReadFile(path)); bytes.Contains(content, []byte(Refuted)) {
					refutation = path
				} else {
					proof = content
				}
			}
			if err := os.WriteFile(refutation, damage(must(os.ReadFile(refutation)), proof), 0o600); err != nil {
				t.Fatal(err)
			}
			if got := refinementsOf(t, broken, cache); got != "proved* refuted" {
				t.Errorf("got %s", got)
			}
		})
	}
}
