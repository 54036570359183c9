package p4

import (
	"fmt"
	"slices"
	"strings"
)

// String is the source of a linked program.
func (p *Program) String() string {
	w := &printer{}
	w.comment(p.Comment)
	w.WriteString("\n#include <core.p4>\n#include <v1model.p4>\n\n")
	for _, c := range p.Constants {
		w.line("const bit<%d> %s = %s;", c.Width, c.Name, c.digits())
	}
	for _, r := range p.Types {
		w.WriteByte('\n')
		w.record(r)
	}
	w.WriteByte('\n')
	w.block(fmt.Sprintf("parser Parse(packet_in packet, out %s hdr, inout %s meta, inout %s std)", HeadersType, MetadataType, StandardType), func() {
		for _, s := range p.Parser {
			w.state(s)
		}
	})
	for _, c := range p.Controls {
		w.WriteByte('\n')
		w.control(c)
	}
	w.WriteString("\n// Checksums are adjusted where a field is written, so a wrong one stays wrong.\n")
	w.line("control Keep(inout %s hdr, inout %s meta) { apply { } }\n", HeadersType, MetadataType)
	w.block(fmt.Sprintf("control Deparse(packet_out packet, in %s hdr)", HeadersType), func() {
		w.block("apply", func() {
			for _, h := range p.Emit {
				w.line("packet.emit(%s);", h)
			}
		})
	})
	w.line("\nV1Switch(Parse(), Keep(), %s(), %s(), Keep(), Deparse()) main;", Ingress, Egress)
	return w.String()
}

func (p *printer) record(r *Record) {
	kind, column := "struct", 0
	if r.Header {
		kind = "header"
	}
	for _, f := range r.Fields {
		column = max(column, len(typeText(f)))
	}
	p.comment(r.Comment)
	p.block(kind+" "+r.Name, func() {
		for _, f := range r.Fields {
			if f.Kept {
				p.line("@field_list(%d)", keptList)
			}
			p.beside = f.Comment
			p.line("%-*s %s;", column, typeText(f), f.Name)
		}
	})
}

func list[T any](items []T, each func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = each(item)
	}
	return strings.Join(texts, ", ")
}

func (p *printer) state(s *State) {
	p.comment(s.Comment)
	p.block("state "+s.Name, func() {
		p.stmts(s.Body)
		if len(s.Cases) == 0 {
			p.line("transition %s;", s.Next)
			return
		}
		p.block(fmt.Sprintf("transition select(%s)", list(s.Select, text)), func() {
			for _, c := range s.Cases {
				values := list(c.Values, func(v *Const) string {
					if v == nil {
						return "_"
					}
					return text(*v)
				})
				if len(c.Values) > 1 {
					values = "(" + values + ")"
				}
				p.line("%s: %s;", values, c.Next)
			}
			p.line("default: %s;", s.Next)
		})
	})
}

// An annotation holds an id without its prefix, which p4c adds.
const idMask = 1<<24 - 1

func (p *printer) control(c *Control) {
	p.comment(c.Comment)
	p.block(fmt.Sprintf("control %s(%s)", c.Name, list(c.Params, func(f Field) string { return "inout " + f.Type + " " + f.Name })), func() {
		printed := map[*Action]bool{}
		for _, t := range c.Tables {
			p.comment(t.Comment)
			for _, a := range t.Actions {
				if !printed[a] {
					printed[a] = true
					p.action(a)
				}
			}
			p.table(t)
			p.WriteByte('\n')
		}
		p.block("apply", func() { p.stmts(c.Apply) })
	})
}

func (p *printer) action(a *Action) {
	head := fmt.Sprintf("@id(%d) action %s(%s)", a.ID&idMask, a.Name, list(a.Params, func(f Field) string { return typeText(f) + " " + f.Name }))
	if len(a.Body) == 1 {
		if s, ok := a.Body[0].(Assign); ok {
			p.line("%s { %s }", head, simple(s))
			return
		}
	}
	p.block(head, func() { p.stmts(a.Body) })
}

func (p *printer) table(t *Table) {
	p.block(fmt.Sprintf("@id(%d) table %s", t.ID&idMask, t.Name), func() {
		key := func(k Key) string { return fmt.Sprintf("%s : %s @name(%q);", text(k.Expr), k.Kind, k.Name) }
		if len(t.Keys) == 1 {
			p.line("key = { %s }", key(t.Keys[0]))
		} else if len(t.Keys) > 1 {
			p.block("key =", func() {
				for _, k := range t.Keys {
					p.line("%s", key(k))
				}
			})
		}
		var actions strings.Builder
		for _, a := range t.Actions {
			actions.WriteString(a.Name + "; ")
		}
		p.line("actions = { %s}", &actions)
		if t.Default != nil {
			p.line("default_action = %s(%s);", t.Default.Name, strings.Join(slices.Repeat([]string{"0"}, len(t.Default.Params)), ", "))
		}
		if t.Size > 0 {
			p.line("size = %d;", t.Size)
		}
	})
}
