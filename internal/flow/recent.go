package flow

import (
	"slices"

	"coconet/internal/diag"
)

// Recent keeps the last few large tables that were optimised, since switches
// of one kind often have the same. It is not safe for concurrent use.
type Recent struct{ entries []recentTable }

type recentTable struct {
	given, optimised []Rule
}

const (
	recentTables = 16
	worthKeeping = 64 // rules
)

// optimised is optimiseTable(rules), which must not be written to.
func (r *Recent) optimised(title string, at diag.Span, rules []Rule) ([]Rule, error) {
	if r == nil || len(rules) < worthKeeping {
		return optimiseTable(title, at, rules)
	}
	entry := recentTable{}
	if i := slices.IndexFunc(r.entries, func(e recentTable) bool { return slices.EqualFunc(e.given, rules, sameRule()) }); i >= 0 {
		entry = r.entries[i]
		r.entries = slices.Delete(r.entries, i, i+1)
	} else {
		var err error
		entry.given = slices.Clone(rules)
		if entry.optimised, err = optimiseTable(title, at, rules); err != nil {
			return nil, err
		}
	}
	r.entries = append(r.entries[max(0, len(r.entries)-recentTables+1):], entry)
	return entry.optimised, nil
}

// sameRule compares rules that have no priority yet. It compares each pair of instructions once.
func sameRule() func(a, b Rule) bool {
	equal := map[*Instructions]*Instructions{}
	return func(a, b Rule) bool {
		if a.At != b.At || a.Row != b.Row || !slices.Equal(a.Match.cube, b.Match.cube) {
			return false
		}
		if equal[a.Instructions] != b.Instructions && a.Instructions.String() != b.Instructions.String() {
			return false
		}
		equal[a.Instructions] = b.Instructions
		return true
	}
}
