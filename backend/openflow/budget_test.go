package openflow

import (
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/corpus"
	"coconet/rdf"
)

func TestAnExceededBudgetNamesTheLookup(t *testing.T) {
	design := filepath.Join(corpus.Root(t), "casestudies", "campus", "campus.ccn")
	cfg := generatedCampus(t, 400, 4)
	for _, c := range []struct{ settings, code, blame string }{
		{"max_rules = 100", "too-many-rules", "zoneOf(pkt.dstIP)"},
		{"max_tables = 3", "too-many-tables", "lookup"},
		{"profile = \"single-table\"\nmax_rules = 20", "too-many-rules", "lookup"},
		{"max_rules = 1000\nmax_tables = 10", "", ""},
	} {
		_, err := onHardware(t, cfg, design, "Core", c.settings)
		if codeOf(err) != c.code || (err == nil) != (c.code == "") || err != nil && !strings.Contains(err.Error(), c.blame) {
			t.Errorf("%s: got %v", c.settings, err)
		}
	}
}

// rulesOf is every rule with its switch, priority and cookie, and without its comment.
func rulesOf(t *testing.T, cfg *rdf.Config) map[string]bool {
	rules := map[string]bool{}
	for _, f := range must(Compile(t.Context(), cfg, Options{}))(t) {
		for line := range strings.Lines(string(f.Text)) {
			if rule, _, _ := strings.Cut(strings.TrimSpace(line), "  #"); strings.HasPrefix(rule, "table=") {
				rules[f.Name+" "+rule] = true
			}
		}
	}
	return rules
}

func TestASmallChangeOfRowsIsASmallChangeOfRules(t *testing.T) {
	cfg := generatedCampus(t, 400, 4)
	before, switches := rulesOf(t, cfg), 9
	for name, update := range map[string]string{
		"a permit": `rdf "acl" { upsert = [{ "p.srcIP" = "10.0.2.9", "p.dstIP" = "10.0.3.77", value = true }] }`,
		"a host": `rdf "isHost" { upsert = [{ addr = "10.0.2.200", value = true }] }
			rdf "zoneOf" { upsert = [{ addr = "10.0.2.200", value = 2 }] }
			rdf "portOf" { upsert = [{ addr = "10.0.2.200", value = 300 }] }
			rdf "hostAt" { upsert = [{ zone = 2, port = 300, value = "10.0.2.200" }] }`,
	} {
		next, _, err := cfg.Update(t.Context(), "change.hcl", []byte(update))
		after := rulesOf(t, must(next, err)(t))
		var changed []string
		for sign, pair := range map[string][2]map[string]bool{"-": {before, after}, "+": {after, before}} {
			for rule := range pair[0] {
				if !pair[1][rule] {
					changed = append(changed, sign+rule)
				}
			}
		}
		if len(changed) == 0 || len(changed) > 2*switches {
			t.Errorf("%s changes %d of %d rules:\n%s", name, len(changed), len(before), strings.Join(changed[:min(len(changed), 20)], "\n"))
		}
	}
}
