// Package p4runtime loads switches over P4Runtime v1. Entries go in; out come
// updates, as messages or as text, and a client that brings a switch to them.
package p4runtime

import (
	"bytes"
	"cmp"
	"slices"

	"coconet/internal/p4"
	"coconet/internal/p4runtime/pb"
	"coconet/internal/word"
)

// State is the rows, default actions and multicast groups of one switch. It is
// canonical, so two entities mean the same only if they are equal. A table whose
// default action is not listed has the one that its program gives it.
type State []*pb.Entity

// StateOf lists the groups, and then the rows in their order.
func StateOf(e p4.Entries) State {
	s := make(State, 0, len(e.Groups)+len(e.Rows))
	for _, g := range e.Groups {
		s = append(s, groupEntity(groupOf(g)))
	}
	for _, row := range e.Rows {
		s = append(s, &pb.Entity{TableEntry: entryOf(row)})
	}
	return s
}

// Updates loads a switch whose pipeline has just been set.
func Updates(e p4.Entries) []*pb.Update {
	s := StateOf(e)
	updates := make([]*pb.Update, len(s))
	for i, entity := range s {
		updates[i] = creation(entity)
	}
	return updates
}

// creation modifies a default action, since a table always has one.
func creation(e *pb.Entity) *pb.Update {
	if e.TableEntry.GetIsDefaultAction() {
		return &pb.Update{Type: pb.Update_MODIFY, Entity: e}
	}
	return &pb.Update{Type: pb.Update_INSERT, Entity: e}
}

func entryOf(row p4.Entry) *pb.TableEntry {
	call := &pb.Call{ActionId: row.Action.ID}
	for i, arg := range row.Args {
		call.Params = append(call.Params, &pb.Call_Argument{ParamId: uint32(i + 1), Value: shortest(arg)})
	}
	t := &pb.TableEntry{TableId: row.Table.ID, IsDefaultAction: row.Default, Action: &pb.TableAction{Action: call}}
	if row.Default {
		return t
	}
	t.Priority = int32(row.Priority)
	for i, m := range row.Matches {
		f, value := &pb.FieldMatch{FieldId: uint32(i + 1)}, shortest(m.Value.And(m.Mask))
		switch kind := row.Table.Keys[i].Kind; {
		case kind == p4.Exact:
			f.Exact = &pb.FieldMatch_Exact{Value: value}
		case m.Mask.IsZero():
			continue
		case kind == p4.LPM:
			f.Lpm = &pb.FieldMatch_Prefix{Value: value, PrefixLen: int32(m.Mask.OnesCount())}
		default:
			f.Ternary = &pb.FieldMatch_Ternary{Value: value, Mask: shortest(m.Mask)}
		}
		t.Match = append(t.Match, f)
	}
	return t
}

func groupOf(g p4.Group) *pb.Group {
	group := &pb.Group{MulticastGroupId: uint32(g.ID)}
	for _, r := range g.Replicas {
		group.Replicas = append(group.Replicas, &pb.Replica{EgressPort: uint32(r.Port), Instance: uint32(r.Instance)})
	}
	sortReplicas(group)
	return group
}

func sortReplicas(g *pb.Group) {
	slices.SortFunc(g.Replicas, func(a, b *pb.Replica) int {
		return cmp.Or(cmp.Compare(a.Instance, b.Instance), cmp.Compare(a.EgressPort, b.EgressPort))
	})
}

func groupEntity(g *pb.Group) *pb.Entity {
	return &pb.Entity{PacketReplicationEngineEntry: &pb.Replication{MulticastGroupEntry: g}}
}

func groupIn(e *pb.Entity) *pb.Group {
	return e.GetPacketReplicationEngineEntry().GetMulticastGroupEntry()
}

// shortest gives zero one byte, because an empty string is not a value.
func shortest(w word.Word) []byte { return w.Bytes(max(1, (w.Len()+7)/8)) }

func trim(b []byte) []byte {
	for len(b) > 1 && b[0] == 0 {
		b = b[1:]
	}
	return b
}

// canonical takes over an entity from a switch or a file, either of which may pad
// values and list parts in any order. It leaves out counters and other extras.
func canonical(e *pb.Entity) *pb.Entity {
	if g := groupIn(e); g != nil {
		group := &pb.Group{MulticastGroupId: g.MulticastGroupId}
		for _, r := range g.Replicas {
			port := r.EgressPort
			if len(r.Port) > 0 && len(trim(r.Port)) <= 4 {
				port = uint32(word.FromBytes(trim(r.Port)).Lo)
			}
			group.Replicas = append(group.Replicas, &pb.Replica{EgressPort: port, Instance: r.Instance})
		}
		sortReplicas(group)
		return groupEntity(group)
	}
	t := e.TableEntry
	entry := &pb.TableEntry{TableId: t.TableId, Action: t.Action, Priority: t.Priority, IsDefaultAction: t.IsDefaultAction}
	for _, m := range t.Match {
		switch {
		case m.Exact != nil:
			m.Exact.Value = trim(m.Exact.Value)
		case m.Lpm != nil:
			if m.Lpm.Value = trim(m.Lpm.Value); m.Lpm.PrefixLen == 0 {
				continue
			}
		case m.Ternary != nil:
			m.Ternary.Value, m.Ternary.Mask = trim(m.Ternary.Value), trim(m.Ternary.Mask)
			if bytes.Equal(m.Ternary.Mask, []byte{0}) {
				continue
			}
		}
		entry.Match = append(entry.Match, m)
	}
	slices.SortFunc(entry.Match, func(a, b *pb.FieldMatch) int { return cmp.Compare(a.FieldId, b.FieldId) })
	args := t.Action.GetAction().GetParams()
	for _, arg := range args {
		arg.Value = trim(arg.Value)
	}
	slices.SortFunc(args, func(a, b *pb.Call_Argument) int { return cmp.Compare(a.ParamId, b.ParamId) })
	return &pb.Entity{TableEntry: entry}
}
