package p4net

import (
	"fmt"
	"strings"
)

// String is for an item that the compiler made, and leaves the bank out.
func (it item) String() string {
	var b strings.Builder
	if it.group != nil {
		fmt.Fprintf(&b, "group %d ->", it.group.ID)
		for _, r := range it.group.Replicas {
			fmt.Fprintf(&b, " port=%d,replica=%d", r.Port, r.Instance)
		}
		return b.String()
	}
	row := it.row
	if b.WriteString(row.Table.FullName); row.Default {
		b.WriteString(" default")
	} else if row.Priority != 0 {
		fmt.Fprintf(&b, " priority=%d", row.Priority)
	}
	for i, m := range row.Matches {
		if key := row.Table.Keys[i]; m.Mask.OnesCount() == key.Expr.Bits() {
			fmt.Fprintf(&b, " %s=0x%x", key.Name, m.Value.Bytes((key.Expr.Bits()+7)/8))
		} else if size := (key.Expr.Bits() + 7) / 8; !m.Mask.IsZero() {
			fmt.Fprintf(&b, " %s=0x%x/0x%x", key.Name, m.Value.Bytes(size), m.Mask.Bytes(size))
		}
	}
	b.WriteString(" -> " + row.Action.Name)
	for i, arg := range row.Args {
		fmt.Fprintf(&b, " %s=%s", row.Action.Params[i].Name, arg)
	}
	return b.String()
}
