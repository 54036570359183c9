package p4runtime_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"coconet/internal/p4"
	"coconet/internal/p4runtime"
	"coconet/internal/p4runtime/pb"
	"coconet/internal/word"
)

func TestTextIsCanonical(t *testing.T) {
	r := newRouter()
	rule := row(r.acl, 1, p4.Match{Value: word.Of(0x1ff), Mask: word.Of(0xf0)}, p4.Match{})
	rule.Priority = 7
	got := p4runtime.Text(p4.Entries{
		Rows:   []p4.Entry{row(r.routes, 256, prefix(0x0a000101, 24)), row(r.routes, 0, prefix(0, 0)), row(r.routes, 2), rule},
		Groups: []p4.Group{{ID: 1, Replicas: []p4.Replica{{Port: 4, Instance: 2}, {Port: 5, Instance: 1}}}},
	})
	const want = `# proto-file: p4/v1/p4runtime.proto
# proto-message: p4.v1.WriteRequest

# multicast groups
updates { type: INSERT entity { packet_replication_engine_entry { multicast_group_entry { multicast_group_id: 1 replicas { egress_port: 5 instance: 1 } replicas { egress_port: 4 instance: 2 } } } } }

# table 33554435 MainIngress.routes 1=dst
# action 16777219 MainIngress.set_routes 1=to
updates { type: INSERT entity { table_entry { table_id: 33554435 match { field_id: 1 lpm { value: "\x0a\x00\x01\x00" prefix_len: 24 } } action { action { action_id: 16777219 params { param_id: 1 value: "\x01\x00" } } } } } }
updates { type: INSERT entity { table_entry { table_id: 33554435 action { action { action_id: 16777219 params { param_id: 1 value: "\x00" } } } } } }
updates { type: MODIFY entity { table_entry { table_id: 33554435 is_default_action: true action { action { action_id: 16777219 params { param_id: 1 value: "\x02" } } } } } }

# table 33554436 MainIngress.acl 1=src 2=port
# action 16777220 MainIngress.set_acl 1=to
updates { type: INSERT entity { table_entry { table_id: 33554436 priority: 7 match { field_id: 1 ternary { value: "\xf0" mask: "\xf0" } } action { action { action_id: 16777220 params { param_id: 1 value: "\x01" } } } } } }
`
	if string(got) != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTextParsesBack(t *testing.T) {
	r, rng := newRouter(), rand.New(rand.NewPCG(1, 1))
	for range 200 {
		e := r.random(rng)
		text := p4runtime.Text(e)
		var got pb.WriteRequest
		check(t, prototext.Unmarshal(text, &got))
		if !proto.Equal(&got, &pb.WriteRequest{Updates: p4runtime.Updates(e)}) {
			t.Fatalf("the text is not the updates:\n%s", text)
		}
		file := must(p4runtime.ParseText(text))(t)
		wantHeld(t, file.State, e, r)
		for _, row := range e.Rows {
			if file.Names[row.Table.ID] != row.Table.FullName || file.Names[row.Action.ID] != row.Action.FullName {
				t.Fatalf("the names %v lack those of %s", file.Names, row.Table.FullName)
			}
		}
	}
}

func TestBadText(t *testing.T) {
	const insert = `updates { type: INSERT entity { table_entry { table_id: 1 match { field_id: 1 exact { value: "\x01" } } } } }`
	for text, want := range map[string]string{
		"table_add t a 1 => 2":                                  "not a WriteRequest",
		"updates { type: INSERT }":                              "update 1 must have",
		strings.Replace(insert, "INSERT", "DELETE", 1):          "update 1 has type DELETE",
		insert + strings.Replace(insert, `\x01`, `\x00\x01`, 1): "updates 1 and 2 set the same entry",
	} {
		_, err := p4runtime.ParseText([]byte(text))
		wantError(t, err, want)
	}
}

func BenchmarkText(b *testing.B) {
	e := newRouter().manyRoutes(10000)
	for b.Loop() {
		p4runtime.Text(e)
	}
}

func BenchmarkDiff(b *testing.B) {
	e := newRouter().manyRoutes(10000)
	have, want := p4runtime.StateOf(e)[1:], p4runtime.StateOf(e)
	for b.Loop() {
		p4runtime.Diff(have, want)
	}
}
