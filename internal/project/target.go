package project

import (
	"slices"
	"strconv"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// targets is what the target blocks say.
type targets struct {
	seen         []string
	openFlow, p4 []wire.Assignment
	etherTypes   []wire.ShimType
}

func readHeaders(r *reader, to *[]wire.Assignment) func(hcl.Expression) {
	return func(e hcl.Expression) {
		r.pairs(e, func(part string, at diag.Span, value hcl.Expression) {
			field, fieldAt := r.word(value)
			*to = append(*to, wire.Assignment{Part: part, PartAt: at, Field: field, FieldAt: fieldAt})
		})
	}
}

func (t *targets) read(r *reader, name string, at diag.Span, body *hclsyntax.Body) {
	if slices.Contains(t.seen, name) {
		r.errorf(at, "pinned-twice", "there are two blocks for target %s", name)
	}
	switch t.seen = append(t.seen, name); name {
	case "openflow":
		r.body(body, schema{attributes: map[string]func(hcl.Expression){"headers": readHeaders(r, &t.openFlow)}})
	case "p4":
		r.body(body, schema{attributes: map[string]func(hcl.Expression){
			"headers":    readHeaders(r, &t.p4),
			"ethertypes": func(e hcl.Expression) { t.readEtherTypes(r, e) },
		}})
	default:
		r.errorf(at, "bad-setting", "a target is openflow or p4, not %q", name)
	}
}

func (t *targets) readEtherTypes(r *reader, e hcl.Expression) {
	r.pairs(e, func(name string, at diag.Span, value hcl.Expression) {
		text, valueAt := r.word(value)
		n, err := strconv.ParseUint(text, 0, 16)
		given := wire.ShimType{Name: name, EtherType: uint16(n), At: at}
		switch {
		case err != nil || text[0] == '0' && text[min(1, len(text)-1)] != 'x' || wire.IsKnownType(given.EtherType):
			r.errorf(valueAt, "bad-setting", "%s cannot be the EtherType of a new header", text).
				Notef("help", `write one from "0x0600" to "0xffff" that is not that of IP, ARP, MPLS or a tag`)
		case slices.ContainsFunc(t.etherTypes, func(other wire.ShimType) bool { return other.Name == name || other.EtherType == given.EtherType }):
			r.errorf(at, "pinned-twice", "%s or %s is given twice", name, text)
		}
		t.etherTypes = append(t.etherTypes, given)
	})
}

// ForP4 is s with the header bindings for P4 in place of those for OpenFlow.
func (s Settings) ForP4() Settings {
	s.p4 = true
	return s
}

// Bind is where the leaves of the design's Packet live on the wire.
func (s Settings) Bind(design *tree.Design) (*wire.Binding, error) {
	if !s.p4 {
		return wire.BindWith(design.Pkt.Type, slices.Concat(s.Headers, s.targets.openFlow))
	}
	binding, err := wire.BindWith(design.Pkt.Type, slices.Concat(s.Headers, s.targets.p4))
	if err != nil {
		return nil, err
	}
	return binding, binding.AddShims(design.Pkt.Type, s.targets.etherTypes, design.Pkt.Span)
}

// Table says how P4 keeps a function. Zero values ask for the usual.
type Table struct {
	Match string // exact, lpm or ternary
	Size  int
	At    diag.Span
}

// functionTable is a function block, whose name needs the design to be checked.
type functionTable struct {
	Table
	name string
}

func readFunction(r *reader, name string, at diag.Span, body *hclsyntax.Body) functionTable {
	const maxSize = 1 << 24
	f := functionTable{Table{At: at}, name}
	r.body(body, schema{attributes: map[string]func(hcl.Expression){
		"match": func(e hcl.Expression) {
			var at diag.Span
			if f.Match, at = r.word(e); !slices.Contains([]string{"exact", "lpm", "ternary"}, f.Match) {
				r.errorf(at, "bad-setting", "a match is exact, lpm or ternary, not %q", f.Match)
			}
		},
		"size": func(e hcl.Expression) {
			text, at := r.word(e)
			if f.Size, _ = strconv.Atoi(text); f.Size < 1 || f.Size > maxSize || text != strconv.Itoa(f.Size) {
				r.errorf(at, "bad-setting", "a size is a whole number from 1 to %d, not %s", maxSize, text)
			}
		},
	}})
	return f
}

// resolveTables gives each function block to its function.
func (s *Settings) resolveTables(design *tree.Design, blocks []functionTable) (faults diag.List) {
	funcs := design.Last().Funcs
	var names []string
	for _, f := range funcs {
		names = append(names, f.Name)
	}
	s.Tables = map[*tree.Func]Table{}
	for _, b := range blocks {
		i := slices.Index(names, b.name)
		if i < 0 {
			d := diag.Errorf(b.At, "unknown-function", "the design declares no function %s", b.name)
			if meant, ok := diag.Suggest(b.name, names); ok {
				d.Notef("help", "did you mean %s?", meant)
			}
			faults = append(faults, d)
		} else if _, twice := s.Tables[funcs[i]]; twice {
			faults = append(faults, diag.Errorf(b.At, "pinned-twice", "there are two blocks for function %s", b.name))
		} else {
			s.Tables[funcs[i]] = b.Table
		}
	}
	return faults
}
