package explore

import (
	"encoding/binary"
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const maxDomain = 1 << 16

// domains is what the variables of checks range over. A search that comes upon
// a value outside them adds it, and has to start again.
type domains struct {
	*uses
	packets     []tree.Value
	known       map[string]bool // the keys of packets
	overPackets bool            // a check has a variable of type Packet
	scalars     map[*sort][]word.Word
	values      map[*tree.Var][]tree.Value // as they were when the search began
	grown       bool
}

func key(v tree.Value) string {
	var b []byte
	for _, w := range v {
		b = binary.AppendUvarint(binary.AppendUvarint(b, w.Hi), w.Lo)
	}
	return string(b)
}

func (x *explorer) newDomains() *domains {
	u := x.uses
	d := &domains{uses: u, known: map[string]bool{}, scalars: map[*sort][]word.Word{}}
	for _, o := range x.offers {
		d.addPacket(o.packet)
	}
	ofNetwork := map[*sort][]word.Word{}
	for s, values := range x.net.constants(u) {
		ofNetwork[s.root()] = values
	}
	for _, v := range u.order {
		if v.Type.Equal(x.program.Packet) {
			d.overPackets = true
			continue
		}
		for i, s := range u.bound[v] {
			s = s.root()
			values, isNetwork := ofNetwork[s]
			inPacket := s != u.hosts.root() && slices.ContainsFunc(u.fields, func(f *sort) bool { return f.root() == s })
			switch {
			case isNetwork && (!inPacket || u.named(v.Type.Leaves[i].Type) != nil):
			case s.width <= app.MaxUnguardedBits:
				for n := range uint64(1) << s.width {
					values = append(slices.Clip(values), word.Of(n))
				}
			default:
				// One value more than packets carry, so that some value is in no relation.
				var coverage Coverage
				if values, coverage = u.samples(s, x.Samples+1); coverage == Partial || u.full {
					x.doubt(undecided(v.Span, "quantifier-range", "cannot list the values of %s that matter, since it meets a computed value", v.Name).
						Notef("help", "give it a type of at most %d bits, or do without it", app.MaxUnguardedBits))
				}
			}
			for _, w := range values {
				if !slices.Contains(d.scalars[s], w) {
					d.scalars[s] = append(d.scalars[s], w)
				}
			}
		}
	}
	return d
}

// fix settles the values of every variable for one search.
func (d *domains) fix() error {
	d.values, d.grown = map[*tree.Var][]tree.Value{}, false
	for _, v := range d.order {
		if v.Type.Equal(d.program.Packet) {
			d.values[v] = d.packets
			continue
		}
		var lists [][]word.Word
		for _, s := range d.bound[v] {
			lists = append(lists, d.scalars[s.root()])
		}
		var ok bool
		if d.values[v], ok = product(lists, maxDomain); !ok {
			return undecided(v.Span, "quantifier-range", "%s has more than %d values to try", v.Name, maxDomain)
		}
	}
	return nil
}

func (d *domains) of(v *tree.Var) []tree.Value { return d.values[v] }

func (d *domains) addPacket(p tree.Value) {
	if k := key(p); !d.known[k] {
		d.known[k], d.packets, d.grown = true, append(d.packets, p), d.grown || d.overPackets
	}
}

func (d *domains) notePacket(p tree.Value) {
	d.addPacket(p)
	for i, s := range d.fields {
		if s.root() != d.hosts.root() {
			d.note(s, p[i])
		}
	}
}

func (d *domains) note(s *sort, w word.Word) {
	if values, ok := d.scalars[s.root()]; ok && !slices.Contains(values, w) {
		d.scalars[s.root()], d.grown = append(values, w), true
	}
}

func (d *domains) noteState(s *machine.State) {
	for _, state := range d.program.State {
		f := state.Func
		types := []*tree.Type{}
		for _, v := range f.Params {
			types = append(types, v.Type)
		}
		for _, entry := range s.Entries(f) {
			leaves, sorts := slices.Concat(entry.Args, entry.Value), d.columns[f]
			for _, t := range append(types, f.Result) {
				n := len(t.Leaves)
				if t.Equal(d.program.Packet) {
					d.notePacket(leaves[:n:n])
				} else {
					for i := range n {
						d.note(sorts[i], leaves[i])
					}
				}
				leaves, sorts = leaves[n:], sorts[n:]
			}
		}
	}
}

func (d *domains) noteMessage(m machine.Message) {
	switch m.Kind {
	case machine.Forward:
		d.notePacket(m.Packet)
		d.note(d.ports, word.Of(uint64(m.In)))
		d.note(d.ports, word.Of(uint64(m.Out)))
	case machine.Barrier:
		d.note(d.barriers, word.Of(uint64(m.ID)))
	default:
		d.note(d.ports, word.Of(uint64(m.Rule.In)))
		d.note(d.ports, word.Of(uint64(m.Rule.Out)))
		d.note(d.priorities, word.Of(uint64(m.Rule.Priority)))
	}
}
