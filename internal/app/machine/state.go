package machine

import (
	"encoding/binary"
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// State is the values of a program's relations and variables. Any number of
// goroutines may read one that none changes.
type State struct {
	program *app.Program
	tables  map[*tree.Func]*table
	before  []Change // what the last Handle wrote over, oldest first
}

// Clone is a copy that shares nothing that can change.
func (s *State) Clone() *State {
	c := &State{program: s.program, tables: make(map[*tree.Func]*table, len(s.tables))}
	for f, t := range s.tables {
		c.tables[f] = &table{entries: maps.Clone(t.entries)}
		c.tables[f].index()
	}
	return c
}

// Key is equal for two states of a program just if they are.
func (s *State) Key() string {
	var key []byte
	for _, state := range s.program.State {
		entries := s.Entries(state.Func)
		key = binary.AppendUvarint(key, uint64(len(entries)))
		for _, e := range entries {
			key = appendValue(appendValue(key, e.Args), e.Value)
		}
	}
	return string(key)
}

// Entries lists where f is not zero, by rising arguments. An owned function has none.
func (s *State) Entries(f *tree.Func) []Change {
	t := s.tables[f]
	if t == nil {
		return nil
	}
	return slices.SortedFunc(maps.Values(t.entries), func(a, b Change) int { return compare(a.Args, b.Args) })
}

// Set gives one entry of a relation or a variable its value.
func (s *State) Set(f *tree.Func, args, value tree.Value) { s.tables[f].set(Change{f, args, value}) }

// Changed lists the entries to which the last Handle gave another value, in the order of their first writes.
func (s *State) Changed() (changes []Change) {
	type entry struct {
		f    *tree.Func
		args string
	}
	seen := map[entry]bool{}
	for _, old := range s.before {
		e, now := entry{old.Func, keyOf(old.Args)}, s.get(old.Func, old.Args)
		if !seen[e] && !slices.Equal(now, old.Value) {
			changes = append(changes, Change{old.Func, old.Args, now})
		}
		seen[e] = true
	}
	return changes
}

// Undo takes back what the last Handle did to s.
func (s *State) Undo() {
	for _, c := range slices.Backward(s.before) {
		s.tables[c.Func].set(c)
	}
	s.before = nil
}

func (s *State) get(f *tree.Func, args tree.Value) tree.Value {
	if e, ok := s.tables[f].entries[keyOf(args)]; ok {
		return e.Value
	}
	return f.Result.Zero()
}

func (s *State) write(c Change) {
	s.before = append(s.before, Change{c.Func, c.Args, s.get(c.Func, c.Args)})
	s.tables[c.Func].set(c)
}

// indexFrom is the size at which a scan of a table costs more than keeping an index.
const indexFrom = 32

// table is the entries of a function that are not zero.
type table struct {
	entries map[string]Change
	byLeaf  map[leaf]map[string]bool // keys of entries; nil while the table is small
}

// leaf is a value at a position among the leaves of the arguments.
type leaf struct {
	position int
	value    word.Word
}

func newTable() *table { return &table{entries: map[string]Change{}} }

func (t *table) set(c Change) {
	key := keyOf(c.Args)
	if slices.ContainsFunc(c.Value, func(w word.Word) bool { return !w.IsZero() }) {
		t.entries[key] = c
		if t.byLeaf == nil {
			t.index()
		} else {
			t.note(key, c.Args)
		}
		return
	}
	delete(t.entries, key)
	for i, w := range c.Args {
		at := leaf{i, w}
		if delete(t.byLeaf[at], key); len(t.byLeaf[at]) == 0 {
			delete(t.byLeaf, at)
		}
	}
}

func (t *table) index() {
	if len(t.entries) >= indexFrom {
		t.byLeaf = map[leaf]map[string]bool{}
		for key, e := range t.entries {
			t.note(key, e.Args)
		}
	}
}

func (t *table) note(key string, args tree.Value) {
	for i, w := range args {
		at := leaf{i, w}
		if t.byLeaf[at] == nil {
			t.byLeaf[at] = map[string]bool{}
		}
		t.byLeaf[at][key] = true
	}
}

// matching lists the arguments of the entries that have all the leaves, in no order.
func (t *table) matching(leaves []leaf) []tree.Value {
	keys := maps.Keys(t.entries)
	if t.byLeaf != nil && len(leaves) > 0 {
		rarest := slices.MinFunc(leaves, func(a, b leaf) int { return len(t.byLeaf[a]) - len(t.byLeaf[b]) })
		keys = maps.Keys(t.byLeaf[rarest])
	}
	var found []tree.Value
	for key := range keys {
		args := t.entries[key].Args
		if !slices.ContainsFunc(leaves, func(l leaf) bool { return args[l.position] != l.value }) {
			found = append(found, args)
		}
	}
	return found
}

func keyOf(v tree.Value) string { return string(appendValue(nil, v)) }

func appendValue(b []byte, v tree.Value) []byte {
	for _, w := range v {
		b = binary.AppendUvarint(binary.AppendUvarint(b, w.Hi), w.Lo)
	}
	return b
}

func compare(a, b tree.Value) int { return slices.CompareFunc(a, b, word.Word.Cmp) }
