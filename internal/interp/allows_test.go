package interp

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"coconet/internal/tree"
)

func TestAllowsAgreesWithOutcomes(t *testing.T) {
	answers := map[Answer]int{}
	for seed := range 600 {
		w := newWriter(seed, 2)
		vars := []string{"pkt.a", "pkt.b", "k"}
		source := w.prelude() + fmt.Sprintf(`role Out[N k] | k != 2 = filter false
role Mid[N k] | k != 1 / pkt.a != 3 or pkt.b != k = %s
role Start[N k] = %s`, w.block(vars, 1, true), w.block(vars, 2, true))
		d := parse(t, source)
		table := function(d, "table")
		m := New(d, 0, tree.Definitions{table: w.rows(table)})
		from, p := tree.Instance{Role: role(d, "Start"), Keys: tree.Value{w.word()}}, tree.Value{w.word(), w.word()}
		runs, err := m.Outcomes(t.Context(), from, p, Options{Budget: 300, MaxHops: 30})
		if IsLimit(err) {
			continue
		} else if err != nil {
			t.Fatal(err)
		}

		// Beside real outcomes, ask for near misses: one output more, one less, and mixtures.
		stray := func() Output {
			return Output{tree.Instance{Role: role(d, "Out"), Keys: tree.Value{w.word()}}, tree.Value{w.word(), w.word()}}
		}
		questions := []Outcome{nil, {stray()}}
		for range min(len(runs.Outcomes), 4) {
			a, b := runs.Outcomes[w.IntN(len(runs.Outcomes))].Outcome(), runs.Outcomes[w.IntN(len(runs.Outcomes))].Outcome()
			questions = append(questions, a, a[min(1, len(a)):], NewOutcome(append(slices.Clone(a), stray())...), NewOutcome(slices.Concat(a, b)...))
		}
		for _, outcome := range questions {
			want := No
			if runs.Has(outcome) {
				want = Yes
			}
			got, _, err := m.Allows(t.Context(), from, p, Options{}, outcome)
			if answers[got]++; got != want || err != nil {
				t.Fatalf("seed %d: got %v (%v), want %v for %v from %v with %v\n%s", seed, got, err, want, outcome, from.Keys, p, source)
			}
		}
	}
	if answers[Yes] < 500 || answers[No] < 500 {
		t.Errorf("the test has become one-sided: %v", answers)
	}
}

func TestAllowsWideChoices(t *testing.T) {
	var broadcast []string
	for i := range 40 {
		broadcast = append(broadcast, fmt.Sprintf("Out[%d] a=%d", i, 1000+i))
	}
	everyone := strings.Join(broadcast, ";")
	for _, test := range []struct {
		body, outcome string
		want          Answer
	}{
		{"havoc pkt; send Out[1]", "Out[1] a=77 b=0xffffffffffff", Yes},
		{"havoc pkt.a; send Out[1]", "Out[1] a=77 b=1", No},
		{"havoc pkt.a; send Out[1]", "", No},
		{"havoc pkt.a; pkt.a := 5; send Out[1]", "Out[1] a=6", No},
		{"havoc pkt.a; pkt.b := pkt.a + 1; send Out[1]", "Out[1] a=77 b=78", Yes},
		{"havoc pkt.a; pkt := swap(pkt); send Out[1]", "Out[1] a=77", No},
		{"havoc pkt.a; assume pkt.a % 7 == 0; send Out[1]", "Out[1] a=78", No},
		{"havoc pkt.a; filter pkt.a != 123456789; send Out[1]", "", Yes},
		{"havoc pkt.a; filter pkt.a != 123456789; send Out[1]", "Out[1] a=123456789", No},
		{"havoc pkt.a[39:8]; send Out[1]", "Out[1] a=0xabcdef0100", Yes},
		{"havoc pkt.a[39:8]; send Out[1]", "Out[1] a=0xabcdef0101", No},
		{"?send Out[.k % 3 == 1]", "Out[1000000]", Yes},
		{"?send Out[.k % 3 == 1]", "Out[1000001]", No},
		{"fork (uint<48> i | i < 40) { havoc pkt.a; send Out[i] }", everyone, Yes},
		{"fork (uint<48> i | i < 41) { havoc pkt.a; send Out[i] }", everyone, No},
		{"havoc pkt.a; fork (uint<48> i | i < 40) send Out[i]", everyone, No},
		{"fork (uint<48> i | i < 50) { havoc pkt.a; filter pkt.a != 0; send Out[i] }", everyone, Yes},
		{"fork (uint<48> i | i < 40) { havoc pkt.a; ?send Out[true] }", everyone, Yes},
		{"havoc pkt; assume pkt.a * pkt.a == 2; pkt.a := 0; send Out[1]", "Out[1]", Unknown},
	} {
		d := parse(t, `typedef struct { uint<48> a, uint<48> b } Packet
function swap(Packet p): Packet = Packet{p.b, p.a}
role Out[uint<48> k] = filter false
role Start[] = `+test.body)
		var outcome Outcome
		for output := range strings.FieldsFuncSeq(test.outcome, func(c rune) bool { return c == ';' }) {
			to, fields, _ := strings.Cut(output, " ")
			outcome = append(outcome, Output{instance(t, d, to), packet(t, d, fields)})
		}
		got, _, err := New(d, 0, nil).Allows(t.Context(), instance(t, d, "Start"), packet(t, d, ""), Options{Budget: 5_000_000}, outcome)
		if got != test.want || err != nil {
			t.Errorf("%s\n  %.60s: got %v (%v), want %v", test.body, test.outcome, got, err, test.want)
		}
	}
}
