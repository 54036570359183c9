package serving

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"coconet/internal/api"
	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/e2e/rig"
	"coconet/internal/flowgen"
	"coconet/internal/project"
	"coconet/internal/update"
)

var (
	student, server = netip.MustParseAddr("10.0.3.1"), netip.MustParseAddr("10.0.2.2")
	permit, revoke  = campus.Permit(student, server, true), campus.Permit(student, server, false)
	moveGateway     = campus.Gateway(10, 2)
	smallCampus     = campus.Size{Hosts: 12, Zones: 3, Subnets: 3, Permits: 12}
)

func TestAnUpdateGivesWhatAColdStartGives(t *testing.T) {
	for _, profile := range project.Profiles {
		t.Run(string(profile), func(t *testing.T) {
			t.Parallel()
			r, c := rig.GeneratedCampus(t, smallCampus)
			if rig.Must(0, r.Settings.SetProfile(r.Design, "", profile))(t); profile != project.OpenVSwitch {
				r.Consistency = update.PerSwitch
			}
			r.Start().OnOpenVSwitch()
			before := r.Ofctl("dump-flows", "Router_1", "--sort")
			now, random := r.First, rand.New(rand.NewPCG(1, 2))
			for range map[project.Profile]int{project.OpenVSwitch: 60, project.Standard: 20, project.SingleTable: 4}[profile] {
				document := c.RandomUpdate(random)
				if _, err := r.Try(document, api.PushOptions{}); err == nil {
					now = r.After(now, document)
				} else if code := rig.CodeOf(err); code != "assumption-fails" && code != "missing-row" {
					t.Fatal(err)
				}
			}
			// Hosts and switches have come and gone, and only the hosts of the first cabling are there to test.
			cabled := []string{`rdf "isZone" { upsert = [{ zone = 4, value = false }] }`}
			for subnet := range 3 {
				cabled = slices.Insert(cabled, 0, campus.Gateway(subnet+1, 3-subnet))
			}
			for _, h := range c.Hosts {
				cabled = append(cabled, fmt.Sprintf(`rdf "isHost" { upsert = [{ addr = %q, value = true }] }`, h.Addr))
			}
			for _, document := range cabled {
				r.MustPush(document)
			}
			r.Holds(r.After(now, cabled...))
			rig.Must(r.Rollback(t.Context(), 1, api.PushOptions{}))(t)
			if after := r.Ofctl("dump-flows", "Router_1", "--sort"); !slices.Equal(slices.Sorted(strings.Lines(after)), slices.Sorted(strings.Lines(before))) {
				t.Errorf("going back gives\n%s\nand not\n%s", after, before)
			}
			if d := rig.Must(r.Diff(t.Context(), 1, 0))(t); len(d.Functions) > 0 {
				t.Errorf("going back leaves %+v", d.Functions)
			}
			if repairs := r.StatusOf("Router_1").Repairs; repairs != strings.Count(before, "actions=") {
				t.Errorf("%d rules came by repair, which only the first should", repairs)
			}
		})
	}
}

func TestASwitchComes(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus").Start().OnOpenVSwitch()
	grow := `rdf "isZone" { upsert = [{ zone = 4, value = true }] }
		rdf "zoneOf" { upsert = [{ addr = "10.0.1.99", value = 4 }] }
		rdf "portOf" { upsert = [{ addr = "10.0.1.99", value = 1 }] }
		rdf "hostAt" { upsert = [{ zone = 4, port = 1, value = "10.0.1.99" }] }`
	if missed := r.MustPush(grow).Unconfirmed; !slices.Equal(missed, []string{"Access_4", "Router_4"}) {
		t.Errorf("unconfirmed: %v", missed)
	}
	next := r.After(r.First, grow)
	r.PlugIn(r.TopologyOf(next))
	r.Holds(next)
	rig.Must(r.Rollback(t.Context(), 1, api.PushOptions{}))(t)
	if left := r.Ofctl("dump-flows", "Router_4"); strings.Contains(left, "actions=") {
		t.Errorf("a switch that has gone keeps\n%s", left)
	}
}

func TestAStaleRuleGoes(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus").Start().OnOpenVSwitch()
	r.MustPush(permit)
	r.Holds(r.After(r.First, permit))

	// The permit is removed by a controller that no switch can reach.
	r.Stop()
	known := r.OpenFlow
	r.OpenFlow = "127.0.0.1:0"
	if missed := r.Start().MustPush(revoke).Unconfirmed; len(missed) == 0 {
		t.Error("a push is confirmed by switches that are not there")
	}
	r.Stop()
	r.OpenFlow, r.Audit = known, 100*time.Millisecond
	r.Start().AwaitStep()
	now := r.After(r.First, permit, revoke)
	r.Holds(now)

	r.PlugIn(r.Topology) // the switches restart
	r.Holds(now)

	r.Ofctl("add-flow", "Core", "table=0,priority=65535,actions=drop")
	rig.Eventually(t, "the audit removes a stray rule", func() bool { return !strings.Contains(r.Ofctl("dump-flows", "Core"), "priority=65535 actions=drop") })
	r.Holds(now)
}

// slow is a southbound side whose compiler takes its time.
type slow struct {
	controller.Southbound
	controller.Fabric
	delay atomic.Int64
}

func (s *slow) Begin(ctx context.Context, generation uint64, events controller.Events) (_ controller.Fabric, err error) {
	s.Fabric, err = s.Southbound.Begin(ctx, generation, events)
	return s, err
}

func (s *slow) Prepare(ctx context.Context, next *config.Snapshot, edits []flowgen.Edit, wanted update.Consistency) (controller.Transition, error) {
	time.Sleep(time.Duration(s.delay.Load()))
	return s.Fabric.Prepare(ctx, next, edits, wanted)
}

func TestASlowRecompileKeepsTheSessions(t *testing.T) {
	t.Parallel()
	// Open vSwitch probes after 5 s of silence at the least, and waits as long again.
	const echoTimeout = 10 * time.Second
	r, s := rig.Study(t, "campus"), &slow{}
	r.Wrap = func(inner controller.Southbound) controller.Southbound { s.Southbound = inner; return s }
	before := r.Start().OnOpenVSwitch().StatusOf("Core")
	s.delay.Store(int64(echoTimeout + time.Second))
	if missed := r.MustPush(moveGateway).Unconfirmed; len(missed) > 0 {
		t.Errorf("unconfirmed: %v", missed)
	}
	if after := r.StatusOf("Core"); after.Address != before.Address {
		t.Errorf("the session from %s has become one from %s", before.Address, after.Address)
	}
}

func TestARejectedRuleLeavesTheOldConfiguration(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus").Start().OnOpenVSwitch()
	for _, document := range []string{permit, moveGateway} {
		// Each table of one router gets just the room that it has filled.
		rules, limits := r.Ofctl("dump-flows", "Router_2"), []string{"--db=unix:" + r.Lab.Dir() + "/db.sock"}
		for table := 1; table < 32; table++ {
			id := fmt.Sprint("@t", table)
			limits = append(limits, "--", "--id="+id, "create", "Flow_Table", fmt.Sprint("flow_limit=", strings.Count(rules, fmt.Sprintf("table=%d,", table))),
				"--", "set", "Bridge", r.Lab.Bridge("Router_2"), fmt.Sprintf("flow_tables:%d=%s", table, id))
		}
		r.Tool("ovs-vsctl", limits...)
		_, err := r.Try(document, api.PushOptions{})
		if rig.CodeOf(err) != controller.CodeRefused || !strings.Contains(err.Error(), "Router_2") {
			t.Fatalf("got %v", err)
		}
		if r.AwaitStep(); r.MustStatus().Revision != 1 {
			t.Error("the revision was kept")
		}
		r.Holds(r.First)
	}
	r.Stop()
	r.Start().AwaitStep()
	r.Holds(r.First)
}

func TestAMoveWithoutAMarkNeedsConsent(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus")
	rig.Must(0, r.Settings.SetProfile(r.Design, "Core", project.Standard))(t)
	r.Start().MustPush(permit)
	r.WantCode(controller.CodeUnsafe)(r.Try(moveGateway, api.PushOptions{}))
	if result := rig.Must(r.Try(moveGateway, api.PushOptions{Consistency: update.PerSwitch}))(t); result.Method != update.EachSwitch || result.Revision != 3 {
		t.Errorf("got %+v", result)
	}
}

func TestTheWANReroutesByItself(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "wan")
	r.Consistency = update.PerSwitch
	r.Start().OnOpenVSwitch()
	for _, node := range r.Topology.Switches() {
		for _, port := range node.Ports {
			if port.Out.Role.Name != "LinkOut" {
				continue
			}
			r.Ofctl("mod-port", node.Name, fmt.Sprint(port.Number), "down")
			rig.Eventually(t, "the link is cut", func() bool { return r.MustStatus().Revision == 2 })
			cut := rig.Must(r.Server.Controller.History(t.Context(), 0, 1))(t)[0]
			if cut.Author != "ports" || !slices.Equal(cut.Changed, []string{"isCut"}) {
				t.Errorf("the revision is %+v", cut)
			}
			r.Holds(r.After(r.First, cut.Document))
			if want := fmt.Sprintf("port %s is down", port.Endpoint()); !slices.Equal(r.MustStatus().Warnings, []string{want}) {
				t.Errorf("the warnings are %q", r.MustStatus().Warnings)
			}
			if changed := rig.Must(r.Rollback(t.Context(), 1, api.PushOptions{}))(t).Changed; len(changed) > 0 {
				t.Errorf("a rollback mends %v", changed)
			}
			r.MustPush(`rdf "isCut" { rows = [] }`)
			rig.Eventually(t, "the link is cut again", func() bool { return r.MustStatus().Revision == 5 })
			r.Ofctl("mod-port", node.Name, fmt.Sprint(port.Number), "up")
			rig.Eventually(t, "the link is back", func() bool { return r.MustStatus().Revision == 6 })
			r.Holds(r.After(r.First, cut.Document, strings.Replace(cut.Document, "true", "false", 1)))
			return
		}
	}
	t.Fatal("the study has no link between sites")
}

func TestGroupsComeAndGo(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for name, text := range map[string]string{
		project.FileName: "version = 1\ndesign = \"hub.ccn\"\nconfig = [\"hub.hcl\"]\n",
		"hub.hcl":        `rdf "listens" { rows = [{ port = "1..2", value = true }] }`,
		"hub.ccn": `typedef struct { uint<32> srcIP, uint<32> dstIP } Packet
			function listens(uint<16> port): bool
			role In[uint<16> port] | port < 4 = fork(uint<16> to | to < 4 and to != port and listens(to)) { pkt.dstIP := 16'd0 ++ to; send Out[to] }
			role Out[uint<16> port] | port < 4 = filter false
			role Hub[] = filter false
			switch Hub((In, Out))`,
	} {
		rig.Must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))(t)
	}
	r := rig.ProjectIn(t, dir).Start().OnOpenVSwitch()
	now, seen := r.First, map[string]bool{}
	for _, ports := range []string{"0..3", "1..3", "2"} {
		document := fmt.Sprintf(`rdf "listens" { rows = [{ port = %q, value = true }] }`, ports)
		r.MustPush(document)
		now = r.After(now, document)
		r.Holds(now)
		seen[r.Ofctl("dump-groups", "Hub")] = true
	}
	if len(seen) != 3 {
		t.Errorf("the groups do not change: %v", seen)
	}
}
