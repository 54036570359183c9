package apps

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/app/prove"
	"coconet/internal/diag"
	_ "coconet/lang"
)

// study is a program, perhaps with one piece of its text replaced.
type study struct {
	file     string
	old, new string
}

func (s study) load(t testing.TB) *app.Program {
	t.Helper()
	p, err := app.Load(func(path string) (*diag.File, error) {
		file, err := diag.Read(path)
		if err != nil {
			return nil, err
		}
		if !strings.Contains(file.Text, s.old) {
			t.Fatalf("%s has no %q", path, s.old)
		}
		return diag.Decode(path, []byte(strings.Replace(file.Text, s.old, s.new, 1)))
	}, s.file+".ctl", nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (s study) prove(t testing.TB) *prove.Result {
	t.Helper()
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skipf("skipped: %v", err)
	}
	result, err := prove.Prove(t.Context(), s.load(t), prove.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

var correct = []struct {
	file     string
	inferred bool
}{
	{"firewall", true}, {"stateless-firewall", true}, {"firewall-migration", true},
	{"learning", false}, {"auth", false}, {"resonance", false}, {"stratos", false},
}

// Each bug comes with its repair, which shows that the refutation is for that bug and no other.
var bugs = []struct {
	repair    study
	claim     string
	reachable bool
}{
	{study{file: "bugs/auth-no-flow-removal", old: "remove admitted(pkt.dst)", new: "{}"}, "rulesJoinAdmitted", true},
	{study{file: "bugs/firewall-forgot-port-check", old: "port == 2", new: "port == 2 and trusted(sw, pkt.src)"}, "onlyReplies", true},
	{study{file: "bugs/learning-no-send", old: "install {", new: "forward to out; install {"}, "forwardsOnward", true},
	{study{file: "bugs/stateless-firewall-allow-all", old: "{port = 2}", new: "{port = 2, src = pkt.dst}"}, "onlyReplies", true},
	{study{file: "bugs/firewall-forgot-consistency", old: "network pair", new: `
		invariant missing(Switch s, Packet p): rule(s, p, 2, 1) or rule(s, p, 2, flood) => trusted(s, p.src)
		network pair`}, "onlyReplies", false},
	{study{file: "bugs/firewall-forgot-trusted-invariant", old: "network pair", new: `
		invariant missing(Switch s, Host h): trusted(s, h) => any(Packet q: q.dst == h and sent(s, q, 1, 2))
		network pair`}, "onlyReplies rulesAdmitReplies", false},
	{study{file: "bugs/resonance-states-not-exclusive", old: "network office", new: `
		invariant missing(Host h): (quarantined(h) => not (registered(h) or authenticated(h) or operational(h)))
			and (registered(h) => not (authenticated(h) or operational(h)))
		network office`}, "quarantineHolds", false},
}

func TestProgramsAreProved(t *testing.T) {
	for _, c := range correct {
		t.Run(c.file, func(t *testing.T) {
			result := study{file: c.file}.prove(t)
			if err := result.Err(); err != nil || len(result.Claims) == 0 || len(result.Warnings) > 0 {
				t.Fatalf("claims %v: %v %v", result.Claims, err, result.Warnings)
			}
			if got := len(result.Inferred) > 0; got != c.inferred {
				t.Errorf("inferred: %q", result.Inferred)
			}
		})
	}
}

func TestBugsAreRefuted(t *testing.T) {
	for _, b := range bugs {
		t.Run(filepath.Base(b.repair.file), func(t *testing.T) {
			result := study{file: b.repair.file}.prove(t)
			e := result.Example
			if e == nil || result.Failure.Severity != diag.Refuted || !slices.Contains(strings.Fields(b.claim), e.Claim) || e.Reachable != b.reachable || !e.Replayed {
				t.Errorf("got %+v: %v", e, result.Err())
			}
			if err := b.repair.prove(t).Err(); err != nil {
				t.Errorf("once repaired: %v", err)
			}
		})
	}
}

// These three have no bug of their own in the paper's table, or none in the handler.
func TestOtherMistakesAreRefuted(t *testing.T) {
	for _, s := range []study{
		{file: "firewall-migration", old: " and trusted(pkt.src)"},
		{file: "resonance", old: "(a == h or b == h)", new: "a == h"},
		{file: "stratos", old: "in in {4, 6}:  cacheOf(p.src, p.dst)", new: "in in {4, 6}: 2"},
		{file: "stratos", old: " and screenOf(client, server) == drop then", new: " then"},
	} {
		if failure := s.prove(t).Failure; failure == nil || failure.Severity != diag.Refuted {
			t.Errorf("%s without %q: %v", s.file, s.old, failure)
		}
	}
}

// A program that did nothing would keep most of its invariants. Each line here is a packet that reaches
// the controller from the first switch, as sender, receiver and port, and then what the handler does.
func TestProgramsDoTheirJobs(t *testing.T) {
	for file, script := range map[string][]string{
		"firewall":           {"outside inside 2:", "inside outside 1: to 2, install", "outside inside 2: to 1, install"},
		"stateless-firewall": {"outside inside 2:", "inside outside 1: to 2, install, install"},
		"firewall-migration": {"left right 2:", "left right 1: to 2, install", "left right 2: to 1, install"},
		"learning":           {"left right 1: flood", "right left 2: to 1, install"},
		"auth": {
			"left right 2:", "left keeper 2: flood", "keeper left 1: to 2, install", "right left 3:",
			"keeper right 1: to 3, install", "right left 3: to 2, install",
		},
		"resonance": {
			"left right 3: drop", "right desk 4: flood", "desk left 1: to 3", "desk left 1: drop", "desk right 1: to 4", "desk right 1: drop",
			"left right 3: to 4, install", "watch right 2: remove, to 4", "left right 3: drop",
		},
		"stratos": {
			"client server 1: to 3, install", "client server 4: to 7, install", "client server 8: to 2, install",
			"server client 2: to 8, install", "server client 7: to 4, install", "server client 3: to 1, install",
			"server client 1: to 5, install",
		},
	} {
		p := study{file: file}.load(t)
		m, state := start(t, p, p.Networks[0])
		for _, line := range script {
			event, _, _ := strings.Cut(line, ":")
			step, err := m.Handle(state, arrival(t, p, event))
			if got := strings.TrimSpace(event + ": " + describe(step)); err != nil || got != line {
				t.Errorf("%s: got %q (%v), want %q", file, got, err, line)
			}
		}
	}
}

func start(t *testing.T, p *app.Program, n *app.Network) (*machine.Machine, *machine.State) {
	t.Helper()
	m := machine.New(p, n, nil)
	state, err := m.Initial()
	if err != nil {
		t.Fatal(err)
	}
	return m, state
}

func arrival(t *testing.T, p *app.Program, text string) machine.Event {
	n := p.Networks[0]
	e := machine.Event{Kind: app.OnPacket, Switch: n.Switches[0].ID, Packet: p.Packet.Zero()}
	var src, dst string
	if _, err := fmt.Sscan(text, &src, &dst, &e.Port); err != nil {
		t.Fatal(err)
	}
	for leaf, name := range map[int]string{p.Src: src, p.Dst: dst} {
		e.Packet[leaf] = n.Hosts[slices.IndexFunc(n.Hosts, func(h app.NetworkHost) bool { return h.Name == name })].Address[0]
	}
	return e
}

func describe(step machine.Step) string {
	var words []string
	for _, m := range step.Messages {
		switch {
		case m.Kind == machine.Install:
			words = append(words, "install")
		case m.Kind == machine.Uninstall:
			words = append(words, "remove")
		case m.Out == app.Flood:
			words = append(words, "flood")
		case m.Out == app.Drop:
			words = append(words, "drop")
		default:
			words = append(words, fmt.Sprint("to ", m.Out))
		}
	}
	return strings.Join(words, ", ")
}
