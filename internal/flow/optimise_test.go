package flow

import (
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/wire"
	"coconet/internal/word"
)

func toPort(m Match, port int) Rule {
	return Rule{Match: m, Instructions: &Instructions{Apply: []Action{Output{port}}}}
}

// prefix tests the address, of which all but the given low bits are fixed.
func prefix(m Match, f wire.Field, address uint64, free int) Match {
	return m.Agreeing(Field(f), word.Of(address), word.Ones(32-free).Shl(free), true)[0]
}

func tableOf(t *testing.T, rules []Rule) []Rule {
	var s Switch
	if err := s.AddTable("", diag.Span{}, slices.Clone(rules)); err != nil {
		t.Fatal(err)
	}
	return s.Tables[0].Rules
}

// outcomes lists what rules do with each frame of a small space, and with one beyond it in each field.
func outcomes(rules []Rule, each func(matching []Rule)) (all []string) {
	for n := range uint64(9 * 9 * 2) {
		values := map[Field]uint64{Field(wire.EthType): wire.TypeIPv4, Field(wire.IPv4Src): n % 9, Field(wire.IPv4Dst): n / 9 % 9, Metadata: n / 81}
		matching := slices.DeleteFunc(slices.Clone(rules), func(r Rule) bool {
			return !r.Match.cube.Holds(func(f int) word.Word { return word.Of(values[Field(f)]) })
		})
		each(matching)
		all = append(all, append(matching, Rule{Instructions: &Instructions{}})[0].Instructions.String())
	}
	return all
}

func TestOptimisedTablesAreEqualUnambiguousAndLeast(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	ignore := func([]Rule) {}
	for round := range 300 {
		var rules []Rule
		for range r.IntN(24) {
			m := prefix(prefix(Match{}, wire.IPv4Src, r.Uint64N(8), r.IntN(4)), wire.IPv4Dst, r.Uint64N(8), r.IntN(3))
			rules = append(rules, toPort(m.Holding(Bits{Metadata, 0, 1}, word.Of(r.Uint64N(2)), word.Of(r.Uint64N(4)/3))[0], 1+r.IntN(2)))
		}
		want, table := outcomes(rules, ignore), tableOf(t, rules)
		if got := outcomes(table, func(matching []Rule) {
			if len(slices.CompactFunc(slices.Clone(matching), func(a, b Rule) bool { return a.Priority == b.Priority })) != len(matching) || len(matching) == 0 {
				t.Fatalf("round %d: a frame matches no rule, or two of one priority", round)
			}
		}); !slices.Equal(got, want) {
			t.Fatalf("round %d: the table differs from its rules", round)
		}
		for i, rule := range table[:len(table)-1] {
			if slices.Equal(outcomes(slices.Delete(slices.Clone(table), i, i+1), ignore), want) {
				t.Fatalf("round %d: %s is not needed", round, rule.Match)
			}
		}
	}
}

func TestAdjacentPrefixesMerge(t *testing.T) {
	var rules []Rule
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(256) {
		rules = append(rules, toPort(prefix(Match{}, wire.IPv4Dst, 10<<24+uint64(n), 0), 1))
	}
	if table := tableOf(t, rules); len(table) != 2 || table[0].Match.String() != "eth_type=0x800,ip_dst=10.0.0.0/24" || len(table[0].MoreRows) != 255 {
		t.Errorf("%d rules, the first for %s", len(table), table[0].Match)
	}
}

func TestAWiderPrefixMovesNoPriority(t *testing.T) {
	host := toPort(prefix(Match{}, wire.IPv4Dst, 10<<24, 0), 1)
	alone, over := tableOf(t, []Rule{host}), tableOf(t, []Rule{host, toPort(prefix(Match{}, wire.IPv4Dst, 10<<24, 8), 2)})
	if alone[0].Priority != over[0].Priority {
		t.Errorf("the priority went from %d to %d", alone[0].Priority, over[0].Priority)
	}
}
