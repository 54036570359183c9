package external

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// randomClause calls f with one argument, perhaps several times and through a definition.
func randomClause(r *rand.Rand) string {
	pick := func(texts ...string) string { return texts[r.IntN(len(texts))] }
	arg := pick("x", "x", "g(x)", "x + y", "2'd1", "x & 2'd2")
	value := func() string { return pick("x", "y", "g(x)", "g(y)", "2'd0", "2'd3", "f("+arg+")", "g(f("+arg+"))") }
	test := func() string { return "(" + value() + ")" + pick(" == ", " != ", " != ", " <= ") + "(" + value() + ")" }
	return fmt.Sprintf("assume (uint<2> x, uint<2> y) %s %s %s or through(%s) %s (%s)\n", test(), pick("or", "or", "and"), test(), arg, pick("==", "!=", "<"), value())
}

// The oracle tries all 256 functions in the interpreter. An answer must pass exactly if a function that meets the assumptions has it.
func TestAnswersAgainstAllFunctions(t *testing.T) {
	r := rand.New(rand.NewPCG(10, 2))
	var hopeless, accepted, refusals int
	for range 60 {
		source := fmt.Sprintf(`typedef struct { uint<2> a } Packet
function f(uint<2> v): uint<2>
function g(uint<2> v): uint<2> = case { v == 0: %d; v == 1: %d; default: %d; }
function through(uint<2> v): uint<2> = f(v) + 1
role R[] = filter f(pkt.a) == 0
`, r.IntN(4), r.IntN(4), r.IntN(4)) + randomClause(r) + randomClause(r)
		s := load(t, source, `rdf "f" { external = true }`)
		f := s.Externals()[0]
		possible := map[[2]uint64]bool{}
		for whole := range uint64(256) {
			def := &tree.Definition{Func: f, Params: f.Params, Default: one(0)}
			for x := range uint64(4) {
				def.Rows = append(def.Rows, tree.Row{Keys: []tree.Key{tree.ExactKey(word.Of(x), 2)}, Value: one(whole >> (2 * x) & 3)})
			}
			if meets(t, s, def) {
				for x := range uint64(4) {
					possible[[2]uint64{x, whole >> (2 * x) & 3}] = true
				}
			}
		}
		report, err := s.Validate(t.Context(), config.Options{})
		if err != nil || report.Held != 0 || len(Unchecked(s)) > 0 || (len(report.Violated) > 0) != (len(possible) == 0) {
			t.Fatalf("%s\n%d answers are possible, but got %+v, %v, %v", source, len(possible), report, err, Unchecked(s))
		}
		if len(possible) == 0 {
			hopeless++
			continue
		}
		for i := range uint64(16) {
			if err := s.CheckAnswer(t.Context(), f, one(i/4), one(i%4)); (err == nil) != possible[[2]uint64{i / 4, i % 4}] {
				t.Fatalf("%s\nf(%d) = %d: %v", source, i/4, i%4, err)
			}
		}
		accepted, refusals = accepted+len(possible), refusals+16-len(possible)
	}
	if min(hopeless, accepted, refusals) < 5 {
		t.Errorf("too little variety: %d hopeless designs, %d answers accepted and %d refused", hopeless, accepted, refusals)
	}
}

func meets(t *testing.T, s *config.Snapshot, def *tree.Definition) bool {
	m := interp.New(s.Design(), 0, tree.Definitions{def.Func: def})
	for _, a := range s.Level().Assumptions {
		for i := range uint64(16) {
			v, err := m.Eval(a.Cond, interp.Bind(a.Vars, tree.Value{word.Of(i / 4), word.Of(i % 4)}))
			if err != nil {
				t.Fatal(err)
			} else if v[0].IsZero() {
				return false
			}
		}
	}
	return true
}

func TestWhatIsUnchecked(t *testing.T) {
	for assumption, reason := range map[string]string{
		"f(x) != 0":              "",
		"f(x) == x":              "",
		"f(x) == 7 or f(x) == 9": "",
		"f(x) == x + 1":          "never asked",
		"f(f(x)) == x":           "different arguments",
		"f(x) != f(x + 1)":       "different arguments",
		"f(x) == h(x)":           "answers of h",
		"down(x) == 0":           "recursive",
	} {
		s := load(t, `typedef struct { uint<32> a } Packet
function f(uint<32> v): uint<32>
function h(uint<32> v): uint<32>
function down(uint<32> v): uint<32> = case { v == 0: f(v); default: down(v - 1); }
role R[] = filter f(pkt.a) == 0
assume (uint<32> x) `+assumption, "rdf \"f\" { external = true }\nrdf \"h\" { external = true }")
		report, err := s.Validate(t.Context(), config.Options{})
		if err != nil || report.Err() != nil || report.Held != 0 || report.External != 1 {
			t.Errorf("%s: got %+v, %v", assumption, report, err)
		}
		if list := Unchecked(s); (len(list) == 0) != (reason == "") || reason != "" && !strings.Contains(list[0].Error(), reason) {
			t.Errorf("%s: want %q, got %v", assumption, reason, list)
		}
	}
}
