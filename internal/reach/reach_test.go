package reach

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

const prelude = `typedef struct { uint<2> a, uint<2> b } Packet
function on(uint<2> x): bool
function ok(uint<2> x, uint<2> y): bool
function next(uint<2> x): uint<2>
function down(uint<2> x): uint<2> = case { x == 0: 2'd0; default: down(x - 1); }
role In[uint<2> k] | on(k) / pkt.b != 1 = filter false
`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func parse(t *testing.T, roles string) *tree.Design {
	d, err := lang.Parse("tiny.ccn", []byte(prelude+roles))
	if err != nil {
		t.Fatal(err, roles)
	}
	return tree.Unwrap((*tree.Handle)(d))
}

func configure(t *testing.T, d *tree.Design, r *rand.Rand) *config.Snapshot {
	text := fmt.Sprintf("function on(uint<2> x): bool = x != %d or x == %d\nfunction ok(uint<2> x, uint<2> y): bool = false", r.IntN(4), r.IntN(4))
	for range r.IntN(12) {
		text += fmt.Sprintf(" or x == %d and y == %d", r.IntN(4), r.IntN(4))
	}
	text += fmt.Sprintf("\nfunction next(uint<2> x): uint<2> = case { x == %d: 2'd%d; default: x + %d; }\n", r.IntN(4), r.IntN(4), r.IntN(4))
	file := filepath.Join(t.TempDir(), "tiny.cfg.ccn")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return must(config.Load(t.Context(), d, 0, file))
}

func randomRoles(r *rand.Rand) string {
	pick := func(of ...string) string { return of[r.IntN(len(of))] }
	value := func() string {
		return pick("pkt.a", "pkt.b", "k", "next(pkt.a)", "next(k)", "pkt.a + pkt.b", "down(pkt.b)")
	}
	cond := func() string { return pick("ok("+value()+", "+value()+")", value()+" != "+value(), "on("+value()+")") }
	var body func(depth int, to string) string
	body = func(depth int, to string) string {
		if depth == 0 {
			v, to := value(), pick("In", to)
			return pick("if on("+v+") then send "+to+"["+v+"]", "?send "+to+"[ok(.k, "+v+")]",
				"fork(uint<2> x | on(x) and ok(x, "+v+")) { pkt.b := x; send "+to+"[x] }")
		}
		a, b := body(depth-1, to), body(depth-1, to)
		return pick("filter "+cond()+"; "+a, "pkt.a := "+value()+"; "+a, "pkt.b[0:0] := pkt.a[1:1]; "+a,
			"havoc pkt.a; "+a, "havoc pkt.b; assume "+cond()+"; "+a,
			"if "+cond()+" then { "+a+" } else { "+b+" }", "{ { "+a+" } | { "+b+" } }")
	}
	return "role Mid[uint<2> k] | on(k) = " + body(1, "In") +
		"\nrole Out[uint<2> k] | on(k) / pkt.a != k = if pkt.b == 3 then { send Mid[k] } else { " + body(2, "Mid") + " }\n"
}

type flow struct{ from, to, packet string }

// interpreted is every packet that some run delivers.
func interpreted(t *testing.T, s *config.Snapshot) map[flow]bool {
	m, flows := interp.New(s.Design(), 0, s.Definitions()), map[flow]bool{}
	roles := s.Level().Roles
	for _, from := range must(m.Instances(t.Context(), roles[len(roles)-1])) {
		for i := range uint64(16) {
			packet := tree.Value{word.Of(i / 4), word.Of(i % 4)}
			if !must(m.Admits(from, packet)) {
				continue
			}
			for _, run := range must(m.Outcomes(t.Context(), from, packet, interp.Options{})).Outcomes {
				for _, out := range run.Outcome() {
					flows[flowOf(from, out.To, packet)] = true
				}
			}
		}
	}
	return flows
}

func flowOf(from, to tree.Instance, packet tree.Value) flow {
	f := flow{from: notation.Instance(from), to: notation.Instance(to)}
	if packet != nil {
		f.packet = fmt.Sprint(packet)
	}
	return f
}

// pairs is the pairs that have a flow in flows which is not in except.
func pairs(flows, except map[flow]bool) map[flow]bool {
	set := map[flow]bool{}
	for f := range flows {
		if !except[f] {
			set[flow{from: f.from, to: f.to}] = true
		}
	}
	return set
}

func isUndecided(err error) bool {
	d, ok := errors.AsType[*diag.Diagnostic](err)
	return ok && d.Severity == diag.Undecided
}

func TestAgainstExhaustiveInterpretation(t *testing.T) {
	const designs = 200
	decided := 0
	for seed := range uint64(designs) {
		r := rand.New(rand.NewPCG(seed, 1))
		roles := randomRoles(r)
		d := parse(t, roles)
		before, after := configure(t, d, r), configure(t, d, r)
		diff, err := Compare(t.Context(), before, after, Options{})
		if isUndecided(err) && strings.Contains(err.Error(), "several copies") {
			continue
		} else if err != nil {
			t.Fatal(seed, err, roles)
		}
		decided++
		was, is := interpreted(t, before), interpreted(t, after)

		m, missing := must(Compute(t.Context(), after, Options{})), pairs(is, nil)
		for i, row := range m.Rows {
			for _, a := range row {
				if f := flowOf(m.Sources[i], m.Sinks[a.Sink], a.Packet); !is[f] {
					t.Fatalf("seed %d: %v is not delivered\n%s", seed, f, roles)
				}
				delete(missing, flowOf(m.Sources[i], m.Sinks[a.Sink], nil))
			}
		}
		gained, lost := pairs(is, was), pairs(was, is)
		for _, c := range diff.Changes {
			pair, g, l := flowOf(c.From, c.To, nil), flowOf(c.From, c.To, c.Gained), flowOf(c.From, c.To, c.Lost)
			if c.Before != pairs(was, nil)[pair] || c.After != pairs(is, nil)[pair] ||
				gained[pair] != (c.Gained != nil) || lost[pair] != (c.Lost != nil) ||
				gained[pair] != (is[g] && !was[g]) || lost[pair] != (was[l] && !is[l]) {
				t.Fatalf("seed %d: wrong change %v\n%s", seed, c, roles)
			}
			delete(gained, pair)
			delete(lost, pair)
		}
		if len(missing)+len(gained)+len(lost) > 0 {
			t.Fatalf("seed %d: missed pairs %v, gains %v, losses %v\n%s", seed, missing, gained, lost, roles)
		}
	}
	if t.Log(decided, "decided"); decided < designs/2 {
		t.Errorf("only %d of %d designs were decided", decided, designs)
	}
}

func TestLoopEnds(t *testing.T) {
	d := parse(t, `role Ring[uint<2> k] = if k == pkt.a and on(k) then send In[k] else send Ring[k + 2]
role Out[uint<2> k] | k == 0 = send Ring[k]`)
	s := configure(t, d, rand.New(rand.NewPCG(1, 1)))
	m := must(Compute(t.Context(), s, Options{}))
	var got, want []word.Word
	for _, a := range m.Rows[0] {
		got = append(got, m.Sinks[a.Sink].Keys[0])
	}
	for _, sink := range m.Sinks {
		if !sink.Keys[0].Bit(0) {
			want = append(want, sink.Keys[0])
		}
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("reached %v, want %v", got, want)
	}
}

func TestUndefinedCallIsUndecided(t *testing.T) {
	d := parse(t, `function up(uint<2> x): uint<2> = case { x == 1: x; default: up(x + 1); }
role Out[uint<2> k] = let uint<2> unused = up(pkt.a); send In[k]`)
	if _, err := Compute(t.Context(), configure(t, d, rand.New(rand.NewPCG(1, 1))), Options{}); !isUndecided(err) {
		t.Errorf("got %v, want undecided", err)
	}
}

func TestLastLevelAgreesWithTop(t *testing.T) {
	d := parse(t, `role Out[uint<2> k] | on(k) = if on(pkt.a) and ok(k, pkt.a) then send In[pkt.a]
refine Out {
role Out[uint<2> k] | on(k) = if on(pkt.a) then send Hub[k]
role Hub[uint<2> k] = if ok(k, pkt.a) then send In[pkt.a]
}`)
	s := configure(t, d, rand.New(rand.NewPCG(3, 1)))
	top, last := must(Compute(t.Context(), s, Options{})), must(Compute(t.Context(), s, Options{Level: 1}))
	if a, b := fmt.Sprint(top.Rows), fmt.Sprint(last.Rows); a != b || !strings.Contains(a, "{") {
		t.Errorf("the top level has %s, and the last %s", a, b)
	}
}
