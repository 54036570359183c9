package serving

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"coconet/internal/api"
	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/controller/ofnet"
	"coconet/internal/e2e/rig"
	"coconet/internal/external"
	"coconet/internal/flow"
	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
	"coconet/internal/ofwire/emulated"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const hardPolicy = `rdf "acl" { expr = "(p.srcIP + p.dstIP)[2:0] != 0 and p.srcIP < p.dstIP" }`

// totals waits for the controller to catch up, and adds up its switches.
func totals(r *rig.Rig) (all controller.SwitchStats) {
	for _, s := range rig.Must(r.Stats(r.Context()))(r).Switches {
		all.PacketIns, all.Dropped, all.Learned, all.Evicted = all.PacketIns+s.PacketIns, all.Dropped+s.Dropped, all.Learned+s.Learned, all.Evicted+s.Evicted
	}
	return all
}

func reacting(r *rig.Rig) *rig.Rig {
	r.Start().OnOpenVSwitch().Lab.Pause = func() { totals(r) }
	return r
}

// allPairs has a frame from each host to each.
func allPairs(r *rig.Rig) (frames []lab.Frame) {
	edges := rig.Must(oracle.New(r.Context(), r.First, r.Settings))(r).Edges()
	for _, from := range edges {
		for _, to := range edges {
			address := netip.AddrFrom4([4]byte(to.Node.Instance.Keys[0].Bytes(4)))
			frames = append(frames, lab.Frame{At: from.Endpoint(), Data: numbered(uint32(from.Node.Instance.Keys[0].Lo), campus.Host{Addr: address}, 0)})
		}
	}
	return frames
}

func wantTopLevel(r *rig.Rig, s *config.Snapshot, frames []lab.Frame) (delivered int) {
	r.Helper()
	rig.Must(0, r.Lab.Settle(r.Context()))(r)
	top := rig.Must(oracle.New(r.Context(), s, r.Settings))(r)
	for i, got := range rig.Must(r.Lab.Send(r.Context(), frames...))(r) {
		if delivered += len(got.Out); !rig.Must(top.Expect(r.Context(), frames[i]))(r).Matches(got) {
			r.Fatalf("%x from %v gives %d frames by way of %v", frames[i].Data, frames[i].At, len(got.Out), got.Hops)
		}
	}
	return delivered
}

// learned is the cookies of a switch's learned rules.
func learned(r *rig.Rig, node string) (cookies []string) {
	for line := range strings.Lines(r.Ofctl("dump-flows", node)) {
		if strings.Contains(line, "priority=65535") {
			cookies = append(cookies, strings.Fields(line)[0])
		}
	}
	return cookies
}

func TestAPolicyThatNoTableHolds(t *testing.T) {
	t.Parallel()
	r := reacting(rig.Study(t, "campus"))
	frames := allPairs(r)
	if wantTopLevel(r, r.First, frames); totals(r).PacketIns != 0 {
		t.Error("a static policy sends packets to the controller")
	}
	r.MustPush(hardPolicy)
	now := r.After(r.First, hardPolicy)
	const withinSubnets = 3 * 4 * 4
	if delivered := wantTopLevel(r, now, frames); delivered <= withinSubnets || totals(r).PacketIns == 0 {
		t.Errorf("%d frames are delivered, and the controller has %+v", delivered, totals(r))
	}
	before := totals(r)
	if wantTopLevel(r, now, frames); totals(r) != before {
		t.Errorf("a replay takes the controller from %+v to %+v", before, totals(r))
	}

	// One sender loses its access. Its rules go, and no other's.
	had := learned(r, "Router_1")
	narrower := strings.Replace(hardPolicy, `dstIP" }`, `dstIP and not (p.srcIP == 10.0.1.1 and p.dstIP == 10.0.3.1)" }`, 1)
	r.MustPush(narrower)
	if kept := learned(r, "Router_1"); len(kept) != len(had)-1 || slices.ContainsFunc(kept, func(c string) bool { return !slices.Contains(had, c) }) {
		t.Errorf("of %d rules, %d are kept", len(had), len(kept))
	}
	now = r.After(now, narrower)
	wantTopLevel(r, now, frames)
	r.MustPush(moveGateway)
	now = r.After(now, moveGateway)
	wantTopLevel(r, now, frames)

	r.Stop()
	r.Lab.Pause = nil
	wantTopLevel(r, now, frames)
	r.Start().AwaitStep()
	if left := learned(r, "Router_1"); left != nil {
		t.Errorf("a new controller leaves %d rules that it knows nothing of", len(left))
	}
}

func TestLearnedRulesKeepToTheirBudget(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus")
	r.Tune = func(o *ofnet.Options) { o.Learned = 3 }
	reacting(r).MustPush(hardPolicy)
	wantTopLevel(r, r.After(r.First, hardPolicy), allPairs(r))
	if rules := learned(r, "Router_1"); len(rules) != 3 || totals(r).Evicted == 0 {
		t.Errorf("there are %d rules, and the controller has %+v", len(rules), totals(r))
	}
}

func TestAStreamMeetsWholeConfigurationsAtTheController(t *testing.T) {
	t.Parallel()
	r, c := rig.GeneratedCampus(t, campus.Size{Hosts: 6, Zones: 3, Subnets: 3, Permits: 3})
	r.Drain = 80 * time.Millisecond
	s := startStream(reacting(r), c)
	for n := range 6 {
		s.push(fmt.Sprintf(`rdf "acl" { expr = "(p.srcIP * p.dstIP + %d)[20:0] %% 3 != 0" }`, n), api.PushOptions{})
		s.push(campus.Judge(n%2 == 0), api.PushOptions{})
	}
	s.judge().demandRight(t)
}

// box is one switch that lets a packet from port 1 to port 2 if an external function says so.
func box(t testing.TB, answer external.Func) *rig.Rig {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"coconet.hcl": "version = 1\ndesign = \"box.ccn\"\nconfig = [\"box.hcl\"]\n",
		"box.hcl":     `rdf "welcome" { external = true }`,
		"box.ccn": `typedef struct { uint<32> srcIP, uint<32> dstIP } Packet
			function welcome(uint<8> guest): bool
			assume notThirteen(uint<8> guest) welcome(guest) => guest != 13
			role In[uint<16> port] | port > 0 and port < 3 = filter port == 1 and welcome(pkt.srcIP[7:0]); send Out[2]
			role Out[uint<16> port] | port > 0 and port < 3 = filter false
			role Box[] = filter false
			switch Box((In, Out))`,
	} {
		rig.Must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))(t)
	}
	r := rig.ProjectIn(t, dir)
	r.Tune = func(o *ofnet.Options) {
		o.Resolver = external.New(external.Options{Callbacks: map[string]external.Func{"welcome": answer}, Log: o.Log})
	}
	return r
}

func TestOnlyLastingAnswersBecomeRules(t *testing.T) {
	t.Parallel()
	const final, timed, passing, failing, breaking = 1, 2, 3, 4, 13
	r := box(t, func(_ context.Context, args tree.Value) (a external.Answer, err error) {
		switch a.Value = (tree.Value{word.Bool(true)}); args[0].Lo {
		case final, breaking:
			a.Final = true
		case timed:
			a.Until = time.Now().Add(3 * time.Second)
		case failing:
			err = os.ErrDeadlineExceeded
		}
		return a, err
	}).Start().OnOpenVSwitch()
	entry := r.Topology.Switches()[0].Ports[0].Endpoint()
	var passed []byte
	for _, guest := range []uint32{final, timed, passing, failing, breaking} {
		rig.Must(0, r.Lab.Inject(t.Context(), lab.Frame{At: entry, Data: numbered(guest, campus.Host{Addr: server}, 0)}))(t)
	}
	rig.Eventually(t, "each packet has its answer", func() bool {
		for _, f := range rig.Must(r.Lab.Collect(t.Context()))(t) {
			passed = append(passed, f.Data[29])
		}
		return len(passed) >= 3 && totals(r).Dropped == 2
	})
	if slices.Sort(passed); !slices.Equal(passed, []byte{final, timed, passing}) {
		t.Errorf("%v have passed", passed)
	}
	if rules := r.Ofctl("dump-flows", "Box"); len(learned(r, "Box")) > 2 || !strings.Contains(rules, "nw_src=0.0.0.1/0.0.0.255 ") {
		t.Errorf("the rules are\n%s", rules)
	}
	rig.Eventually(t, "only the final answer has a rule", func() bool { return len(learned(r, "Box")) == 1 && totals(r).Learned == 1 })
}

// flood has the routers of a campus send packets that the controller must decide on and send on. It keeps window unanswered for each.
func flood(t testing.TB, rate int) (r *rig.Rig, answered func() int64, run func(window int64, until func() bool)) {
	r, c := rig.GeneratedCampus(t, campus.Size{Hosts: 1000, Zones: 4, Subnets: 4, Permits: 1})
	r.Tune = func(o *ofnet.Options) { o.PacketRate = rate }
	switches := r.Start().OnEmulated()
	r.MustPush(`rdf "acl" { expr = "(p.srcIP + p.dstIP)[15:0] != 0" }` + "\n" + `rdf "mayLeave" { expr = "true" }` + "\n" + `rdf "mayEnter" { expr = "acl(p)" }`)
	var routers []*emulated.Switch
	var bursts [][]byte
	const burst, kinds = 64, 512
	random := rand.New(rand.NewPCG(1, 1))
	for zone := 1; zone <= 4; zone++ {
		r.MustPush(campus.Gateway(zone, zone))
		routers = append(routers, switches[fmt.Sprint("Router_", zone)])
		for range kinds {
			var messages []byte
			for n := 0; n < burst; {
				// From the core, untagged, for the subnet whose gateway this is. Each leaves with a tag.
				if to := c.Hosts[random.IntN(len(c.Hosts))]; int(to.Addr.As4()[2]) == zone {
					from := binary.BigEndian.Uint32(c.Hosts[random.IntN(len(c.Hosts))].Addr.AsSlice())
					messages, n = emulated.AppendPacketIn(messages, flow.MaxTables-2, 2, numbered(from, to, 0)), n+1
				}
			}
			bursts = append(bursts, messages)
		}
	}
	answered = func() (n int64) {
		for _, s := range routers {
			n += s.Sent.Load()
		}
		return n
	}
	return r, answered, func(window int64, until func() bool) {
		var all sync.WaitGroup
		for i, s := range routers {
			all.Go(func() {
				for sent, n := s.Sent.Load(), 0; !until(); n++ {
					if sent-s.Sent.Load() >= window {
						time.Sleep(100 * time.Microsecond)
					} else {
						s.SendAll(bursts[i*kinds+n%kinds])
						sent += burst
					}
				}
			})
		}
		all.Wait()
	}
}

func TestAScanDoesNotStarveUpdates(t *testing.T) {
	t.Parallel()
	r, answered, run := flood(t, 1000)
	var over atomic.Bool
	var scan sync.WaitGroup
	scan.Go(func() { run(1<<62, over.Load) })
	rig.Eventually(t, "the limit is reached", func() bool { return totals(r).Dropped > 0 })
	result := r.MustPush(campus.Judge(true))
	over.Store(true)
	if scan.Wait(); len(result.Unconfirmed) > 0 || answered() == 0 {
		t.Errorf("%d packets are answered, and the push gives %+v", answered(), result)
	}
}

func BenchmarkPacketIns(b *testing.B) {
	r, answered, run := flood(b, 1<<30)
	for b.Loop() {
		goal := answered() + 1_000_000
		run(4096, func() bool { return answered() >= goal })
	}
	b.ReportMetric(float64(answered())/b.Elapsed().Seconds(), "packet-ins/s")
	if all := totals(r); all.Dropped > 0 || all.Learned == 0 {
		b.Errorf("the controller has %+v", all)
	} else {
		b.ReportMetric(float64(all.Learned+int(all.Evicted))/b.Elapsed().Seconds(), "rules/s")
	}
}
