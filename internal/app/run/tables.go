package run

import (
	"fmt"
	"slices"

	"coconet/internal/app/machine"
	"coconet/internal/flow"
)

// tables is what one switch should hold.
type tables struct {
	*layout
	contents flow.Contents
	// Two rules that differ can share an entry, as when one also tests what the
	// other's fields imply. They tie, so either may act, but it stays while one does.
	claims map[flow.Key][]claim
	before flow.Contents // of the keys in touched, as of the last delta
	// touched is the keys that have been written since then.
	touched map[flow.Key]bool
}

// claim is a rule's entry. rule is its match, since the key has its priority.
type claim struct {
	rule  string
	entry flow.Entry
}

func newTables(l *layout) *tables {
	return &tables{l, flow.NewContents(), map[flow.Key][]claim{}, flow.NewContents(), map[flow.Key]bool{}}
}

// change installs a rule, or removes it.
func (t *tables) change(r machine.Rule, install bool) {
	id := fmt.Sprint(r.HasIn, r.In, r.Has, r.Packet)
	for _, e := range t.entries(r) {
		claims := slices.DeleteFunc(t.claims[e.Key], func(c claim) bool { return c.rule == id })
		if install {
			claims = append(claims, claim{id, e})
		}
		if t.touch(e.Key); len(claims) == 0 {
			delete(t.claims, e.Key)
			delete(t.contents.Entries, e.Key)
		} else {
			t.claims[e.Key], t.contents.Entries[e.Key] = claims, claims[len(claims)-1].entry
		}
	}
}

// open lets packets in.
func (t *tables) open() {
	for _, e := range t.fixed() {
		t.touch(e.Key)
		t.contents.Entries[e.Key] = e
	}
}

func (t *tables) touch(key flow.Key) {
	if old, there := t.contents.Entries[key]; there && !t.touched[key] {
		t.before.Entries[key] = old
	}
	t.touched[key] = true
}

// delta is the change since the last call.
func (t *tables) delta() flow.Delta {
	after := flow.NewContents()
	for key := range t.touched {
		if e, there := t.contents.Entries[key]; there {
			after.Entries[key] = e
		}
	}
	d := flow.Diff(t.before, after)
	t.before, t.touched = flow.NewContents(), map[flow.Key]bool{}
	return d
}
