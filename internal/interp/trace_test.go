package interp

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"coconet/internal/notation"
	"coconet/internal/tree"
)

func instance(t testing.TB, d *tree.Design, text string) tree.Instance {
	t.Helper()
	in, err := notation.ParseInstance(text, d.Last().Roles)
	if err != nil {
		t.Fatal(err)
	}
	return in
}

func packet(t testing.TB, d *tree.Design, text string) tree.Value {
	t.Helper()
	v, err := notation.ParsePacket(text, d.Pkt.Type)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// summary gives the end of each copy, with its packet, and then the warnings.
func summary(trace *Trace) string {
	var parts []string
	for _, c := range trace.Ends {
		parts = append(parts, strings.TrimPrefix(c.Line(), "Start[] -> ")+" "+notation.Value("", trace.packet, c.Packet))
	}
	for _, w := range trace.Warnings {
		parts = append(parts, string(w.Kind))
	}
	return strings.Join(parts, "; ")
}

const network = prelude + `
function forever(uint<8> n): bool = n == 0 or forever(n)
role Relay[uint<8> k] | k < 3 / pkt.a != 9 = send Sink[k]
role Ring[uint<1> k] = if pkt.a < 2 then pkt.a := pkt.a + 1; send Ring[k + 1]
role Start[] = `

func TestStatements(t *testing.T) {
	for body, want := range map[string]string{
		"send Relay[2]":                                        "Relay[2] -> Sink[2] {1,2}",
		"filter pkt.a == 0; send Sink[0]":                      "dropped {1,2}",
		"if pkt.a == 0 then send Sink[0]":                      "dropped {1,2}",
		"pkt.b[7:4] := 1; send Sink[pkt.a]":                    "Sink[1] {1,18}",
		"havoc pkt.b; ?send Sink[.k > 6]":                      "Sink[7] {1,0}",
		"?send Sink[.k > 9]":                                   "ruled out {1,2}",
		"{ assume false } | send Sink[1]":                      "ruled out {1,2}; Sink[1] {1,2}",
		"fork (uint<8> i | false) { }":                         "dropped {1,2}",
		"send Sink[10]":                                        "Sink[10] {1,2}; no-such-instance",
		"send Sink[1] | send Sink[1]":                          "Sink[1] {1,2}; Sink[1] {1,2}; delivered-twice",
		"send Relay[3]":                                        "Relay[3] (no such instance) {1,2}",
		"pkt.a := 9; send Relay[0]":                            "Relay[0] (guard fails) {9,2}",
		"filter forever(1); send Sink[0]":                      "fault {1,2}",
		"send Ring[0]":                                         "Ring[0] -> Ring[1] -> Ring[0] -> Ring[1] (loop) {2,2}",
		"fork (uint<8> i | i < 2 and forever(i)) send Sink[i]": "Sink[0] {1,2}; fault {1,2}",
		"fork (uint<8> i | i == 5 or i == 3) { pkt.a := pkt.a + i; send Sink[i] }":        "Sink[3] {4,2}; Sink[5] {6,2}",
		"let uint<8> x = 1; { x := 2 | pkt.a := 7 }; send Sink[x]":                        "Sink[2] {1,2}; Sink[1] {7,2}",
		"let [uint<8>; 2] x = [3, 4]; x[1] := 5; pkt := Packet{x[0], x[1]}; send Sink[0]": "Sink[0] {3,5}",
	} {
		d := parse(t, network+body)
		trace, err := New(d, 0, nil).Trace(t.Context(), instance(t, d, "Start"), packet(t, d, "a=1 b=2"), Options{})
		if err != nil {
			t.Fatalf("%s: %v", body, err)
		}
		if got := summary(trace); got != want {
			t.Errorf("%s\n got %s\nwant %s", body, got, want)
		}
		if broken := strings.Contains(want, "(") || strings.Contains(want, "ruled") || strings.Contains(want, "fault"); trace.Complete() == broken {
			t.Errorf("%s: Complete is %v", body, broken)
		}
	}
}

func TestChoicesComeDepthFirstWithTheirHistory(t *testing.T) {
	d := parse(t, prelude+`
role Mid[uint<8> k] = ?send Sink[.k >= k]
role Start[] = fork (uint<8> i | i == 4 or i == 2) { { havoc pkt.a; send Mid[i] } | havoc pkt.b }`)
	var asked []string
	choose := func(c Choice) (tree.Value, error) {
		var history []string
		for _, step := range c.History {
			history = append(history, step.Text())
		}
		asked = append(asked, strings.Join(history, ","))
		return ParseChoice(fmt.Sprint(len(asked)), c)
	}
	m, from, p := New(d, 0, nil), instance(t, d, "Start"), packet(t, d, "")
	trace, err := m.Trace(t.Context(), from, p, Options{Choose: choose})
	const want = "i=2,branch 1; i=2,branch 1,1; i=2,branch 2; i=4,branch 1; i=4,branch 1,4; i=4,branch 2"
	if got := strings.Join(asked, "; "); err != nil || got != want {
		t.Fatalf("got %s (%v)", got, err)
	}
	if again, err := m.Trace(t.Context(), from, p, Options{Choose: Replay(trace.Choices)}); err != nil || again.String() != trace.String() {
		t.Errorf("the replay differs (%v):\n%v\n%v", err, again, trace)
	}
}

func TestLoopsAndLimits(t *testing.T) {
	d := parse(t, network+"send Ring[0]")
	m, from, p := New(d, 0, nil), instance(t, d, "Start"), packet(t, d, "")
	trace, err := m.Trace(t.Context(), from, p, Options{})
	if err != nil || trace.Faults[0].Message() != "the packet loops: Ring[0] -> Ring[1] -> Ring[0]" {
		t.Errorf("got %v (%v)", trace, err)
	}
	if _, err := m.Trace(t.Context(), from, p, Options{MaxHops: 3}); !IsLimit(err) {
		t.Errorf("3 hops: got %v, want a limit", err)
	}
	if trace, err := m.Trace(t.Context(), from, p, Options{Follow: NoRoles}); err != nil || trace.Line() != "Start[] -> Ring[0]" {
		t.Errorf("following nothing: got %v (%v)", trace, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := m.Trace(ctx, from, p, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

func TestOutcomesAreExhaustive(t *testing.T) {
	d := parse(t, network+"{ havoc pkt.a[1:0]; assume pkt.a != 1; send Relay[pkt.a] } | ?send Sink[.k < 2]")
	m, from, p := New(d, 0, nil), instance(t, d, "Start"), packet(t, d, "")
	runs, err := m.Outcomes(t.Context(), from, p, Options{})
	if err != nil {
		t.Fatal(err)
	}
	// a is 0 or 2, and the second copy goes to Sink[0] or Sink[1]. With a = 3 there is no relay.
	if len(runs.Outcomes) != 4 || len(runs.Outcomes[0].Outcome()) != 1 || len(runs.Faults) != 1 || runs.Faults[0].Choices[0].Text() != "3" {
		t.Errorf("outcomes %v\nfaults %v", runs.Outcomes, runs.Faults)
	}
	if _, err := m.Outcomes(t.Context(), from, p, Options{Budget: 7}); !IsLimit(err) {
		t.Errorf("8 runs in a budget of 7: got %v", err)
	}
}
