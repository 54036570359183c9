package p4runtime_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"coconet/internal/p4"
	"coconet/internal/p4runtime"
	"coconet/internal/p4runtime/pb"
	"coconet/internal/word"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// router has a table of each kind.
type router struct {
	*p4.Program
	own, ports, routes, acl *p4.Table
}

func newRouter() router {
	address, wide := p4.Ref{Path: "meta.address", Width: 32}, p4.Ref{Path: "meta.wide", Width: 128}
	ingress := &p4.Control{Name: p4.Ingress}
	table := func(name string, to p4.Ref, hasDefault bool, keys ...p4.Key) *p4.Table {
		a := &p4.Action{Name: "set_" + name, Params: []p4.Field{{Name: "to", Width: to.Width}},
			Body: []p4.Stmt{p4.Assign{To: to, Value: p4.Ref{Path: "to", Width: to.Width}}}}
		t := &p4.Table{Name: name, Keys: keys, Actions: []*p4.Action{a}, Size: 4096 * len(keys)}
		if hasDefault {
			t.Default = a
		}
		ingress.Actions, ingress.Tables, ingress.Apply = append(ingress.Actions, a), append(ingress.Tables, t), append(ingress.Apply, p4.Apply{Table: t})
		return t
	}
	r := router{
		own:    table("own", wide, true),
		ports:  table("ports", address, false, p4.Key{Name: "port", Expr: p4.IngressPort, Kind: p4.Exact}),
		routes: table("routes", p4.EgressSpec, true, p4.Key{Name: "dst", Expr: address, Kind: p4.LPM}),
		acl:    table("acl", p4.MulticastGroup, true, p4.Key{Name: "src", Expr: wide, Kind: p4.Ternary}, p4.Key{Name: "port", Expr: p4.IngressPort, Kind: p4.Ternary}),
	}
	ingress.Params = []p4.Field{{Name: "hdr", Type: p4.HeadersType}, {Name: "meta", Type: p4.MetadataType}, {Name: "std", Type: p4.StandardType}}
	r.Program = &p4.Program{
		Types:    []*p4.Record{{Name: p4.HeadersType}, {Name: p4.MetadataType, Fields: []p4.Field{{Name: "address", Width: 32}, {Name: "wide", Width: 128}}}},
		Parser:   []*p4.State{{Name: "start", Next: "accept"}},
		Controls: []*p4.Control{ingress, {Name: p4.Egress, Params: ingress.Params}},
	}
	r.Link()
	return r
}

func row(t *p4.Table, arg uint64, matches ...p4.Match) p4.Entry {
	return p4.Entry{Table: t, Default: len(matches) == 0, Matches: matches, Action: t.Actions[0], Args: []word.Word{word.Of(arg)}}
}

func prefix(address uint64, length int) p4.Match {
	return p4.Match{Value: word.Of(address), Mask: word.Ones(length).Shl(32 - length)}
}

// random draws from few keys, so that two draws share some and differ in others.
func (r router) random(rng *rand.Rand) (e p4.Entries) {
	for _, t := range []*p4.Table{r.own, r.ports, r.routes, r.acl} {
		if rng.IntN(2) == 0 {
			e.Rows = append(e.Rows, row(t, rng.Uint64N(2)))
		}
	}
	for i := range 4 {
		if rng.IntN(2) == 0 {
			e.Rows = append(e.Rows, row(r.ports, rng.Uint64N(2)<<24, p4.Match{Value: word.Of(uint64(i * 100)), Mask: word.Ones(p4.PortWidth)}))
		}
		if rng.IntN(2) == 0 {
			e.Rows = append(e.Rows, row(r.routes, rng.Uint64N(2)*300, prefix(0x0a000101, 32*i/3)))
		}
		if rng.IntN(2) == 0 {
			g := p4.Group{ID: i + 1}
			for _, port := range rng.Perm(3)[:1+rng.IntN(3)] {
				g.Replicas = append(g.Replicas, p4.Replica{Port: port * 200, Instance: 1 + rng.IntN(2)})
			}
			rule := row(r.acl, uint64(g.ID), p4.Match{Value: word.Ones(128).Shl(3), Mask: word.Ones(128 * i / 3)}, p4.Match{Value: word.Of(256), Mask: word.Of(rng.Uint64N(2) * 257)})
			rule.Priority = 1 + rng.IntN(2)
			e.Groups, e.Rows = append(e.Groups, g), append(e.Rows, rule)
		}
	}
	return e
}

func (r router) manyRoutes(n int) (e p4.Entries) {
	for i := range uint64(n) {
		e.Rows = append(e.Rows, row(r.routes, i%500, prefix(10<<24|i<<8, 24)))
	}
	return e
}

// info is the program's P4Info as text, for where there is no p4c.
func (r router) info() []byte {
	var b []byte
	for _, t := range r.Controls[0].Tables {
		a := t.Actions[0]
		b = fmt.Appendf(b, "actions { preamble { id: %d name: %q } params { id: 1 name: 'to' bitwidth: %d } }\n", a.ID, a.FullName, a.Params[0].Width)
		b = fmt.Appendf(b, "tables { preamble { id: %d name: %q }\n", t.ID, t.FullName)
		for i, k := range t.Keys {
			b = fmt.Appendf(b, "match_fields { id: %d name: %q bitwidth: %d match_type: %s }\n", i+1, k.Name, k.Expr.Bits(), strings.ToUpper(string(k.Kind)))
		}
		b = append(b, "}\n"...)
	}
	return b
}

// wantHeld compares what a switch holds with entries, without the help of Diff.
func wantHeld(t *testing.T, have p4runtime.State, e p4.Entries, r router) {
	t.Helper()
	count := map[string]int{}
	add := func(s p4runtime.State, n int) {
		for _, entity := range s {
			initial := false
			for _, table := range []*p4.Table{r.own, r.routes, r.acl} {
				initial = initial || proto.Equal(entity, entityOf(row(table, 0)))
			}
			if !initial {
				count[entity.String()] += n
			}
		}
	}
	add(have, 1)
	add(p4runtime.StateOf(e), -1)
	for entity, n := range count {
		if n != 0 {
			t.Errorf("the switch has %+d of %s", n, entity)
		}
	}
}

func entityOf(row p4.Entry) *pb.Entity {
	return p4runtime.StateOf(p4.Entries{Rows: []p4.Entry{row}})[0]
}
