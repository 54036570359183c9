package explore

import (
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const maxPackets = 4096

// Coverage says how well the values tried for a field stand for all the others.
type Coverage string

const (
	Exact   Coverage = "exact"   // any other value behaves as one of them does
	Sampled Coverage = "sampled" // each class has some values, but the program or a check could tell more of them apart
	Partial Coverage = "partial" // the classes are unknown, so nothing can be said to hold
)

// Field is a leaf of Packet, and the values that hosts put in it.
type Field struct {
	Name     string   `json:"name"`
	Values   []string `json:"values"`
	Coverage Coverage `json:"coverage"`
}

// classes splits the values of s so that no test separates two of one class. It gives up past maxPackets.
func (u *uses) classes(s *sort) []set {
	s = s.root()
	parts, tests := []set{every}, s.tests
	if s.opaque && s.width <= app.MaxUnguardedBits {
		tests = u.identity(s.width)
	}
	for _, test := range tests {
		var finer []set
		for _, part := range parts {
			finer = append(finer, u.and(part, test), u.and(part, u.not(test)))
		}
		if parts = slices.DeleteFunc(finer, func(s set) bool { return s == none }); len(parts) > maxPackets {
			u.full = true
			break
		}
	}
	return parts
}

// samples is up to n values of each class of s, and whether s has more.
func (u *uses) samples(s *sort, n int) (values []word.Word, more bool) {
	s = s.root()
	zero := u.only(word.Word{}, s.width)
	for _, class := range u.classes(s) {
		for i := 0; i < n && class != none; i++ {
			from := class
			if rest := u.and(class, u.not(zero)); rest != none && s == u.hosts.root() {
				from = rest // zero makes a poor example of an address
			}
			w := u.least(from)
			values, class = append(values, w), u.and(class, u.not(u.only(w, s.width)))
		}
		more = more || class != none
	}
	slices.SortFunc(values, word.Word.Cmp)
	return values, more
}

// fieldValues is one value of each class of a field, or up to n of each if the program can tell them apart.
func (x *explorer) fieldValues(s *sort, n int) ([]word.Word, Coverage) {
	if s = s.root(); !s.paired && !s.opaque {
		n = 1
	}
	switch values, more := x.uses.samples(s, n); {
	case more && s.opaque:
		return values, Partial
	case more && (s.paired || x.polarity.identifies):
		return values, Sampled
	default:
		return values, Exact
	}
}

// makeTwins has hosts send packets that differ in nothing that the program tests. Each further field
// would multiply the packets, so it takes one, and any between which the program moves values.
func (u *uses) makeTwins() {
	var widest *sort
	seen, done := map[*sort]bool{}, false
	for _, s := range u.fields {
		if s = s.root(); s == u.hosts.root() {
			continue
		}
		if seen[s] { // fields share a sort if values move between them
			s.paired = true
		}
		seen[s] = true
		if _, more := u.samples(s, 1); more && (widest == nil || s.width > widest.width) {
			widest = s
		}
		done = done || s.paired && s.width > 1
	}
	if widest != nil && !done {
		widest.paired = true
	}
}

// offer is a packet that a host may send.
type offer struct {
	host   int
	packet tree.Value
}

// traffic picks the packets that stand for all that hosts can send.
func (x *explorer) traffic() error {
	p, u := x.program, x.uses
	if x.polarity.identifies {
		u.makeTwins()
	}
	values := make([][]word.Word, len(u.fields))
	for i, s := range u.fields {
		field := Field{Name: strings.TrimPrefix(p.Packet.Leaves[i].Path, ".")}
		switch {
		case i == p.Src && !x.Forge:
			values[i], field.Coverage = x.net.addresses(), Exact
		case i == p.Src || i == p.Dst:
			// Each host is a class of its own, so only strangers are ever left out.
			if values[i], field.Coverage = x.fieldValues(s, max(1, x.Samples-1)); field.Coverage == Partial {
				field.Coverage = Sampled
			}
		default:
			if values[i], field.Coverage = x.fieldValues(s, x.Samples); field.Coverage == Partial {
				x.doubt(undecided(s.root().why, "packet-classes", "cannot find the classes of the field %s, which meets a computed value here", field.Name).
					Notef("help", "compare the field with constants, ranges, masks or stored values, or compute with at most %d bits of it", app.MaxUnguardedBits))
			}
		}
		for _, w := range values[i] {
			field.Values = append(field.Values, x.net.scalar(p.Packet.Leaves[i], w))
		}
		x.report.Fields = append(x.report.Fields, field)
	}
	for h, host := range x.net.Hosts {
		own := slices.Clone(values)
		if !x.Forge {
			own[p.Src] = host.Address
			own[p.Dst] = slices.DeleteFunc(slices.Clone(values[p.Dst]), func(w word.Word) bool { return w == host.Address[0] })
		}
		packets, ok := product(own, maxPackets-len(x.offers))
		if !ok || u.full {
			return undecided(diag.Span{}, "packet-classes", "the program tells more than %d kinds of packet apart, or tests a field in too intricate a way", maxPackets).
				Notef("help", "test fewer fields, or lower --samples")
		}
		for _, packet := range packets {
			x.offers = append(x.offers, offer{h, packet})
		}
	}
	return nil
}

// product lists every way to take one word from each list, unless there are more than limit.
func product(lists [][]word.Word, limit int) ([]tree.Value, bool) {
	all := []tree.Value{nil}
	for _, list := range lists {
		if len(all)*len(list) > limit {
			return nil, false
		}
		var longer []tree.Value
		for _, start := range all {
			for _, w := range list {
				longer = append(longer, append(slices.Clip(start), w))
			}
		}
		all = longer
	}
	return all, true
}
