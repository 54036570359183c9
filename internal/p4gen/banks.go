package p4gen

import (
	"slices"

	"coconet/internal/p4"
	"coconet/internal/word"
)

// Banked is a kind's program with room for two configurations, which are its banks 0 and 1.
// Each table's first key is the bank, and so is the lowest bit of a multicast group's id. A
// packet is given its bank once, as it arrives, and keeps it in all its copies.
type Banked struct {
	*p4.Program
	// Selector has no keys. The one argument of its default action is the bank for the packets that arrive.
	Selector *p4.Table

	tables  map[*p4.Table]*p4.Table // by those of the plain program
	misses  map[*p4.Table]*p4.Table // likewise, the tables that stand for default actions
	actions map[*p4.Action]*p4.Action
}

// No name from a design starts with an underscore.
const (
	bankParam = "_bank"
	bankType  = "_bank_t"
	bankField = "meta.bank"
)

// Banked leaves the plain program as it is.
func (k *Kind) Banked() *Banked {
	program := *k.Program
	b := &Banked{Program: &program, tables: map[*p4.Table]*p4.Table{}, misses: map[*p4.Table]*p4.Table{}, actions: map[*p4.Action]*p4.Action{}}
	b.Comment += "\nIts tables hold two configurations, so that a controller can change from one to the other at once."

	resubmits := false
	controls := map[*p4.Control]*p4.Control{}
	b.Controls = nil
	for _, c := range k.Program.Controls {
		controls[c] = b.control(k.plan, c, controls)
		b.Controls = append(b.Controls, controls[c])
		p4.Walk(c.Apply, func(s p4.Stmt) {
			_, is := s.(p4.Resubmit)
			resubmits = resubmits || is
		})
	}

	record := &p4.Record{Name: bankType, Comment: "The configuration by which this packet goes.", Fields: []p4.Field{{Name: "id", Width: 1, Kept: resubmits}}}
	set := &p4.Action{Name: "_set_bank", Params: []p4.Field{{Name: "_id", Width: 1}}, Body: []p4.Stmt{p4.Assign{To: bankOf(bankField), Value: p4.Ref{Path: "_id", Width: 1}}}}
	b.Selector = &p4.Table{Name: "_selector", Comment: "The bank that is in force.", Actions: []*p4.Action{set}, Default: set}
	var choose p4.Stmt = p4.Apply{Table: b.Selector}
	if resubmits {
		chosen := p4.Ref{Path: bankField + ".chosen", Width: 1}
		record.Fields = append(record.Fields, p4.Field{Name: "chosen", Width: 1, Kept: true})
		set.Body = append(set.Body, p4.Assign{To: chosen, Value: p4.Number(1, 1)})
		choose = p4.If{Cond: equals(chosen, 0), Then: []p4.Stmt{choose}}
	}
	ingress := b.Control(p4.Ingress)
	ingress.Actions, ingress.Tables, ingress.Apply = append(ingress.Actions, set), append(ingress.Tables, b.Selector), slices.Insert(ingress.Apply, 0, choose)

	at := slices.IndexFunc(b.Types, func(r *p4.Record) bool { return r.Name == p4.MetadataType })
	metadata := *b.Types[at]
	metadata.Fields = append(slices.Clip(metadata.Fields), p4.Field{Type: bankType, Name: "bank"})
	b.Types = slices.Replace(slices.Clone(b.Types), at, at+1, record, &metadata)
	b.Link()
	return b
}

func bankOf(record string) p4.Ref { return p4.Ref{Path: record + ".id", Width: 1} }

// control copies a control, after those that it calls.
func (b *Banked) control(p *plan, plain *p4.Control, controls map[*p4.Control]*p4.Control) *p4.Control {
	c, record := &p4.Control{Name: plain.Name, Comment: plain.Comment, Params: plain.Params}, bankField
	if c.Name != p4.Ingress && c.Name != p4.Egress {
		c.Params, record = append(slices.Clip(c.Params), p4.Field{Type: bankType, Name: bankParam}), bankParam
	}
	for _, a := range plain.Actions {
		own := *a
		b.actions[a], c.Actions = &own, append(c.Actions, &own)
	}
	key := []p4.Key{{Name: bankParam, Expr: bankOf(record), Kind: p4.Exact}}
	for _, t := range plain.Tables {
		own := &p4.Table{Name: t.Name, Comment: t.Comment, Keys: slices.Concat(key, t.Keys), Default: b.actions[t.Default], Size: 2 * max(t.Size, 1)}
		for _, a := range t.Actions {
			own.Actions = append(own.Actions, b.actions[a])
		}
		// A table has one default action, and each bank needs its own.
		if slices.ContainsFunc(p.lookups, func(l *lookup) bool { return l.table == t }) {
			b.misses[t] = &p4.Table{Name: "_default_" + t.Name, Comment: "What " + t.Name + " gives where it has no row.", Keys: key, Actions: own.Actions, Default: own.Default, Size: 2}
			own.Default, c.Tables = nil, append(c.Tables, b.misses[t])
		}
		b.tables[t], c.Tables = own, append(c.Tables, own)
	}
	c.Apply = b.code(plain.Apply, record, controls)
	return c
}

func (b *Banked) code(plain []p4.Stmt, record string, controls map[*p4.Control]*p4.Control) (code []p4.Stmt) {
	for _, stmt := range plain {
		switch s := stmt.(type) {
		case p4.If:
			stmt = p4.If{Cond: s.Cond, Then: b.code(s.Then, record, controls), Else: b.code(s.Else, record, controls)}
		case p4.Call:
			stmt = p4.Call{Control: controls[s.Control], Args: append(slices.Clip(s.Args), record)}
		case p4.Apply:
			if miss := b.misses[s.Table]; miss != nil {
				code = append(code, p4.Apply{Table: miss})
			}
			stmt = p4.Apply{Table: b.tables[s.Table]}
		case p4.Assign:
			if s.To == p4.Expr(p4.MulticastGroup) {
				stmt = p4.Assign{To: s.To, Value: p4.Binary{Op: "++", X: p4.Slice{X: s.Value, Hi: p4.MulticastGroup.Width - 2}, Y: bankOf(record)}}
			}
		}
		code = append(code, stmt)
	}
	return code
}

// Row is an entry of the plain program, as a row of bank 0.
func (b *Banked) Row(e p4.Entry) p4.Entry {
	table := b.tables[e.Table]
	if e.Default && b.misses[e.Table] != nil {
		table = b.misses[e.Table]
	}
	return p4.Entry{Table: table, Matches: append(exactly(word.Word{}, 1), e.Matches...), Priority: e.Priority, Action: b.actions[e.Action], Args: e.Args}
}

// Group is a group of the plain program, in bank 0.
func (b *Banked) Group(g p4.Group) p4.Group { return p4.Group{ID: 2 * g.ID, Replicas: g.Replicas} }
