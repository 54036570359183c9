package p4runtime_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	public "coconet/backend/p4"
	"coconet/internal/p4"
	"coconet/internal/p4runtime"
	"coconet/internal/p4runtime/pb"
)

func (m *mock) options() p4runtime.Options {
	return p4runtime.Options{Address: m.address, DeviceID: device, Plaintext: true}
}

func connect(t *testing.T, o p4runtime.Options, election uint64) *p4runtime.Client {
	t.Helper()
	o.ElectionID = election
	c := must(p4runtime.Connect(bounded(t), o))(t)
	t.Cleanup(func() { c.Close() })
	return c
}

func await(t *testing.T, s p4runtime.Standing) {
	t.Helper()
	select {
	case <-s.Changed:
	case <-bounded(t).Done():
		t.Fatal("the client's standing did not change")
	}
}

func TestMock(t *testing.T) {
	r := newRouter()
	exercise(t, newMock(t).options(), r, must(p4runtime.NewPipeline(r.info(), []byte("{}")))(t))
}

// exercise is what both the mock and BMv2 must pass, starting with no pipeline.
func exercise(t *testing.T, o p4runtime.Options, r router, pipeline *p4runtime.Pipeline) {
	ctx, c := bounded(t), connect(t, o, 5)
	if _, err := c.Sync(ctx, r.Program, p4.Entries{}); !errors.Is(err, p4runtime.ErrNoPipeline) {
		t.Errorf("before any pipeline: %v", err)
	}
	check(t, c.EnsurePipeline(ctx, pipeline))
	held := func(t *testing.T, e p4.Entries) {
		t.Helper()
		wantHeld(t, must(c.Read(ctx, pipeline))(t), e, r)
	}
	sync := func(t *testing.T, e p4.Entries) {
		t.Helper()
		must(c.Sync(ctx, r.Program, e))(t)
		held(t, e)
		if again := must(c.Sync(ctx, r.Program, e))(t); again.Len() != 0 {
			t.Fatalf("a second pass wrote %v", again)
		}
	}
	routes := p4.Entries{Rows: []p4.Entry{row(r.routes, 1, prefix(0x0a000101, 24)), row(r.routes, 0, prefix(0x0a000101, 0))}}

	t.Run("prefixes", func(t *testing.T) {
		check(t, c.Write(ctx, p4runtime.Updates(routes)))
		held(t, p4.Entries{Rows: []p4.Entry{row(r.routes, 1, prefix(0x0a000100, 24)), row(r.routes, 0, prefix(0, 0))}})
		sync(t, routes)
	})
	t.Run("the same pipeline keeps its entries", func(t *testing.T) {
		check(t, c.EnsurePipeline(ctx, pipeline))
		held(t, routes)
	})
	t.Run("refused update", func(t *testing.T) {
		fresh := row(r.routes, 2, prefix(0x0b000000, 8))
		updates := p4runtime.Updates(p4.Entries{Rows: []p4.Entry{fresh, routes.Rows[0]}})
		err := c.Write(ctx, updates)
		refused, ok := errors.AsType[*p4runtime.WriteError](err)
		if !ok || len(refused.Failures) != 1 || refused.Failures[0].Update != updates[1] || refused.Failures[0].Code != codes.AlreadyExists {
			t.Fatalf("got %v", err)
		}
		wantError(t, err, "prefix_len: 24")
		held(t, p4.Entries{Rows: append([]p4.Entry{fresh}, routes.Rows...)})
	})
	t.Run("random changes", func(t *testing.T) {
		rng := rand.New(rand.NewPCG(2, 2))
		for range 30 {
			sync(t, r.random(rng))
			e := r.random(rng)
			must(c.Load(ctx, must(p4runtime.ParseText(p4runtime.Text(e)))(t)))(t)
			held(t, e)
		}
	})
	t.Run("several batches", func(t *testing.T) {
		e := r.manyRoutes(2500)
		sync(t, e)
		wantError(t, c.Write(ctx, p4runtime.Updates(e)), "refused 1000 of")
		e.Rows[7] = row(r.routes, 499, e.Rows[7].Matches...)
		if plan := must(c.Sync(ctx, r.Program, e))(t); plan.Len() != 1 || plan[0][0].Type != pb.Update_MODIFY {
			t.Errorf("one changed row took %d updates", plan.Len())
		}
		sync(t, routes)
	})
	t.Run("another program", func(t *testing.T) {
		for want, change := range map[string]func(router){
			"is MainIngress.routes, not x": func(r router) { r.routes.FullName = "x" },
			"not (1=dst bit<32> ternary)":  func(r router) { r.routes.Keys[0].Kind = p4.Ternary },
			"not (1=to bit<8>)":            func(r router) { r.routes.Actions[0].Params[0].Width = 8 },
			"has no table MainIngress.acl": func(r router) { r.acl.ID++ },
		} {
			other := newRouter()
			change(other)
			_, err := c.Sync(ctx, other.Program, p4.Entries{})
			wantError(t, err, want)
		}
		other := newRouter()
		other.routes.FullName = "x"
		if _, err := c.Load(ctx, must(p4runtime.ParseText(p4runtime.Text(other.manyRoutes(1))))(t)); !errors.Is(err, p4runtime.ErrMismatch) {
			t.Errorf("loading its file: %v", err)
		}
		held(t, routes)
	})
	t.Run("arbitration", func(t *testing.T) {
		backup := connect(t, o, 4)
		if _, err := backup.Sync(ctx, r.Program, p4.Entries{}); backup.Primary() || !errors.Is(err, p4runtime.ErrNotPrimary) {
			t.Errorf("a lower id is primary: %v, and writes with error %v", backup.Primary(), err)
		}
		wantHeld(t, must(backup.Read(ctx, pipeline))(t), routes, r)
		rival := connect(t, o, 6)
		if err := c.Write(ctx, p4runtime.Updates(r.manyRoutes(1))); !rival.Primary() || !errors.Is(err, p4runtime.ErrNotPrimary) {
			t.Errorf("a higher id is primary: %v, and the old one writes with error %v", rival.Primary(), err)
		}
		for s := c.Standing(); s.Primary; s = c.Standing() {
			await(t, s)
		}
		check(t, c.Standing().Err)
	})
}

func TestSwitchGoesAway(t *testing.T) {
	m := newMock(t)
	c := connect(t, m.options(), 1)
	before := c.Standing()
	m.server.Stop()
	await(t, before)
	if c.Primary() {
		t.Error("still primary")
	}
	wantError(t, c.Write(bounded(t), p4runtime.Updates(newRouter().manyRoutes(1))), "the session ended")
}

func TestCannotConnect(t *testing.T) {
	o := newMock(t).options()
	o.DeviceID++
	_, err := p4runtime.Connect(bounded(t), o)
	wantError(t, err, "no such device")

	ctx, cancel := context.WithCancel(t.Context())
	o.Wait, o.Dial = true, func(context.Context, string) (net.Conn, error) {
		cancel()
		return nil, errors.New("not yet")
	}
	if _, err = p4runtime.Connect(ctx, o); !errors.Is(err, context.Canceled) {
		t.Errorf("giving up the wait: %v", err)
	}

	o.Address = ""
	_, err = p4runtime.Connect(bounded(t), o)
	wantError(t, err, "HOST:PORT")
}

func TestBadP4Info(t *testing.T) {
	for info, want := range map[string]string{"": "empty", "counters {}": "binary form", "\x12\x05a": "cannot read"} {
		_, err := p4runtime.NewPipeline([]byte(info), nil)
		wantError(t, err, want)
	}
}

func TestPublicClient(t *testing.T) {
	ctx, m, r := bounded(t), newMock(t), newRouter()
	target := public.Target{Address: m.address, DeviceID: device, ElectionID: 2, Plaintext: true}
	c := must(public.Connect(ctx, target))(t)
	defer c.Close()

	var parsed pb.Info
	check(t, prototext.Unmarshal(r.info(), &parsed))
	unknown := protowire.AppendString(protowire.AppendTag(nil, 77, protowire.BytesType), "from a later version")
	info := append(unknown, must(proto.Marshal(&parsed))(t)...)
	e := r.manyRoutes(3)
	for range 2 {
		check(t, c.SetPipeline(ctx, info, []byte("{}")))
		check(t, c.Load(ctx, p4runtime.Text(e)))
	}
	m.mu.Lock()
	if !bytes.Equal(m.pipeline.P4Info, info) || string(m.pipeline.P4DeviceConfig) != "{}" || len(m.entities) != len(e.Rows) || m.writes != 1 {
		t.Errorf("after %d writes the switch has %d entries and the pipeline %v", m.writes, len(m.entities), m.pipeline)
	}
	m.mu.Unlock()

	target.ElectionID = 1
	_, err := public.Connect(ctx, target)
	wantError(t, err, "not the switch's primary")
}
