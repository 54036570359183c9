package switchcases

import (
	"bytes"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/flowgen"
	"coconet/internal/lab"
	"coconet/internal/outdir"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/lang"
	"coconet/rdf"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func TestOpenVSwitch(t *testing.T) {
	runAll(t, slices.DeleteFunc(All(), func(c Case) bool { return c.TableAbove > 0 }))
}

// A large table takes longer than all else together, so it has a switch of its own.
func TestOpenVSwitchWithLargeTables(t *testing.T) {
	runAll(t, slices.DeleteFunc(All(), func(c Case) bool { return c.TableAbove == 0 }))
}

func runAll(t *testing.T, cases []Case) {
	t.Parallel()
	l := &bench{Lab: must(lab.Start(t.Context()))(t)}
	defer l.Close()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			design, configs, err := c.Write(t.TempDir())
			cfg := must(rdf.Load(t.Context(), must(lang.Load(must(design, err)(t)))(t), configs...))(t)
			for _, profile := range project.Profiles {
				t.Run(string(profile), func(t *testing.T) { run(t, l, c, config.Unwrap((*config.Handle)(cfg)), profile) })
			}
		})
	}
}

// bench is a lab that loads no files twice in a row: profiles often agree, and a large table takes seconds.
type bench struct {
	*lab.Lab
	loaded map[string][]byte
}

// load also fails on a match that lacks its prerequisites.
func (l *bench) load(t *testing.T, files map[string][]byte) {
	if maps.EqualFunc(files, l.loaded, bytes.Equal) {
		return
	}
	l.loaded = nil
	dir := t.TempDir()
	if err := errors.Join(outdir.Write(dir, files), l.Load(t.Context(), dir)); err != nil {
		t.Fatal(err)
	}
	l.loaded = files
}

// refusal is the code of the error that a case must get, or empty if it must work.
func refusal(c Case, profile project.Profile) string {
	switch {
	case c.CopiesFields && profile != project.OpenVSwitch:
		return "needs-extension"
	case c.MayRefuse && slices.Max(c.Ports) >= topology.MaxPort:
		return "port-number-too-large"
	}
	return ""
}

func wantRefusal(t *testing.T, err error, code string) {
	if list, _ := errors.AsType[diag.List](err); len(list) > 0 {
		err = list[0]
	}
	if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != code {
		t.Fatalf("got %v, want the error %s", err, code)
	}
}

func run(t *testing.T, l *bench, c Case, snapshot *config.Snapshot, profile project.Profile) {
	var settings project.Settings
	if err := settings.SetProfile(snapshot.Design(), "", profile); err != nil {
		t.Fatal(err)
	}
	network, err := flowgen.Compile(t.Context(), snapshot, settings, nil)
	if code := refusal(c, profile); code != "" {
		wantRefusal(t, err, code)
		return
	}
	compiled := must(network, err)(t).Switches[0]
	if c.TableAbove > 0 {
		checkLargeTable(t, string(compiled.Flows), c.TableAbove)
	}

	l.load(t, must(network.Files())(t))
	for _, trial := range c.Trials {
		sent := lab.Frame{At: topology.Endpoint{Node: Host(trial.From), Port: 1}, Data: must(trial.Send.Bytes())(t)}
		var got []Delivery
		for _, f := range must(l.Send(t.Context(), sent))(t)[0].Out {
			got = append(got, Delivery{f.At.Node, f.Data})
		}
		if err := trial.Check(got); err != nil && isDatapathFault(t, trial, got) {
			t.Skipf("this Open vSwitch adjusts a checksum that a later fragment does not have: %v", err)
		} else if err != nil {
			t.Error(err)
		}
	}
	if c.MaxRules > 0 && compiled.Rules > c.MaxRules {
		t.Errorf("%d rules, want at most %d", compiled.Rules, c.MaxRules)
	}
}

// isDatapathFault recognises a fault of the userspace datapath in Open vSwitch 3.1: on
// rewriting an address, it takes two bytes of a later fragment's data for UDP's checksum.
func isDatapathFault(t *testing.T, trial Trial, got []Delivery) bool {
	const checksumAt = 14 + 20 + 6
	if trial.Send.piece != lastFragment || len(trial.Want) != 1 || len(got) != 1 || trial.Want[0].Frame.dstIP == trial.Send.dstIP {
		return false
	}
	mended, want := slices.Clone(got[0].Data), must(trial.Want[0].Frame.Bytes())(t)
	copy(mended[checksumAt:], want[checksumAt:checksumAt+2])
	return trial.Check([]Delivery{{got[0].Host, mended}}) == nil
}

// rule is a line of a .flows file: its destination prefix, and all else that it matches, by field.
type rule struct {
	line   string
	dst    netip.Prefix
	fields map[string]string
}

func parseRules(t *testing.T, flows string) (rules []rule) {
	for line := range strings.Lines(flows) {
		match, _, found := strings.Cut(line, " actions=")
		if !found || line[0] == '#' {
			continue
		}
		r := rule{line, netip.MustParsePrefix("0.0.0.0/0"), map[string]string{}}
		for test := range strings.SplitSeq(match, ",") {
			if name, value, _ := strings.Cut(test, "="); name != "ip_dst" {
				r.fields[name] = value
			} else if strings.Contains(value, "/") {
				r.dst = must(netip.ParsePrefix(value))(t)
			} else {
				r.dst = must(netip.ParsePrefix(value + "/32"))(t)
			}
		}
		rules = append(rules, r)
	}
	return rules
}

func checkLargeTable(t *testing.T, flows string, above int) {
	tables := map[string][]rule{}
	for _, r := range parseRules(t, flows) {
		tables[r.fields["table"]] = append(tables[r.fields["table"]], r)
	}
	for _, rules := range tables {
		if len(rules) > above {
			checkUnambiguous(t, rules)
			return
		}
	}
	t.Errorf("no table has more than %d rules", above)
}

// checkUnambiguous demands that rules with overlapping prefixes differ in their priority or in a field that both test whole.
func checkUnambiguous(t *testing.T, rules []rule) {
	slices.SortFunc(rules, func(a, b rule) int { return a.dst.Compare(b.dst) })
	apart := func(a, b rule) bool {
		for name, value := range a.fields {
			if other, both := b.fields[name]; both && other != value && !strings.Contains(value+other, "/") {
				return true
			}
		}
		return false
	}
	var around []rule
	for _, r := range rules {
		around = slices.DeleteFunc(around, func(outer rule) bool { return !outer.dst.Overlaps(r.dst) })
		for _, outer := range around {
			if !apart(outer, r) {
				t.Fatalf("these overlap at one priority:\n%s%s", outer.line, r.line)
			}
		}
		around = append(around, r)
	}
}
