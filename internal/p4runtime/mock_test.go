package p4runtime_test

import (
	"context"
	"fmt"
	"net"
	"slices"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/anypb"

	"coconet/internal/p4runtime/pb"
)

const device = 3

// mock is a switch that takes the liberties that the standard allows: it runs a
// batch backwards, and pads what it gives back. It also refuses any update that
// leaves a row of the router's acl without its group.
type mock struct {
	pb.UnimplementedP4RuntimeServer
	address string
	server  *grpc.Server

	mu       sync.Mutex
	clients  map[uint64]pb.P4Runtime_StreamChannelServer
	highest  uint64
	pipeline *pb.Pipeline
	entities map[string]*pb.Entity
	writes   int
	acl      uint32
}

func newMock(t *testing.T, options ...grpc.ServerOption) *mock {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	m := &mock{address: listener.Addr().String(), server: grpc.NewServer(options...), clients: map[uint64]pb.P4Runtime_StreamChannelServer{}, acl: newRouter().acl.ID}
	pb.RegisterP4RuntimeServer(m.server, m)
	go m.server.Serve(listener)
	t.Cleanup(m.server.Stop)
	return m
}

func (m *mock) StreamChannel(stream pb.P4Runtime_StreamChannelServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	if first.Arbitration.DeviceId != device {
		return status.Error(codes.NotFound, "no such device")
	}
	id := first.Arbitration.ElectionId.Low
	m.mu.Lock()
	m.clients[id], m.highest = stream, max(m.highest, id)
	for other, s := range m.clients {
		verdict := &pb.Outcome{}
		if other != m.highest {
			verdict.Code = int32(codes.AlreadyExists)
		}
		s.Send(&pb.StreamMessage{}) // as a packet for the controller reads
		s.Send(&pb.StreamMessage{Arbitration: &pb.Arbitration{DeviceId: device, Status: verdict}})
	}
	m.mu.Unlock()
	<-stream.Context().Done()
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.clients, id)
	return nil
}

func (m *mock) SetForwardingPipelineConfig(_ context.Context, r *pb.SetPipelineRequest) (*pb.Done, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.pipeline, m.entities = r.Config, map[string]*pb.Entity{}
	return &pb.Done{}, nil
}

func (m *mock) GetForwardingPipelineConfig(context.Context, *pb.GetPipelineRequest) (*pb.GetPipelineResponse, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return &pb.GetPipelineResponse{Config: m.pipeline}, nil
}

func (m *mock) Write(_ context.Context, r *pb.WriteRequest) (*pb.Done, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if r.ElectionId.Low != m.highest {
		return nil, status.Error(codes.PermissionDenied, "not primary")
	}
	m.writes++
	report, failed := status.New(codes.Unknown, "").Proto(), false
	for _, u := range slices.Backward(r.Updates) {
		code := m.update(u)
		failed = failed || code != codes.OK
		detail, _ := proto.Marshal(&pb.Outcome{Code: int32(code), Message: "the mock says so"})
		report.Details = append(report.Details, &anypb.Any{TypeUrl: "type.googleapis.com/p4.v1.Error", Value: detail})
	}
	if slices.Reverse(report.Details); failed {
		return nil, status.ErrorProto(report)
	}
	return &pb.Done{}, nil
}

func (m *mock) update(u *pb.Update) codes.Code {
	t, group := u.Entity.TableEntry, u.Entity.PacketReplicationEngineEntry.GetMulticastGroupEntry().GetMulticastGroupId()
	key := fmt.Sprint(group)
	if t != nil {
		key = fmt.Sprint(t.TableId, t.Match, t.Priority, t.IsDefaultAction)
	}
	switch _, exists := m.entities[key]; {
	case t.GetIsDefaultAction():
		if u.Type != pb.Update_MODIFY {
			return codes.InvalidArgument
		}
	case exists && u.Type == pb.Update_INSERT:
		return codes.AlreadyExists
	case !exists && u.Type != pb.Update_INSERT:
		return codes.NotFound
	}
	if used := m.groupOf(t); used != 0 && m.entities[fmt.Sprint(used)] == nil {
		return codes.FailedPrecondition
	}
	if t == nil && u.Type == pb.Update_DELETE {
		for _, e := range m.entities {
			if m.groupOf(e.TableEntry) == group {
				return codes.FailedPrecondition
			}
		}
	}
	if m.entities[key] = u.Entity; u.Type == pb.Update_DELETE || t != nil && t.Action == nil {
		delete(m.entities, key)
	}
	return codes.OK
}

func (m *mock) groupOf(t *pb.TableEntry) uint32 {
	if t.GetTableId() != m.acl || t.IsDefaultAction || t.Action == nil {
		return 0
	}
	return uint32(t.Action.Action.Params[0].Value[0])
}

func (m *mock) Read(r *pb.ReadRequest, stream pb.P4Runtime_ReadServer) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, asked := range r.Entities {
		var reply pb.ReadResponse
		for _, e := range m.entities {
			if a, t := asked.TableEntry, e.TableEntry; a.GetTableId() == t.GetTableId() && a.GetIsDefaultAction() == t.GetIsDefaultAction() {
				reply.Entities = append(reply.Entities, padded(e))
			}
		}
		if err := stream.Send(&reply); err != nil {
			return err
		}
	}
	return nil
}

func padded(e *pb.Entity) *pb.Entity {
	e = proto.CloneOf(e)
	pad := func(b *[]byte) { *b = append([]byte{0}, *b...) }
	for _, f := range e.TableEntry.GetMatch() {
		switch {
		case f.Exact != nil:
			pad(&f.Exact.Value)
		case f.Lpm != nil:
			pad(&f.Lpm.Value)
		default:
			pad(&f.Ternary.Value)
			pad(&f.Ternary.Mask)
		}
	}
	slices.Reverse(e.TableEntry.GetMatch())
	for _, arg := range e.TableEntry.GetAction().GetAction().GetParams() {
		pad(&arg.Value)
	}
	replicas := e.PacketReplicationEngineEntry.GetMulticastGroupEntry().GetReplicas()
	slices.Reverse(replicas)
	for _, r := range replicas {
		r.Port, r.EgressPort = []byte{byte(r.EgressPort >> 8), byte(r.EgressPort)}, 0
	}
	return e
}
