package p4runtime

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"coconet/internal/p4runtime/pb"
)

// Plan is steps, none of them empty. A switch may reorder the updates of a step,
// so each step must be confirmed before the next is sent.
type Plan [][]*pb.Update

// Len is the number of updates.
func (p Plan) Len() (n int) {
	for _, step := range p {
		n += len(step)
	}
	return n
}

// Diff turns have into want. Groups are set before any row changes and deleted
// after all have, so no row names a missing group. Old rows go before new ones
// come, so that a table never needs more room than it does at either end.
func Diff(have, want State) Plan {
	var setGroups, deleteRows, setRows, deleteGroups []*pb.Update
	keys, stale := make([]string, len(have)), make(map[string]*pb.Entity, len(have))
	for i, e := range have {
		keys[i] = Key(e)
		stale[keys[i]] = e
	}
	for _, e := range want {
		key, u := Key(e), creation(e)
		if old, found := stale[key]; found {
			delete(stale, key)
			if proto.Equal(old, e) {
				continue
			}
			u.Type = pb.Update_MODIFY
		}
		if e.TableEntry != nil {
			setRows = append(setRows, u)
		} else {
			setGroups = append(setGroups, u)
		}
	}
	for i, e := range have {
		if stale[keys[i]] == nil {
			continue
		}
		u := &pb.Update{Type: pb.Update_DELETE, Entity: identity(e)}
		switch {
		case e.TableEntry == nil:
			deleteGroups = append(deleteGroups, u)
		case e.TableEntry.IsDefaultAction:
			u.Type = pb.Update_MODIFY // with no action, which restores the program's
			setRows = append(setRows, u)
		default:
			deleteRows = append(deleteRows, u)
		}
	}
	return slices.DeleteFunc(Plan{setGroups, deleteRows, setRows, deleteGroups}, func(step []*pb.Update) bool { return len(step) == 0 })
}

// identity is the part of an entity by which a switch finds it.
func identity(e *pb.Entity) *pb.Entity {
	if t := e.TableEntry; t != nil {
		return &pb.Entity{TableEntry: &pb.TableEntry{TableId: t.TableId, Match: t.Match, Priority: t.Priority, IsDefaultAction: t.IsDefaultAction}}
	}
	return groupEntity(&pb.Group{MulticastGroupId: groupIn(e).GetMulticastGroupId()})
}

// Key is the same for two canonical entities if a switch can hold only one of them.
func Key(e *pb.Entity) string {
	// Encoding fails only on strings and required fields, and an entity has neither.
	key, _ := proto.MarshalOptions{Deterministic: true}.Marshal(identity(e))
	return string(key)
}
