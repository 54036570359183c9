package p4runtime

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"coconet/internal/p4"
	"coconet/internal/p4runtime/pb"
	"coconet/internal/word"
)

// ErrNoPipeline is the error for a switch that has not been given a program.
var ErrNoPipeline = errors.New("the switch has no pipeline")

// SetPipeline installs a pipeline from NewPipeline, which empties the switch's tables.
func (c *Client) SetPipeline(ctx context.Context, p *Pipeline) error {
	if err := c.mayChange(); err != nil {
		return err
	}
	_, err := c.service.SetForwardingPipelineConfig(ctx, &pb.SetPipelineRequest{
		DeviceId: c.device, ElectionId: c.election, Action: pb.SetPipelineRequest_VERIFY_AND_COMMIT,
		Config: &pb.Pipeline{P4Info: p.info, P4DeviceConfig: p.device, Cookie: &pb.Pipeline_Cookie{Cookie: p.Cookie}},
	})
	if err != nil {
		return fmt.Errorf("cannot set the pipeline: %w", refusal(err))
	}
	return nil
}

// EnsurePipeline sets the pipeline unless the switch has it already, and so spares its traffic.
func (c *Client) EnsurePipeline(ctx context.Context, p *Pipeline) error {
	switch running, err := c.Pipeline(ctx); {
	case err == nil && running.Cookie == p.Cookie:
		return nil
	case err != nil && !errors.Is(err, ErrNoPipeline):
		return err
	}
	return c.SetPipeline(ctx, p)
}

// Pipeline is what the switch runs, without the target's own file.
func (c *Client) Pipeline(ctx context.Context) (*Pipeline, error) {
	reply, err := c.service.GetForwardingPipelineConfig(ctx, &pb.GetPipelineRequest{DeviceId: c.device, ResponseType: pb.GetPipelineRequest_P4INFO_AND_COOKIE})
	if status.Code(err) == codes.FailedPrecondition || err == nil && len(reply.Config.GetP4Info()) == 0 {
		return nil, ErrNoPipeline
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the pipeline: %w", plain(err))
	}
	return pipelineOf(reply.Config.P4Info, nil, reply.Config.Cookie.GetCookie())
}

// Read gives the state of a switch that runs p, apart from what the program makes constant.
func (c *Client) Read(ctx context.Context, p *Pipeline) (State, error) {
	// A group id of 0 asks for all. Default actions come only to those who ask for each.
	asked := []*pb.Entity{groupEntity(&pb.Group{})}
	for _, t := range p.tables {
		if !t.IsConstTable && len(t.MatchFields) > 0 {
			asked = append(asked, &pb.Entity{TableEntry: &pb.TableEntry{TableId: t.Preamble.GetId()}})
		}
		if t.ConstDefaultActionId == 0 {
			asked = append(asked, &pb.Entity{TableEntry: &pb.TableEntry{TableId: t.Preamble.GetId(), IsDefaultAction: true}})
		}
	}
	var s State
	stream, err := c.service.Read(ctx, &pb.ReadRequest{DeviceId: c.device, Entities: asked})
	for err == nil {
		var reply *pb.ReadResponse
		reply, err = stream.Recv()
		for _, e := range reply.GetEntities() {
			if t := e.TableEntry; groupIn(e) != nil || t != nil && !(t.IsDefaultAction && p.isImplicit(t)) {
				s = append(s, canonical(e))
			}
		}
	}
	if err != io.EOF {
		return nil, fmt.Errorf("cannot read the entries: %w", plain(err))
	}
	return s, nil
}

// Sync makes the switch hold exactly these entries, and returns the plan that it took.
// It writes nothing unless the switch's pipeline matches the program.
func (c *Client) Sync(ctx context.Context, program *p4.Program, e p4.Entries) (Plan, error) {
	p, err := c.Pipeline(ctx)
	if err != nil {
		return nil, err
	}
	if err := p.Check(program); err != nil {
		return nil, err
	}
	// Spelling out the program's own defaults saves resetting them every time.
	set := map[uint32]bool{}
	for _, row := range e.Rows {
		set[row.Table.ID] = set[row.Table.ID] || row.Default
	}
	e.Rows = slices.Clip(e.Rows)
	for _, t := range tablesOf(program) {
		if t.Default != nil && !set[t.ID] && p.table(t.ID) != nil {
			e.Rows = append(e.Rows, p4.Entry{Table: t, Default: true, Action: t.Default, Args: make([]word.Word, len(t.Default.Params))})
		}
	}
	want := StateOf(e)
	if err := p.checkIDs(want); err != nil {
		return nil, err
	}
	return c.reconcile(ctx, p, want)
}

// Load is Sync for a file. Not knowing the program, it resets each default action that the file leaves out.
func (c *Client) Load(ctx context.Context, f *File) (Plan, error) {
	p, err := c.Pipeline(ctx)
	if err != nil {
		return nil, err
	}
	if err := p.checkFile(f); err != nil {
		return nil, err
	}
	return c.reconcile(ctx, p, f.State)
}

func (c *Client) reconcile(ctx context.Context, p *Pipeline, want State) (Plan, error) {
	if err := c.mayChange(); err != nil {
		return nil, err
	}
	have, err := c.Read(ctx, p)
	if err != nil {
		return nil, err
	}
	plan := Diff(have, want)
	return plan, p.Explain(c.Apply(ctx, plan))
}
