package failover

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/conform"
	"coconet/internal/live"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/lang"
)

// It has no permits, so that a row of a push replaces none that is spelt otherwise.
var size = campus.Size{Hosts: 12, Zones: 3, Subnets: 3}

// site is a campus on Open vSwitch.
type site struct {
	*lab.Lab
	t      testing.TB
	campus *campus.Campus
	design *tree.Design
	args   []string // that give serve the design and its first configuration
}

// emptySite has no switches yet.
func emptySite(t testing.TB, design string) *site {
	s := &site{Lab: must(lab.Start(t.Context()))(t), t: t, args: []string{design, "--drain", "5ms"}}
	t.Cleanup(func() { s.Close() })
	s.design = tree.Unwrap((*tree.Handle)(must(lang.Load(design))(t)))
	return s
}

func newSite(t testing.TB) *site {
	s := emptySite(t, filepath.Join(corpus.Root(t), "casestudies", "campus", "campus.ccn"))
	s.campus = must(campus.New(size, 1))(t)
	s.args = append(s.args, "--config", must(s.campus.Write(t.TempDir(), campus.JSON))(t))
	must(0, s.LoadTopology(t.Context(), s.coldStart(s.configured(nil)).Topology))(t)
	return s
}

// change is an update, and the row that it sets.
type change struct {
	document, function string
	row                map[string]any
}

// randomChange flips a permit, which takes one round, or moves a gateway, which takes two phases.
func (s *site) randomChange(r *rand.Rand, moves bool) change {
	if moves && r.IntN(2) == 0 {
		subnet, zone := 1+r.IntN(size.Subnets), 1+r.IntN(size.Zones)
		return change{campus.Gateway(subnet, zone), "gatewayOf", map[string]any{"subnet": subnet, "value": zone}}
	}
	from, to, allowed := s.campus.Hosts[r.IntN(size.Hosts)].Addr, s.campus.Hosts[r.IntN(size.Hosts)].Addr, r.IntN(2) == 0
	return change{campus.Permit(from, to, allowed), "acl", map[string]any{"p.srcIP": from, "p.dstIP": to, "value": allowed}}
}

// configured is the configuration after some pushes. It edits the JSON, and so shares nothing with how a controller applies them.
func (s *site) configured(pushes []*push) *config.Snapshot {
	var whole struct {
		Functions map[string]struct {
			Expr string           `json:"expr,omitzero"`
			Rows []map[string]any `json:"rows,omitzero"`
		} `json:"rdf"`
	}
	must(0, json.Unmarshal([]byte(s.campus.JSON()), &whole))(s.t)
	key := func(row map[string]any) string { return fmt.Sprint(row["subnet"], row["p.srcIP"], row["p.dstIP"]) }
	for _, name := range []string{"acl", "gatewayOf"} {
		f, rows := whole.Functions[name], map[string]map[string]any{}
		for _, row := range f.Rows {
			rows[key(row)] = row
		}
		for _, p := range pushes {
			if p.function == name {
				rows[key(p.row)] = p.row
			}
		}
		f.Rows = f.Rows[:0]
		for _, key := range slices.Sorted(maps.Keys(rows)) {
			f.Rows = append(f.Rows, rows[key])
		}
		whole.Functions[name] = f
	}
	return must(config.LoadFile(s.t.Context(), s.design, &diag.File{Name: "whole.json", Text: string(must(json.Marshal(whole))(s.t))}))(s.t)
}

func (s *site) coldStart(snapshot *config.Snapshot) *live.Network {
	n := must(live.New(s.design, project.Settings{}, true))(s.t)
	n.Commit(must(n.Prepare(s.t.Context(), snapshot, nil))(s.t))
	return n
}

// checkRules has ovs-ofctl compare each switch with a cold start.
func (s *site) checkRules(snapshot *config.Snapshot) {
	s.t.Helper()
	file := filepath.Join(s.Dir(), "wanted.flows")
	for name, wanted := range s.coldStart(snapshot).Switches {
		var text strings.Builder
		for _, e := range wanted.Contents.Entries {
			fmt.Fprintf(&text, "cookie=%#x,%s\n", e.Cookie, e)
		}
		must(0, os.WriteFile(file, []byte(text.String()), 0o600))(s.t)
		if output, err := exec.Command("ovs-ofctl", "-O", "OpenFlow13", "--no-names", "diff-flows", s.Socket(name), file).CombinedOutput(); err != nil {
			s.t.Fatalf("%s (-) differs from a cold start (+): %v\n%.3000s", name, err, output)
		}
	}
}

// unicast sends each frame from a unicast address. The group bit of the source is the version mark, so
// a controller's switches drop a frame that comes with it. What arrives gets its own bit back.
type unicast struct{ *lab.Lab }

func (u unicast) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	const source, groupBit = 6, 1
	sent := slices.Clone(frames)
	for i := range sent {
		sent[i].Data = slices.Clone(sent[i].Data)
		sent[i].Data[source] &^= groupBit
	}
	results, err := u.Lab.Send(ctx, sent...)
	for i, r := range results {
		for _, out := range r.Out {
			out.Data[source] ^= frames[i].Data[source] & groupBit
		}
	}
	return results, err
}

// checkFrames holds the network against the interpreter.
func (s *site) checkFrames(snapshot *config.Snapshot, seed uint64) {
	s.t.Helper()
	must(0, s.Settle(s.t.Context()))(s.t)
	report := must(conform.Test(s.t.Context(), unicast{s.Lab}, snapshot, project.Settings{}, conform.Options{Seed: seed, Frames: 300}))(s.t)
	must(0, report.Err())(s.t)
}
