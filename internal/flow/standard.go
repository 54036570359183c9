package flow

import (
	"cmp"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/wire"
)

// UsesRegisters is the Extension of a switch that needs no other.
const UsesRegisters = "keep this much state"

// Extension says what s does that OpenFlow 1.3 lacks, and where. It is empty if
// s is standard, but for matching fragments, which a setting of the switch can replace.
func (s *Switch) Extension() (at diag.Span, what string) {
	for _, t := range s.Tables {
		for _, r := range t.Rules {
			if found := cmp.Or(extensionOf(r.Match), s.extensionIn(r.Apply), s.extensionIn(r.Write)); found != "" {
				return r.At, found
			}
			if cube := r.Match.cube; what == "" && len(cube) > 0 && cube[len(cube)-1].Var >= int(Register) {
				at, what = r.At, UsesRegisters
			}
		}
	}
	return at, what
}

func extensionOf(m Match) string {
	for _, t := range m.cube {
		switch f := Field(t.Var); {
		case f.isTTL():
			return "test a TTL or hop limit"
		case t.Mask.OnesCount() < f.Width() && !f.takesMask(true):
			return "mask " + names[f]
		}
	}
	return ""
}

func (s *Switch) extensionIn(actions []Action) string {
	for _, action := range actions {
		switch a := action.(type) {
		case Move:
			return "copy one field to another"
		case Set:
			switch f := a.To.Field; {
			case f >= Register: // a later match finds it
			case f.isTTL():
				return "write a TTL or hop limit"
			case a.To.Width < f.Width():
				return "write a part of " + names[f]
			}
		case ToGroup:
			if what := s.extensionIn(slices.Concat(s.group(a.ID).Buckets...)); what != "" {
				return what
			}
		}
	}
	return ""
}

func (f Field) isTTL() bool { return f == Field(wire.IPv4TTL) || f == Field(wire.IPv6HopLimit) }
