package flowgen

import (
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// layout says where a switch keeps what one table tells a later one.
type layout struct {
	slots map[int]flow.Bits
	coded map[int]bool // the slot holds the index of its value, which takes fewer bits
	// OpenFlow cannot match the absence of a header, so the first table notes its presence.
	present map[wire.Header]flow.Bits
	// A move reads a copy that the first table makes, so no write can come before it.
	saved map[int]flow.Bits
}

// usage is what a pipeline asks of a layout. Stages count from 1, as their tables do.
type usage struct {
	set, lastTest   map[int]int // the stages of each slot
	masked          map[int]bool
	absent, written [wire.NumHeaders]bool // headers whose absence is tested, and those that are written
	moved           map[int]diag.Span
	// A field that takes no mask is matched value by value. Where that would take
	// more than maxListed extra rules, its leaf is matched in a saved copy instead.
	listed   map[int]int
	mirrored map[int]bool
}

const (
	maxListed = 1024
	// A switch without moves has no other way, so it may list all the values of a port number.
	maxListedWithoutMoves = 1 << 16
)

// countListed adds the rules that a cube takes to each leaf that is a cause of them.
func (t *translator) countListed(u *usage, cube diagram.Cube, at diag.Span) error {
	rules := 1
	var causes []int
	for _, test := range cube {
		if i, ok := t.Leaf(test.Var); ok && t.binding.Leaves[i].Kind == wire.Bits {
			leaf := t.binding.Leaves[i]
			if n := flow.Field(leaf.Fields[0]).Listed(test.Mask, t.standard); n > 1 {
				rules, causes = min(rules*n, 2*maxListedWithoutMoves), append(causes, i)
			}
		}
	}
	for _, i := range causes {
		switch u.listed[i] += rules - 1; {
		case t.standard && u.listed[i] > maxListedWithoutMoves:
			return t.lacking(at, "test ranges or slices of "+t.binding.Leaves[i].Path+" in so few rules as a switch holds")
		case !t.standard && u.listed[i] > maxListed:
			u.mirrored[i], u.moved[i] = true, t.Vars[pipeline.LeafVar(i)].At
		}
	}
	return nil
}

func (t *translator) usage() (*usage, error) {
	u := &usage{
		set: map[int]int{}, lastTest: map[int]int{}, masked: map[int]bool{},
		moved: map[int]diag.Span{}, listed: map[int]int{}, mirrored: map[int]bool{},
	}
	for i := 0; t.Decider != nil && i < len(t.Decider.Written); i++ {
		leaf := t.Decider.Written[i]
		if err := t.binding.Need(leaf, t.Node.Decl.Span); err != nil {
			return nil, err
		}
		for _, h := range headersOf(t.binding.Leaves[leaf]) {
			u.written[h] = true
		}
	}
	for i, stage := range t.Stages {
		if stage.Direct != nil {
			t.reserve(u, stage.Direct, i+1)
		}
		for _, r := range stage.Rules {
			at := stage.Source(r.Leaf)
			if err := t.countListed(u, r.Cube, at); err != nil {
				return nil, err
			}
			for _, test := range r.Cube {
				u.lastTest[test.Var] = i + 1
				u.masked[test.Var] = u.masked[test.Var] || test.Mask != word.Ones(t.Vars[test.Var].Width)
				if leaf, ok := t.Leaf(test.Var); ok {
					if err := t.binding.Need(leaf, t.Vars[test.Var].At); err != nil {
						return nil, err
					}
					for _, h := range headersOf(t.binding.Leaves[leaf]) {
						u.absent[h] = u.absent[h] || test.Bits.IsZero() && h != wire.VLAN && !t.always(h)
					}
				}
			}
			for _, set := range r.Leaf.Sets {
				u.set[set.Var] = i + 1
			}
			for _, w := range writesOf(r.Leaf) {
				if err := t.binding.Need(w.Leaf, at); err != nil {
					return nil, err
				}
				for _, h := range headersOf(t.binding.Leaves[w.Leaf]) {
					u.written[h] = true
				}
				for _, m := range w.Moves {
					if err := t.checkMove(w, m, at); err != nil {
						return nil, err
					}
					if !stays(w, m) {
						u.moved[m.Leaf] = at
					}
				}
			}
		}
	}
	return u, nil
}

func (t *translator) checkMove(w pipeline.Write, m pipeline.Move, at diag.Span) error {
	from, to := t.binding.Leaves[m.Leaf], t.binding.Leaves[w.Leaf]
	switch {
	case from.Kind == wire.Valid || t.binding.Removable(to):
		return diag.Errorf(at, "unsupported-copy", "OpenFlow cannot give %s so many bits of %s in a packet that is sent here", to.Path, from.Path).
			Notef("help", "write the whole of it with a constant, or with the result of a function")
	case t.standard && stays(w, m):
		return t.lacking(at, "write a part of the field that holds "+to.Path)
	case t.standard:
		return t.lacking(at, "copy "+from.Path+" to "+to.Path)
	}
	return t.binding.Need(m.Leaf, at)
}

// stays reports whether a move leaves its bits where they are.
func stays(w pipeline.Write, m pipeline.Move) bool { return m.Leaf == w.Leaf && m.From == m.To }

func writesOf(e *pipeline.Effect) []pipeline.Write {
	writes := slices.Clip(e.Writes)
	for _, c := range copiesOf(e) {
		writes = append(writes, c.Writes...)
	}
	return writes
}

func copiesOf(e *pipeline.Effect) []pipeline.Copy {
	if e.Output == nil {
		return e.Copies
	}
	return append(slices.Clip(e.Copies), *e.Output)
}

// headersOf lists the headers that a bound leaf can be in.
func headersOf(leaf wire.Leaf) []wire.Header {
	if leaf.Kind == wire.Valid {
		return []wire.Header{leaf.Header}
	}
	headers := make([]wire.Header, len(leaf.Fields))
	for i, f := range leaf.Fields {
		headers[i] = f.Header()
	}
	return headers
}

// packing is how much room a slot gets.
type packing uint8

const (
	byType  packing = iota // no change of configuration moves another slot
	byValue                // as much as its greatest value needs
	byIndex                // as much as the index of a value needs, which a new value renumbers
)

// arrange takes the loosest packing that fits the metadata, and last of all
// registers. A single table keeps no state, so there those cost nothing.
func (t *translator) arrange(u *usage) (l *layout, err error) {
	for _, p := range []packing{byType, byValue, byIndex} {
		if l, err = t.place(u, p, flow.Metadata); err == nil {
			return l, nil
		}
	}
	if t.standard && t.hardware.Profile != project.SingleTable {
		return nil, err
	}
	return t.place(u, byIndex, flow.Register+flow.Registers-1)
}

// place keeps slots in the fields from Metadata up to last.
func (t *translator) place(u *usage, p packing, last flow.Field) (*layout, error) {
	l := &layout{map[int]flow.Bits{}, map[int]bool{}, map[wire.Header]flow.Bits{}, map[int]flow.Bits{}}
	stores, end := storage{}, len(t.Stages)+1
	full := func(at diag.Span) error {
		return diag.Errorf(at, "too-much-state", "a switch has no room to keep this beside its other results")
	}
	for h := range wire.NumHeaders {
		if u.absent[h] {
			l.present[h], _ = stores.take(flow.Metadata, flow.Metadata, 1, 0, end)
		}
	}
	var ok bool
	for _, leaf := range slices.Sorted(maps.Keys(u.moved)) {
		if l.saved[leaf], ok = stores.take(flow.Register, flow.Register+flow.Registers-1, t.binding.Leaves[leaf].Width, 0, end); !ok {
			return nil, full(u.moved[leaf])
		}
	}
	slots := slices.Sorted(maps.Keys(u.set))
	slices.SortStableFunc(slots, func(a, b int) int { return u.set[a] - u.set[b] })
	for _, v := range slots {
		if u.lastTest[v] == 0 {
			continue
		}
		width := t.Vars[v].Width
		if l.coded[v] = p == byIndex && !u.masked[v]; l.coded[v] {
			width = word.Of(uint64(len(t.Vars[v].Range) - 1)).Len()
		} else if p == byType {
			width = max(width, t.Vars[v].Typed)
		}
		if l.slots[v], ok = stores.take(flow.Metadata, last, width, u.set[v], u.lastTest[v]); !ok {
			return nil, full(t.Stages[u.set[v]-1].At)
		}
	}
	return l, nil
}

// storage has, for each bit of each field, the last table that reads it.
type storage map[flow.Field]*[word.MaxWidth]int

// take finds bits to write in one table and read up to another. A table may write what it is the last to read.
func (s storage) take(first, last flow.Field, width, written, read int) (flow.Bits, bool) {
	for f := first; f <= last; f++ {
		if s[f] == nil {
			s[f] = new([word.MaxWidth]int)
		}
		for lo := 0; lo+width <= f.Width(); lo++ {
			if run := s[f][lo : lo+width]; slices.Max(run) <= written {
				for i := range run {
					run[i] = read
				}
				return flow.Bits{Field: f, Lo: lo, Width: width}, true
			}
		}
	}
	return flow.Bits{}, false
}

// stored is how a slot holds one of its values.
func (t *translator) stored(slot int, value word.Word) word.Word {
	if !t.coded[slot] {
		return value
	}
	i, _ := slices.BinarySearchFunc(t.Vars[slot].Range, value, word.Word.Cmp)
	return word.Of(uint64(i))
}

// store adds to in that some bits get a value.
func store(in *flow.Instructions, to flow.Bits, value word.Word) {
	if to.Field == flow.Metadata {
		in.Metadata, in.MetadataMask = in.Metadata|value.Lo<<to.Lo, in.MetadataMask|word.Ones(to.Width).Lo<<to.Lo
	} else {
		in.Apply = append(in.Apply, flow.Set{To: to, Value: value})
	}
}

// reserve makes room for any row that a direct stage may be given.
func (t *translator) reserve(u *usage, d *pipeline.Direct, stage int) {
	for _, v := range d.Tests {
		u.lastTest[v], u.masked[v] = stage, true
		if leaf, ok := t.Leaf(v); ok {
			for _, h := range headersOf(t.binding.Leaves[leaf]) {
				u.absent[h] = u.absent[h] || h != wire.VLAN && !t.always(h)
			}
		}
	}
}
