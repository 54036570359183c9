package config

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/smt"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

var rounds = flag.Uint64("rounds", 1, "multiplies the number of update sequences")

// The rows of these tests are about the 16 addresses from base. All others are alike, and zero stands for them.
const base = 0x0a000000

const sequenceFunctions = `role R[] = filter false
typedef struct {IP4 at, bool up} Link
function on(IP4 a): bool
function to(IP4 a): IP4
function link(IP4 a): Link
function pair(IP4 a, IP4 b): bool
function cost(IP4 a, IP4 b): IP4
function root(): IP4
function either(IP4 a, IP4 b): bool = pair(a, b) or pair(b, a)
function rootIsOn(): bool = on(root())
`

// Each of these holds while the tables are empty.
var sequenceAssumptions = []string{
	"(IP4 a) on(a) => to(a) != 10.0.0.3",
	"(IP4 a) to(a) != 0 => not on(to(a))",
	"(IP4 a, IP4 b) on(a) and on(b) and to(a) != 0 and to(a) == to(b) => a == b",
	"(IP4 a) link(a).up => to(link(a).at) != a",
	"(IP4 a, IP4 b) either(a, b) and on(a) => cost(a, b) == 0",
	"(IP4 a, IP4 b) pair(a, b) and pair(b, a) => a == b",
	"(IP4 a) to(to(to(a))) == 0 or on(a)",
	"(IP4 a, IP4 b) cost(a, b) != 0 and link(b).up => cost(a, b) >= link(b).at",
	"(IP4 a) on(a + 1) => not link(a).up",
	"(IP4 a) on(a & 0xfffffffc) => not pair(a, root())",
	"() not rootIsOn() or to(root()) == 0",
	"(IP4 a) pair(a, to(a)) => link(a) == Link{0, false}",
	"(IP4 a) on(a) => a in 10.0.0.0/28",
	"(IP4 a, IP4 b) cost(a, b) == 10.0.0.2 => on(b) or to(a) < 10.0.0.8",
}

// model is a configuration as bare lists of rows. It shares no code with the tables.
type model map[*tree.Func]tree.Definition

func points(k tree.Key) (set uint32) {
	for i := range uint64(17) {
		if k.Matches(probe(i)) {
			set |= 1 << i
		}
	}
	return set
}

func probe(i uint64) word.Word {
	if i == 16 {
		return word.Word{}
	}
	return word.Of(base + i)
}

func everyKey(a, b tree.Row, holds func(x, y uint32) bool) bool {
	return slices.EqualFunc(a.Keys, b.Keys, func(j, k tree.Key) bool { return holds(points(j), points(k)) })
}

func sameRow(a, b tree.Row) bool {
	return a.Priority == b.Priority && everyKey(a, b, func(x, y uint32) bool { return x == y })
}

func inConflict(a, b tree.Row) bool {
	inside := func(x, y uint32) bool { return x&^y == 0 }
	return a.Priority == b.Priority && !slices.Equal(a.Value, b.Value) &&
		everyKey(a, b, func(x, y uint32) bool { return x&y != 0 }) && everyKey(a, b, inside) == everyKey(b, a, inside)
}

// after is m with a batch applied, and reports false if the batch is faulty.
func (m model) after(changes []Change) (model, bool) {
	next := maps.Clone(m)
	for _, c := range changes {
		def := next[c.Func]
		if c.Replace != nil {
			def = *c.Replace
		}
		for _, r := range c.Delete {
			if !slices.ContainsFunc(def.Rows, func(old tree.Row) bool { return sameRow(old, r) }) {
				return nil, false
			}
		}
		gone := slices.Concat(c.Delete, c.Upsert)
		def.Rows = append(slices.DeleteFunc(slices.Clone(def.Rows), func(old tree.Row) bool {
			return slices.ContainsFunc(gone, func(r tree.Row) bool { return sameRow(old, r) })
		}), c.Upsert...)
		for i, r := range def.Rows {
			if slices.ContainsFunc(def.Rows[:i], func(other tree.Row) bool { return inConflict(r, other) }) {
				return nil, false
			}
		}
		next[c.Func] = def
	}
	return next, true
}

// definitions is m as a file would give it, or else in first-match order.
func (m model) definitions(ordered bool) tree.Definitions {
	size := func(r tree.Row) (n int) {
		for _, k := range r.Keys {
			n += bits.OnesCount32(points(k))
		}
		return n
	}
	defs := tree.Definitions{}
	for f, def := range m {
		if def.Unordered = !ordered; ordered {
			def.Rows = slices.SortedFunc(slices.Values(def.Rows), func(a, b tree.Row) int { return cmp.Or(b.Priority-a.Priority, size(a)-size(b)) })
		}
		defs[f] = &def
	}
	return defs
}

// updater makes random changes.
type updater struct {
	*rand.Rand
	funcs []*tree.Func
}

func (u updater) key() tree.Key {
	x, y := u.Uint64N(16), u.Uint64N(16)
	switch u.IntN(14) {
	case 0:
		return tree.MaskedKey(word.Word{}, word.Word{}, 32)
	case 1:
		return tree.MaskedKey(probe(x), word.Of(0xfffffff0|y), 32)
	case 2, 3:
		return tree.MaskedKey(probe(x), word.Ones(32).AndNot(word.Ones(u.IntN(5))), 32)
	case 4:
		return tree.RangeKey(probe(min(x, y)), probe(max(x, y)))
	}
	return tree.ExactKey(probe(x), 32)
}

func (u updater) value(f *tree.Func) (v tree.Value) {
	for _, leaf := range f.Result.Leaves {
		if leaf.Type == tree.Bool {
			v = append(v, word.Bool(u.IntN(3) > 0))
		} else {
			v = append(v, probe(min(u.Uint64N(20), 16)))
		}
	}
	return v
}

func (u updater) row(f *tree.Func) tree.Row {
	r := tree.Row{Value: u.value(f), Priority: u.IntN(8)/6 - u.IntN(8)/7}
	for range f.Params {
		r.Keys = append(r.Keys, u.key())
	}
	return r
}

func rowsOf(f *tree.Func, rows ...tree.Row) *tree.Definition {
	return &tree.Definition{Func: f, Level: tree.ConfigLevel, Params: f.Params, Rows: rows, Default: f.Result.Zero(), Unordered: true}
}

func (u updater) change(f *tree.Func, old []tree.Row) Change {
	c := Change{Func: f}
	if u.IntN(15) == 0 {
		c.Replace = rowsOf(f, u.row(f))
		for _, i := range u.Perm(len(old)) {
			if u.IntN(6) > 0 {
				c.Replace.Rows = append(c.Replace.Rows, old[i])
			}
		}
		if u.IntN(3) == 0 {
			c.Replace.Default = u.value(f)
		}
		return c
	}
	for range 1 + u.IntN(5)/3*u.IntN(4) {
		r, n := u.row(f), u.IntN(30)
		if n < 10 && len(old) > 0 {
			existing := old[u.IntN(len(old))]
			r.Keys, r.Priority = existing.Keys, existing.Priority
		}
		if n < 5 || n == 10 {
			c.Delete = append(c.Delete, r)
		} else {
			c.Upsert = append(c.Upsert, r)
		}
	}
	return c
}

func (u updater) batch(m model) (changes []Change) {
	for _, i := range u.Perm(len(u.funcs))[:1+u.IntN(7)/3] {
		changes = append(changes, u.change(u.funcs[i], m[u.funcs[i]].Rows))
	}
	return changes
}

func broken(t *testing.T, r *Report) (list []*tree.Assumption) {
	t.Helper()
	if len(r.Undecided) > 0 {
		t.Fatal(r.Err())
	}
	for _, v := range r.Violated {
		list = append(list, v.Assumption)
	}
	return list
}

func brokenForZ3(t *testing.T, d *tree.Design, defs tree.Definitions) (list []*tree.Assumption) {
	t.Helper()
	// A session that has seen many configurations is far slower than a new one.
	z3, err := smt.Start(t.Context(), smt.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer z3.Close()
	m := term.NewManager()
	tr := symbolic.New(m, overlaid(d.Last().Definitions, defs))
	for _, a := range d.Last().Assumptions {
		sat, err := z3.Check(m.Not(tr.Holds(a.Cond, symbolic.Env{}.With(a.Vars, tr.Fresh(a.Vars...)))))
		if err != nil {
			t.Fatal(err)
		}
		if sat {
			list = append(list, a)
		}
	}
	return list
}

// checkTables compares each way to read the new tables with the interpreter, and the delta with the old tables.
func checkTables(t *testing.T, before, after *Snapshot, delta *Delta, oracle *interp.Machine, funcs []*tree.Func) {
	t.Helper()
	spelled := interp.New(after.Design(), 0, after.Definitions())
	for _, f := range funcs {
		all := []tree.Value{nil}
		for range f.Params {
			var longer []tree.Value
			for i := range uint64(17 * len(all)) {
				longer = append(longer, append(slices.Clip(all[i/17]), probe(i%17)))
			}
			all = longer
		}
		for _, args := range all {
			want, err := oracle.Call(f, args)
			listed, _ := spelled.Call(f, args)
			if got, _ := after.Table(f).Lookup(args); err != nil || !slices.Equal(got, want) || !slices.Equal(listed, want) {
				t.Fatalf("%s%v is %v, and %v by its listed rows; want %v (%v)", f.Name, args, got, listed, want, err)
			}
			if old, _ := before.Table(f).Lookup(args); slices.Equal(old, want) {
				continue
			}
			d := delta.Rows(f)
			explained := d == nil
			if d != nil {
				for _, r := range slices.Concat(d.Removed, d.Added) {
					explained = explained || slices.EqualFunc(r.Keys, args, tree.Key.Matches)
				}
			}
			if !explained || !slices.Contains(delta.Changed, f) {
				t.Fatalf("%s%v changed, and the delta does not say so", f.Name, args)
			}
		}
	}
}

func TestUpdateSequencesAgreeWithFreshChecksAndZ3(t *testing.T) {
	counts := map[string]int{}
	for seed := range 7 * *rounds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { runSequence(t, seed, counts) })
	}
	if t.Log(counts); !t.Failed() && min(counts["accepted"], counts["violating"], counts["faulty"]) < 15 {
		t.Errorf("the updates are too one-sided: %v", counts)
	}
}

func runSequence(t *testing.T, seed uint64, counts map[string]int) {
	u, text := updater{Rand: rand.New(rand.NewPCG(seed, 4))}, sequenceFunctions
	// Seven seeds use every assumption.
	for _, i := range []int{2 * int(seed), 2*int(seed) + 1, u.IntN(100), u.IntN(100)} {
		text += "assume " + sequenceAssumptions[i%len(sequenceAssumptions)] + "\n"
	}
	d, now := parse(t, text), model{}
	for _, f := range d.Last().Funcs {
		if d.Last().Definitions[f] == nil {
			u.funcs, now[f] = append(u.funcs, f), *rowsOf(f)
		}
	}
	s, err := New(d, 0, now.definitions(false))
	if err != nil {
		t.Fatal(err)
	}
	for step := range 45 {
		changes := u.batch(now)
		next, delta, report, err := s.Update(t.Context(), changes)
		want, sound := now.after(changes)
		if _, refused := errors.AsType[diag.List](err); refused == sound || sound && err != nil {
			t.Fatalf("step %d: the batch is sound: %v, but the error is %v", step, sound, err)
		}
		if !sound {
			counts["faulty"]++
			continue
		}
		fresh, err := New(d, 0, want.definitions(false))
		if err != nil {
			t.Fatalf("step %d: %v", step, err)
		}
		ordered := want.definitions(true)
		got, afresh, proved := broken(t, report), broken(t, validate(t, fresh)), brokenForZ3(t, d, ordered)
		if !slices.Equal(got, proved) || !slices.Equal(afresh, proved) || (next == nil) != (len(proved) > 0) {
			t.Fatalf("step %d: the update breaks %d assumptions, a fresh check %d, and Z3 %d\n%s", step, len(got), len(afresh), len(proved), text)
		}
		oracle := interp.New(d, 0, ordered)
		for _, v := range report.Violated {
			for _, w := range v.Witnesses {
				if holds, err := oracle.Eval(v.Assumption.Cond, interp.Bind(v.Assumption.Vars, w.Values)); err != nil || !holds[0].IsZero() {
					t.Fatalf("step %d: %v is no witness (%v)", step, w.Values, err)
				}
			}
		}
		if next == nil {
			counts["violating"]++
			continue
		}
		checkTables(t, s, next, delta, oracle, u.funcs)
		counts["accepted"]++
		s, now = next, want
	}
}
