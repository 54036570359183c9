package p4runtime

import (
	"context"
	"fmt"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"coconet/internal/p4runtime/pb"
)

// A request stays well under the 4 MB that gRPC servers accept by default.
const (
	batchUpdates = 1000
	batchBytes   = 1 << 20
)

// Failure is an update that a switch refused.
type Failure struct {
	Update  *pb.Update
	Table   string // its name, where that is known
	Code    codes.Code
	Message string
}

// WriteError lists the failures of one batch. Its other updates, and all earlier batches, took effect.
type WriteError struct{ Failures []Failure }

func (e *WriteError) Error() string {
	const shown = 5
	var b strings.Builder
	fmt.Fprintf(&b, "the switch refused %d of the updates", len(e.Failures))
	for _, f := range e.Failures[:min(shown, len(e.Failures))] {
		b.WriteString("\n  ")
		if f.Table != "" {
			b.WriteString(f.Table + ": ")
		}
		fmt.Fprintf(&b, "%s\n    %s", reason(f.Code, f.Message), strings.TrimSpace(string(appendUpdate(nil, f.Update))))
	}
	if len(e.Failures) > shown {
		fmt.Fprintf(&b, "\n  and %d more", len(e.Failures)-shown)
	}
	return b.String()
}

// Apply writes a plan's steps in turn, and stops at the first batch with a failure.
func (c *Client) Apply(ctx context.Context, plan Plan) error {
	for _, step := range plan {
		if err := c.Write(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

// Write sends updates that do not depend on each other, in batches.
func (c *Client) Write(ctx context.Context, updates []*pb.Update) error {
	for len(updates) > 0 {
		if err := c.mayChange(); err != nil {
			return err
		}
		n := 0
		for size := 0; n < min(len(updates), batchUpdates) && size < batchBytes; n++ {
			size += proto.Size(updates[n])
		}
		if _, err := c.service.Write(ctx, &pb.WriteRequest{DeviceId: c.device, ElectionId: c.election, Updates: updates[:n]}); err != nil {
			return writeError(err, updates[:n])
		}
		updates = updates[n:]
	}
	return nil
}

// writeError pairs each update with the detail in the same position.
func writeError(err error, batch []*pb.Update) error {
	details := status.Convert(err).Proto().GetDetails()
	if len(details) != len(batch) {
		return refusal(err)
	}
	var failures []Failure
	for i, detail := range details {
		var outcome pb.Outcome
		if !strings.HasSuffix(detail.TypeUrl, "/p4.v1.Error") || proto.Unmarshal(detail.Value, &outcome) != nil {
			return refusal(err)
		}
		if code := codes.Code(outcome.Code); code != codes.OK {
			failures = append(failures, Failure{Update: batch[i], Code: code, Message: outcome.Message})
		}
	}
	if failures == nil {
		return refusal(err)
	}
	return &WriteError{failures}
}
