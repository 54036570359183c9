package explore_test

import (
	"context"
	"encoding/xml"
	"errors"
	"slices"
	"strings"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/explore"
	"coconet/internal/diag"
	_ "coconet/lang"
)

func load(t testing.TB, source string) *app.Program {
	t.Helper()
	p, err := app.Load(func(name string) (*diag.File, error) { return diag.Decode(name, []byte(source)) }, "test.ctl", nil)
	if err != nil {
		t.Fatalf("%v\n%s", err, source)
	}
	return p
}

// run explores the first network. The verdict is "holds", or the severity of the error.
func run(t testing.TB, p *app.Program, o explore.Options) (*explore.Report, string, *diag.Diagnostic) {
	t.Helper()
	report, err := explore.Run(t.Context(), p, p.Networks[0], o)
	if err == nil {
		return report, "holds", nil
	}
	d, ok := errors.AsType[*diag.Diagnostic](err)
	if !ok {
		t.Fatalf("%v\n%s", err, p.Files[0].Text)
	}
	return report, string(d.Severity), d
}

const (
	onPacket  = "\non packet(Switch sw, Port port, Packet pkt) "
	onBarrier = "\non barrier(Switch sw, Barrier id) "
	onStart   = "\non start(Switch sw) "
	onLink    = "\non link(Switch sw, Port port, bool up) "

	// One packet, from host 1 to host 2.
	oneFlow = `
function p(): Packet = Packet{1, 2}
topology oneFlow(Switch s, Packet q, Port i): received(s, q, i) => q == p()
variable x: bool
variable y: bool
variable n: uint<3>
`
	single = "\nnetwork single { switch a  host h at a[1]  host g at a[2] }"
	pair   = "\nnetwork pair { switch a, b  host h at a[1]  host g at b[2]  cable a[2], b[1] }"
	flaky  = "\nnetwork flaky { switch a, b  host h at a[1]  host g at b[2]  unreliable cable a[2], b[1] }"
)

func TestModel(t *testing.T) {
	const (
		pass     = onPacket + "{ forward to 2 }"
		passOnce = onPacket + "{ if not x then { x := true; forward to 2 } }"
		arrives  = "property q: always(hostSent(1, p()) => eventually(hostReceived(2, p())))"
		never    = "property q: always(not delivered(2, p()))"
	)
	for _, c := range []struct{ name, program, claim, network, want string }{
		{"the in-port drops", onPacket + "{ forward from 2 to 2 }", never, single, "holds"},
		{"and counts as drop", onPacket + "{ forward to 1 }", "invariant q: not sent(1, p(), 1, drop)", single, "refuted"},
		{"a tie goes one way", onStart + "{ install {} to drop; barrier; install {dst = 2} to 2 }", never, single, "refuted"},
		{"or the other", onStart + "{ install {dst = 2} to 2; barrier; install {} to drop }", "property q: always(not matched(1, p(), 1, drop))", single, "refuted"},
		{"priority wins", onStart + "{ install {} to drop priority 2; barrier; install {dst = 2} to 2 }", never, single, "holds"},
		{"but not before it is in place", onStart + "{ install {} to drop priority 2; install {dst = 2} to 2 }", never, single, "refuted"},
		{"a rule replaces its like", onStart + "{ install {} to 2; install {} to drop }", "invariant q: not (rule(1, p(), 1, 2) and rule(1, p(), 1, drop))", single, "holds"},
		{"a removal can overtake", onStart + "{ install {} to 2; remove {} }", "property q: eventually(always(not rule(1, p(), 1, 2)))", single, "refuted"},
		{"but not a barrier", onStart + "{ install {} to 2; barrier; remove {} }", "property q: eventually(always(not rule(1, p(), 1, 2)))", single, "holds"},
		{"a reply follows the changes", onStart + "{ install {} to 2; barrier }" + onBarrier + "{ x := true }", "invariant q: x => rule(1, p(), 1, 2)", single, "holds"},
		{"starts come first", onStart + "{ n := n + 1 }" + onPacket + "{ assert n == 2 }", "", pair, "holds"},
		{"in any order", onStart + "{ x := sw == 1 }" + onPacket + "{ assert not x }", "", pair, "refuted"},
		{"every choice is taken", onPacket + "{ if some (uint<3> v | true) then n := v }", "invariant q: n != 5", single, "refuted"},
		{"an assume undoes", onPacket + "{ x := true; assume false }", "invariant q: not x", single, "holds"},
		{"a rewritten packet is in range", onPacket + "{ forward Packet{1, 2} to drop; forward Packet{9, 9} to 2 }",
			"property q(Packet r): always(not hostReceived(2, r))", single, "refuted"},
		{"as is a stored value", "variable w: uint<32>" + onPacket + "{ if n < 3 then { n := n + 1; w := case { n == 3: 70000; default: 5 } } }",
			"invariant q(uint<32> v): w == v => v < 9", single, "refuted"},
		{"and a priority", onStart + "{ install {} to 2 priority 77 }", "invariant q(Priority r): not ruleAt(1, p(), 1, 2, r)", single, "refuted"},

		{"messages are served", pass, arrives, pair, "holds"},
		{"hosts need not send", pass, "property q: eventually(hostSent(1, p()))", pair, "refuted"},
		{"a lone packet can be lost", onPacket + "{ if sw == 2 then forward to 2 else if not x then { x := true; forward to 2 } }", arrives, pair, "refuted"},
		{"a cable can stay down", pass, arrives, flaky, "refuted"},
		{"unless it is assumed not to", pass, "property q: eventually(always(isUp(1, 2))) => " + arrives[len("property q: "):], flaky, "holds"},
		{"the controller hears late", onLink + "{ if sw == 1 then x := not up }", "invariant q: x => not isUp(1, 2)", flaky, "refuted"},
		{"but in the end", onLink + "{ if sw == 1 then x := not up }", "property q: eventually(always(not isUp(1, 2))) => eventually(always(x))", flaky, "holds"},
		{"an action is momentary", pass, "property q: always(hostSent(1, p()) => until(hostSent(1, p()), not missed(1, p(), 1) and not hostSent(1, p())))", single, "holds"},

		// Each of these goes wrong if some action that looks safe is taken at once.
		{"two replies are two", onStart + "{ barrier; barrier }" + onBarrier + "{ n := n + 1 }", "invariant q: n < 2", single, "refuted"},
		{"or one", onStart + "{ barrier; barrier }" + onBarrier + "{ n := n + 1 }", "property q: eventually(n == 2)", single, "refuted"},
		{"a forward can be late", passOnce, "property q: always(x => queued(2, p(), 1))", pair, "refuted"},
		{"and be seen late", onPacket + "{ if x then y := true else { x := true; forward to 2 } }", "property q: always(forwarded(1, p(), 1, 2) => not y)", single, "refuted"},
		{"and outwait a cable", onLink + "{ if sw == 1 and not up and not x then { x := true; forward p() from 1 to 2 } }" + onPacket + "{ assert sw == 1 }", "", flaky, "refuted"},
		{"and its twin's receipt", onPacket + "{ if n < 2 then { n := n + 1; forward to 2 } }",
			"property q: always(n == 2 and hostReceived(2, p()) => always(not delivered(2, p())))", single, "refuted"},
		{"a host can take a packet", passOnce, "property q: always(sent(1, p(), 1, 2) => delivered(2, p()))", single, "refuted"},
		{"and be lost or not", onPacket + "{ if sw == 1 and not x then { x := true; forward to 2 } }",
			"property q: always(not x and not isUp(1, 2) and until(not isUp(1, 2), x and not isUp(1, 2)) => always(not missed(2, p(), 1)))", flaky, "refuted"},
		{"a host can receive twice", onPacket + "{ if n < 2 then { n := n + 1; forward to 2 } }",
			"property q: always(n == 2 and hostReceived(2, p()) => until(hostReceived(2, p()), always(not hostReceived(2, p()))))", single, "refuted"},
		{"a host can wait", pass, "property q: always(queued(1, p(), 1))", single, "refuted"},
		{"a match comes before its effect", onStart + "{ install at 1 {} to 2 }",
			"property q: eventually(missed(2, p(), 1)) => until(not missed(2, p(), 1), matched(1, p(), 1, 2))", pair, "holds"},
		{"a reply is seen to go", onStart + "{ barrier }", "property q: always(not replied(1, 0))", single, "refuted"},
		{"and to come", onStart + "{ barrier }", "property q: always(not synced(1, 0))", single, "refuted"},
		{"the controller can wait", onPacket + "{ x := true; forward to 2 }", "invariant q: x", pair, "refuted"},
		{"with its rules", onStart + "{ if sw == 1 then barrier 1 }" + onBarrier + "{ if id == 1 then barrier 2 else x := true }" + onPacket + "{ forward to 2; install {} to 2 }",
			"invariant q: x => rule(1, p(), 1, 2)", pair, "refuted"},
		{"and its packets", onPacket + "{ forward to 2; forward to drop }", "invariant q: sent(1, p(), 1, drop)", pair, "refuted"},
		{"a rule ends requests", onStart + "{ if sw == 1 then { install {} to drop; barrier } }" + onBarrier + "{ x := true }" +
			onPacket + "{ if sw == 2 then y := true else { assert not y; if x then forward to 2 } }", "", pair, "holds"},
		{"a later removal counts", onStart + "{ install {} to 2; barrier 1 }" + onBarrier + "{ if id == 1 then { install {} to 2; x := true } else n := 1 }" +
			onPacket + "{ if x and not y then { y := true; remove {}; barrier 2 } }", "invariant q: n == 1 => not rule(1, p(), 1, 2)", single, "refuted"},
		{"a stale request is handled", onPacket + "{ install {} to 2; if y then x := true else if n == 0 then { n := 1; barrier } }" + onBarrier + "{ y := true }", "invariant q: not x", single, "refuted"},
		{"a repeat can undo a removal", onStart + "{ install {} to 2; barrier 1 }" +
			onBarrier + "{ if id == 1 then { install {} to 2; remove {}; barrier 2 } else x := true }", "invariant q: x => not rule(1, p(), 1, 2)", single, "refuted"},
		{"a repeat can be seen", onStart + "{ install {} to 2; barrier }" + onBarrier + "{ x := true; install {} to 2 }", "property q: always(added(1, p(), 1, 2) => not x)", single, "refuted"},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := load(t, oneFlow+c.program+"\n"+c.claim+c.network)
			for _, plain := range []bool{false, true} {
				if _, got, err := run(t, p, explore.Options{NoReduction: plain}); got != c.want {
					t.Errorf("with NoReduction %t: %s, want %s\n%v", plain, got, c.want, err)
				}
			}
		})
	}
}

func TestNothingHoldsInDoubt(t *testing.T) {
	const counter = "variable w: uint<32>" + onPacket + "{ w := w + 1 }\n"
	for _, c := range []struct {
		code, source string
		options      explore.Options
	}{
		{"state-limit", counter + "invariant q: w < 1000", explore.Options{MaxStates: 50}},
		{"memory-limit", counter + "invariant q: w < 1000", explore.Options{MaxMemory: 1}},
		{"queue-limit", onPacket + "{ barrier }" + onBarrier + "{ x := true }\nproperty q: always(x => always(x))", explore.Options{}},
		{"interpreter-limit", onPacket + "{ while true do x := x }\ninvariant q: not y", explore.Options{}},
		{"quantifier-range", "invariant q(uint<32> a, uint<32> b): a * b != 1000003", explore.Options{}},
	} {
		report, got, err := run(t, load(t, oneFlow+c.source+single), c.options)
		if got != "undecided" || err.Code != c.code {
			t.Errorf("want %s, got %s: %v", c.code, got, err)
		}
		if slices.ContainsFunc(report.Results, func(r *explore.Result) bool { return r.Verdict != explore.Undecided }) {
			t.Errorf("after %s:\n%v", c.code, report)
		}
	}
}

func TestLimitHidesNoFailure(t *testing.T) {
	const endless = "variable w: uint<32>" + onPacket + "{ w := w + 1; barrier }" + onBarrier + "{ x := true }\n"
	for _, claim := range []string{"invariant q: not (x and w == 5)", "property q: eventually(x)"} {
		if _, got, err := run(t, load(t, oneFlow+endless+claim+single), explore.Options{MaxStates: 300, MaxBarriers: 1}); got != "refuted" {
			t.Errorf("%s is %s: %v", claim, got, err)
		}
	}
}

func TestBadNetworks(t *testing.T) {
	for code, source := range map[string]string{
		"topology-broken":    "topology t(Switch s, Host h): not attached(s, 2, h)" + single,
		"topology-fails":     "topology t(Packet q): not received(2, q, 1)" + onPacket + "{ flood }" + pair,
		"undefined-constant": "function server(): Host" + onPacket + "{ assert pkt.dst != server() }" + single,
		"no-traffic":         "network empty { switch a }",
	} {
		if _, got, err := run(t, load(t, source), explore.Options{}); got == "holds" || err.Code != code {
			t.Errorf("want %s, got %s: %v", code, got, err)
		}
	}
}

func TestSaysWhatIsUnchecked(t *testing.T) {
	report, got, _ := run(t, load(t, oneFlow+onPacket+"{ assert rule(sw, pkt, 1, 2); assert not x }\ntransition t: false"+single), explore.Options{})
	var verdicts []string
	for _, r := range report.Results {
		verdicts = append(verdicts, r.Kind+" "+string(r.Verdict))
	}
	if want := []string{"topology holds", "transition unchecked", "assert unchecked", "assert holds"}; got != "holds" || !slices.Equal(verdicts, want) {
		t.Errorf("%s: %q", got, verdicts)
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p := load(t, "variable w: uint<64>"+onPacket+"{ w := w + 1 }"+single)
	if _, err := explore.Run(ctx, p, p.Networks[0], explore.Options{Progress: func(int, int) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

func TestLongRun(t *testing.T) {
	report, got, _ := run(t, load(t, oneFlow+"variable w: uint<32>"+onPacket+"{ w := w + 1 }\ninvariant q: w != 3000"+single), explore.Options{})
	if got != "refuted" || len(report.Trace.Steps) < 2*3000 {
		t.Fatal(report)
	}
}

func TestLasso(t *testing.T) {
	source := oneFlow + onPacket + "{ forward to drop }\nproperty q: always(hostSent(1, p()) => eventually(hostReceived(2, p())))" + single
	report, _, _ := run(t, load(t, source), explore.Options{})
	const want = `     h    a   controller
  1  o--->|       |   h sends h>g
     :    :       :   and from here on, for ever:
  2  |    o------>|   a has no rule for h>g from port 1
  3  |    |       o   on packet h>g from a[1]
     |    |<------|     forward h>g to drop
  4  |    o       |   a drops h>g as told`
	if got := report.Trace.String(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	var picture struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal(report.Trace.SVG(), &picture); err != nil || !strings.Contains(strings.Join(picture.Texts, "\n"), "4\na drops h>g as told") {
		t.Errorf("the picture has %q: %v", picture.Texts, err)
	}
}
