package p4runtime

import (
	"fmt"
	"regexp"
	"strconv"

	"google.golang.org/protobuf/encoding/prototext"

	"coconet/internal/p4"
	"coconet/internal/p4runtime/pb"
)

// Text is Updates as a WriteRequest in protobuf's text format, one update a line.
// It is written here because prototext varies its spacing on purpose.
func Text(e p4.Entries) []byte {
	const usualLine = 240
	b := make([]byte, 0, usualLine*(1+len(e.Rows)))
	b = append(b, "# proto-file: p4/v1/p4runtime.proto\n# proto-message: p4.v1.WriteRequest\n"...)
	if len(e.Groups) > 0 {
		b = append(b, "\n# multicast groups\n"...)
	}
	for _, g := range e.Groups {
		b = appendUpdate(b, creation(groupEntity(groupOf(g))))
	}
	var table *p4.Table
	for _, row := range e.Rows {
		if row.Table != table {
			table = row.Table
			b = appendLegend(b, table)
		}
		b = appendUpdate(b, creation(&pb.Entity{TableEntry: entryOf(row)}))
	}
	return b
}

// appendLegend says what the ids stand for, both to a reader and to ParseText.
func appendLegend(b []byte, t *p4.Table) []byte {
	b = fmt.Appendf(b, "\n# table %d %s", t.ID, t.FullName)
	for i, k := range t.Keys {
		b = fmt.Appendf(b, " %d=%s", i+1, k.Name)
	}
	for _, a := range t.Actions {
		b = fmt.Appendf(b, "\n# action %d %s", a.ID, a.FullName)
		for i, p := range a.Params {
			b = fmt.Appendf(b, " %d=%s", i+1, p.Name)
		}
	}
	return append(b, '\n')
}

func appendUpdate(b []byte, u *pb.Update) []byte {
	b = append(append(b, "updates { type: "...), pb.Update_Type_name[int32(u.Type)]...)
	if t := u.Entity.GetTableEntry(); t != nil {
		return append(appendEntry(append(b, " entity { table_entry {"...), t), " } } }\n"...)
	}
	g := groupIn(u.Entity)
	b = appendNumber(b, " entity { packet_replication_engine_entry { multicast_group_entry { multicast_group_id: ", g.GetMulticastGroupId())
	for _, r := range g.GetReplicas() {
		b = appendNumber(b, " replicas { egress_port: ", r.EgressPort)
		b = append(appendNumber(b, " instance: ", r.Instance), " }"...)
	}
	return append(b, " } } } }\n"...)
}

func appendEntry(b []byte, t *pb.TableEntry) []byte {
	b = appendNumber(b, " table_id: ", t.TableId)
	if t.IsDefaultAction {
		b = append(b, " is_default_action: true"...)
	}
	if t.Priority != 0 {
		b = appendNumber(b, " priority: ", t.Priority)
	}
	for _, m := range t.Match {
		b = appendNumber(b, " match { field_id: ", m.FieldId)
		switch {
		case m.Exact != nil:
			b = append(appendBytes(b, " exact { value: ", m.Exact.Value), " }"...)
		case m.Lpm != nil:
			b = appendBytes(b, " lpm { value: ", m.Lpm.Value)
			b = append(appendNumber(b, " prefix_len: ", m.Lpm.PrefixLen), " }"...)
		case m.Ternary != nil:
			b = appendBytes(b, " ternary { value: ", m.Ternary.Value)
			b = append(appendBytes(b, " mask: ", m.Ternary.Mask), " }"...)
		}
		b = append(b, " }"...)
	}
	if call := t.Action.GetAction(); call != nil {
		b = appendNumber(b, " action { action { action_id: ", call.ActionId)
		for _, arg := range call.Params {
			b = appendNumber(b, " params { param_id: ", arg.ParamId)
			b = append(appendBytes(b, " value: ", arg.Value), " }"...)
		}
		b = append(b, " } }"...)
	}
	return b
}

func appendNumber[N int32 | uint32](b []byte, before string, n N) []byte {
	return strconv.AppendInt(append(b, before...), int64(n), 10)
}

func appendBytes(b []byte, before string, value []byte) []byte {
	const digits = "0123456789abcdef"
	b = append(append(b, before...), '"')
	for _, c := range value {
		b = append(b, '\\', 'x', digits[c>>4], digits[c&15])
	}
	return append(b, '"')
}

// File is what Text wrote, read back.
type File struct {
	State State
	Names map[uint32]string // of the tables and actions that its comments explain
}

// ParseText reads a WriteRequest that fills an empty switch.
func ParseText(text []byte) (*File, error) {
	var request pb.WriteRequest
	if err := prototext.Unmarshal(text, &request); err != nil {
		return nil, fmt.Errorf("the entries are not a WriteRequest in text format: %w", err)
	}
	f, seen := &File{Names: map[uint32]string{}}, map[string]int{}
	for i, u := range request.Updates {
		if (u.Entity.GetTableEntry() == nil) == (groupIn(u.Entity) == nil) {
			return nil, fmt.Errorf("update %d must have either a table entry or a multicast group", i+1)
		}
		e := canonical(u.Entity)
		if want := creation(e).Type; u.Type != want {
			return nil, fmt.Errorf("update %d has type %s, but filling an empty switch takes %s", i+1, u.Type, want)
		}
		key := Key(e)
		if first, twice := seen[key]; twice {
			return nil, fmt.Errorf("updates %d and %d set the same entry", first, i+1)
		}
		seen[key] = i + 1
		f.State = append(f.State, e)
	}
	for _, legend := range regexp.MustCompile(`\n# (?:table|action) (\d+) (\S+)`).FindAllSubmatch(text, -1) {
		if id, err := strconv.ParseUint(string(legend[1]), 10, 32); err == nil {
			f.Names[uint32(id)] = string(legend[2])
		}
	}
	return f, nil
}
