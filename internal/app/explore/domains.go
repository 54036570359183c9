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
	scalars     map[scope][]word.Word
	cabling     map[*sort][]word.Word
	// As they were when the search began. A topology invariant speaks only of the switches, ports and hosts that are there.
	values, ofTopology map[*tree.Var][]tree.Value
	grown              bool
}

// scope is the leaves of variables that range alike.
type scope struct {
	*sort
	ofNetwork bool // they are switches, ports or hosts, and take no values but those that occur
}

func key(v tree.Value) string {
	var b []byte
	for _, w := range v {
		b = binary.AppendUvarint(binary.AppendUvarint(b, w.Hi), w.Lo)
	}
	return string(b)
}

func (x *explorer) newDomains() (*domains, error) {
	u := x.uses
	d := &domains{uses: u, known: map[string]bool{}, scalars: map[scope][]word.Word{}, cabling: map[*sort][]word.Word{}}
	for _, o := range x.offers {
		d.addPacket(o.packet)
	}
	for s, values := range x.net.constants(u) {
		d.cabling[s] = values
	}
	for _, v := range u.order {
		if v.Type.Equal(x.program.Packet) {
			d.overPackets = true
			continue
		}
		for i, leaf := range v.Type.Leaves {
			s, values := d.scope(v, i), d.cabling[u.named(leaf.Type)]
			if !s.ofNetwork {
				var err error
				if values, err = x.standIns(v, s.sort); err != nil {
					return nil, err
				}
			}
			list := d.scalars[s]
			for _, w := range values {
				if !slices.Contains(list, w) {
					list = append(list, w)
				}
			}
			d.scalars[s] = list
		}
	}
	return d, nil
}

func (d *domains) scope(v *tree.Var, leaf int) scope {
	_, ofNetwork := d.cabling[d.named(v.Type.Leaves[leaf].Type)]
	return scope{d.bound[v][leaf].root(), ofNetwork}
}

// standIns is values for a leaf of v that, with those a search meets, stand for all of its type.
// Where none do, nothing can be said to hold, and it is an error if a check could fail for that reason.
func (x *explorer) standIns(v *tree.Var, s *sort) (values []word.Word, _ error) {
	if s.width <= app.MaxUnguardedBits {
		for n := range uint64(1) << s.width {
			values = append(values, word.Of(n))
		}
		return values, nil
	}
	n := 1
	if s.paired || s.opaque || x.polarity.identifies {
		// Beyond those that packets carry, each variable can have one to itself.
		if n = x.Samples + 1; !x.polarity.guarded[v] {
			n = x.Samples + x.uses.variablesOf(s)
		}
	}
	values, more := x.uses.samples(s, n)
	if !x.uses.full && (x.polarity.guarded[v] || !more || !s.opaque && !s.ordered) {
		return values, nil
	}
	why := undecided(v.Span, "quantifier-range", "cannot list the values of %s that matter, since it meets a computed value or is ordered against another", v.Name).
		Notef("help", "give it a type of at most %d bits, or take its values from a relation", app.MaxUnguardedBits)
	if x.polarity.witnesses[v] {
		return nil, why
	}
	x.doubt(why)
	return append(values, word.Ones(s.width)), nil
}

// fix settles the values of every variable for one search.
func (d *domains) fix() error {
	d.values, d.ofTopology, d.grown = map[*tree.Var][]tree.Value{}, map[*tree.Var][]tree.Value{}, false
	for _, v := range d.order {
		if v.Type.Equal(d.program.Packet) {
			d.values[v], d.ofTopology[v] = d.packets, d.packets
			continue
		}
		var lists, cabled [][]word.Word
		for i, leaf := range v.Type.Leaves {
			s := d.scope(v, i)
			if lists, cabled = append(lists, d.scalars[s]), append(cabled, d.scalars[s]); s.ofNetwork {
				cabled[i] = d.cabling[d.named(leaf.Type)]
			}
		}
		var ok bool
		if d.values[v], ok = product(lists, maxDomain); !ok {
			return undecided(v.Span, "quantifier-range", "%s has more than %d values to try", v.Name, maxDomain)
		}
		d.ofTopology[v], _ = product(cabled, maxDomain)
	}
	return nil
}

func (d *domains) of(v *tree.Var) []tree.Value         { return d.values[v] }
func (d *domains) inTopology(v *tree.Var) []tree.Value { return d.ofTopology[v] }

func (d *domains) addPacket(p tree.Value) {
	if k := key(p); !d.known[k] {
		d.known[k], d.packets, d.grown = true, append(d.packets, p), d.grown || d.overPackets
	}
}

func (d *domains) notePacket(p tree.Value) {
	d.addPacket(p)
	for i, s := range d.fields {
		d.note(s, p[i])
	}
}

func (d *domains) note(s *sort, w word.Word) {
	for _, s := range []scope{{s.root(), false}, {s.root(), true}} {
		if values, ok := d.scalars[s]; ok && !slices.Contains(values, w) {
			d.scalars[s], d.grown = append(values, w), true
		}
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
		for i, s := range d.fields {
			if m.Rule.Has[i] {
				d.note(s, m.Rule.Packet[i])
			}
		}
	}
}
