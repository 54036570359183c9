package serving

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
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
	"coconet/internal/e2e/rig"
	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
	"coconet/internal/topology"
	"coconet/internal/update"
)

// stream sends numbered frames between all hosts of a campus, hop by hop, while the test changes the network.
type stream struct {
	*rig.Rig
	snapshots      []*config.Snapshot // the first, and one for each push
	started, ended atomic.Int64       // pushes
	pushes         []string
	bursts         []burst
	stop           func()
}

// burst was in the network while it held the snapshots from first to last.
type burst struct {
	frames      []lab.Frame
	results     []lab.Result
	first, last int64
	took        time.Duration
}

func startStream(r *rig.Rig, c *campus.Campus) *stream {
	// The datapath's cache lags behind the tables, for a time that nothing bounds on a busy machine.
	r.WithoutCache()
	edges := rig.Must(oracle.New(r.Context(), r.First, r.Settings))(r).Edges()
	s := &stream{Rig: r, snapshots: []*config.Snapshot{r.First}}
	var sending sync.WaitGroup
	var over atomic.Bool
	sending.Go(func() {
		random, number := rand.New(rand.NewPCG(3, 4)), uint32(0)
		for !over.Load() {
			var b burst
			for range 4 {
				from := edges[random.IntN(len(edges))]
				number++
				b.frames = append(b.frames, lab.Frame{At: from.Endpoint(), Data: numbered(uint32(from.Node.Instance.Keys[0].Lo), c.Hosts[random.IntN(len(c.Hosts))], number)})
			}
			b.first = s.ended.Load()
			start := time.Now()
			var err error
			if b.results, err = r.Lab.Send(r.Context(), b.frames...); err != nil {
				r.Log(err)
				b.results = make([]lab.Result, len(b.frames)) // a loop counts as a loss
				over.Store(true)
			}
			b.took, b.last = time.Since(start), s.started.Load()
			s.bursts = append(s.bursts, b)
		}
	})
	s.stop = func() { over.Store(true); sending.Wait() }
	r.Cleanup(s.stop)
	return s
}

// numbered is an IPv4 frame of an experimental protocol.
func numbered(from uint32, to campus.Host, number uint32) []byte {
	frame := []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0, 0x45, 0, 0, 46, 0, 0, 0, 0, 64, 253, 0, 0}
	frame = binary.BigEndian.AppendUint32(append(binary.BigEndian.AppendUint32(frame, from), to.Addr.AsSlice()...), number)
	return append(frame, make([]byte, 22)...)
}

func (s *stream) push(document string, o api.PushOptions) {
	s.snapshots = append(s.snapshots, s.After(s.snapshots[len(s.snapshots)-1], document))
	s.started.Add(1)
	s.pushes = append(s.pushes, fmt.Sprintf("%s (%s)", document, rig.Must(s.Try(document, o))(s).Method))
	s.ended.Add(1)
}

// tally counts frames. One that was on its way for longer than the drain time has no promise.
type tally struct {
	judged, during, delivered, late int
	wrong                           []string
}

func (s *stream) judge() (t tally) {
	s.stop()
	oracles := map[int64]*oracle.Oracle{}
	for _, b := range s.bursts {
		if b.took > s.Drain && b.first != b.last {
			t.late += len(b.frames)
			continue
		}
		for i, f := range b.frames {
			var verdict oracle.Verdict
			right := false
			for n := b.first; n <= b.last && !right; n++ {
				if oracles[n] == nil {
					oracles[n] = rig.Must(oracle.New(s.Context(), s.snapshots[n], s.Settings))(s)
				}
				if verdict = (oracle.Verdict{}); slices.ContainsFunc(oracles[n].Edges(), func(p *topology.Port) bool { return p.Endpoint() == f.At }) {
					verdict = rig.Must(oracles[n].Expect(s.Context(), f))(s)
				}
				right = verdict.Matches(b.results[i])
			}
			if t.judged++; !right {
				t.wrong = append(t.wrong, fmt.Sprintf("during %s, %x from %v gives %d frames by way of %v", s.pushes[max(b.first-1, 0):b.last], f.Data, f.At, len(b.results[i].Out), b.results[i].Hops))
			}
			if b.first != b.last {
				t.during++
			}
			t.delivered += len(b.results[i].Out)
		}
	}
	return t
}

func (t tally) demandRight(tb testing.TB) {
	tb.Helper()
	tb.Logf("%d frames, of which %d met an update and %d were delivered; %d more were too slow to judge", t.judged, t.during, t.delivered, t.late)
	if len(t.wrong) > 0 {
		tb.Errorf("%d frames fared as under no configuration, the first: %s", len(t.wrong), strings.Join(t.wrong[:min(len(t.wrong), 5)], "\n"))
	} else if t.during == 0 || t.delivered == 0 || t.delivered == t.judged {
		tb.Error("the stream tests too little")
	}
}

func streamedCampus(t testing.TB) (*stream, *campus.Campus) {
	r, c := rig.GeneratedCampus(t, campus.Size{Hosts: 6, Zones: 3, Subnets: 3, Permits: 12})
	r.Drain = 25 * time.Millisecond
	return startStream(r.Start().OnOpenVSwitch(), c), c
}

// pushAtRandom moves a route in three pushes of eight, and flips a permit in the others.
func pushAtRandom(t testing.TB, pushes int) tally {
	s, c := streamedCampus(t)
	random, judge, permits := rand.New(rand.NewPCG(5, 6)), 0, map[[2]int]bool{}
	for range pushes {
		switch pair := [2]int{random.IntN(6), random.IntN(6)}; random.IntN(8) {
		case 0:
			s.push(campus.Gateway(1+random.IntN(3), 1+random.IntN(3)), api.PushOptions{})
		case 1:
			s.push(campus.Regroup(c.Hosts[pair[0]].Addr, 1+random.IntN(3)), api.PushOptions{})
		case 2:
			judge++
			s.push(campus.Judge(judge%2 == 0), api.PushOptions{})
		default:
			permits[pair] = !permits[pair]
			s.push(campus.Permit(c.Hosts[pair[0]].Addr, c.Hosts[pair[1]].Addr, permits[pair]), api.PushOptions{})
		}
	}
	return s.judge()
}

func TestAStreamMeetsOnlyWholeConfigurations(t *testing.T) {
	t.Parallel()
	pushAtRandom(t, 80).demandRight(t)
}

func BenchmarkAThousandPushesUnderAStream(b *testing.B) {
	for b.Loop() {
		t := pushAtRandom(b, 1000)
		t.demandRight(b)
		b.ReportMetric(float64(t.during), "frames-during-updates")
		b.ReportMetric(float64(len(t.wrong)), "wrong-frames")
	}
}

func TestTheStreamShowsAnUnsafeUpdate(t *testing.T) {
	t.Parallel()
	r, c := rig.GeneratedCampus(t, campus.Size{Hosts: 6, Zones: 3, Subnets: 3, Permits: 3})
	r.Consistency, r.Drain = update.PerSwitch, time.Hour
	s := startStream(r.Start().OnOpenVSwitch(), c)
	for n := range 150 {
		s.push(campus.Judge(n%2 == 0), api.PushOptions{})
	}
	wrong := len(s.judge().wrong)
	if t.Log(wrong, "frames"); wrong == 0 {
		t.Error("no frame slips through, though each switch changes when it likes")
	}
}

func TestAStreamHasNoGap(t *testing.T) {
	t.Parallel()
	s, c := streamedCampus(t)
	for _, there := range []bool{false, true} {
		s.push(fmt.Sprintf(`rdf "isHost" { upsert = [{ addr = %q, value = %t }] }`, c.Hosts[0].Addr, there), api.PushOptions{})
		s.Rig.Stop()
		s.Start().AwaitStep()
		if i := slices.IndexFunc(s.MustStatus().Switches, func(s controller.SwitchStatus) bool { return s.Repairs > 0 }); i >= 0 {
			t.Errorf("a restart changes rules: %+v", s.MustStatus().Switches[i])
		}
	}
	s.judge().demandRight(t)
}

func TestAHostCannotForgeTheMark(t *testing.T) {
	t.Parallel()
	r, c := rig.GeneratedCampus(t, smallCampus)
	from := rig.Must(oracle.New(t.Context(), r.First, r.Settings))(t).Edges()[0]
	own := c.Hosts[slices.IndexFunc(c.Hosts, func(h campus.Host) bool {
		return uint64(binary.BigEndian.Uint32(h.Addr.AsSlice())) == from.Node.Instance.Keys[0].Lo
	})]
	plain := numbered(uint32(from.Node.Instance.Keys[0].Lo), own, 1)
	forged := slices.Clone(plain)
	forged[6] |= 1
	results := rig.Must(r.Start().OnOpenVSwitch().Lab.Send(t.Context(), lab.Frame{At: from.Endpoint(), Data: plain}, lab.Frame{At: from.Endpoint(), Data: forged}))(t)
	if len(results[0].Out) != 1 || len(results[1].Out) != 0 {
		t.Errorf("got %v", results)
	}
}
