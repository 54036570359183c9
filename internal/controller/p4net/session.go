package p4net

import (
	"context"
	"errors"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"coconet/internal/p4runtime"
)

// session is one connection to a switch, as its primary controller. One goroutine uses it.
type session struct {
	*kind
	client   *p4runtime.Client
	patience time.Duration
	drain    time.Duration

	have      *holding // nil if the switch must be read
	flipped   time.Time
	edited    time.Time // when a live row was last written
	lastTable uint32    // and in which table
}

// slowWork bounds the loading of a program and the first reading, for which no push waits.
const slowWork = 2 * time.Minute

// open gives the switch its pipeline, unless it has that already.
func open(ctx context.Context, target p4runtime.Options, k *kind, o *Options) (*session, error) {
	dialling, cancel := context.WithTimeout(ctx, o.Patience)
	defer cancel()
	client, err := p4runtime.Connect(dialling, target)
	if err != nil {
		return nil, err
	}
	loading, cancel := context.WithTimeout(ctx, slowWork)
	defer cancel()
	if err = p4runtime.ErrNotPrimary; client.Primary() {
		err = client.EnsurePipeline(loading, k.pipeline)
	}
	if err != nil {
		client.Close()
		return nil, err
	}
	// The controller before this one may have written a moment ago.
	now := time.Now()
	return &session{kind: k, client: client, patience: o.Patience, drain: o.Drain, flipped: now, edited: now}, nil
}

func (s *session) read(ctx context.Context, patience time.Duration) error {
	reading, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s.have = nil
	state, err := s.client.Read(reading, s.pipeline)
	if err != nil {
		return err
	}
	have, mend, err := s.recognise(state)
	if err != nil {
		return err
	}
	return s.take(ctx, mend, have)
}

// hold puts want in force, and counts the live rows that differed.
func (s *session) hold(ctx context.Context, want bank) (wrong int, err error) {
	if s.have != nil {
		steps, after, wrong := s.reach(*s.have, want)
		// A refusal may only mean that another client has changed the switch since it was read.
		if err := s.take(ctx, steps, after); !isRefusal(err) {
			return wrong, err
		}
	}
	if err := s.read(ctx, s.patience); err != nil {
		return 0, err
	}
	steps, after, wrong := s.reach(*s.have, want)
	return wrong, s.take(ctx, steps, after)
}

func (s *session) tidy(ctx context.Context) error {
	if s.have == nil {
		return nil
	}
	steps, after := s.have.mirror()
	return s.take(ctx, steps, after)
}

// take makes steps that lead to after.
func (s *session) take(ctx context.Context, steps []step, after holding) error {
	s.have = nil
	for _, st := range steps {
		table := st.updates[0].Entity.TableEntry.GetTableId()
		if st.effect == unseen {
			sleep(ctx, time.Until(s.flipped.Add(s.drain)))
		} else if st.effect == inPlace && table != s.lastTable {
			sleep(ctx, time.Until(s.edited.Add(s.drain)))
		}
		err := s.write(ctx, st)
		if st.effect == flip {
			s.flipped = time.Now()
		} else if st.effect == inPlace {
			s.edited, s.lastTable = time.Now(), table
		}
		if err != nil {
			return err
		}
	}
	s.have = &after
	return nil
}

// write gives each request its own time, so that a large change is not taken for a stall.
func (s *session) write(ctx context.Context, st step) error {
	const batch = 500
	for updates := range slices.Chunk(st.updates, batch) {
		writing, cancel := context.WithTimeout(ctx, s.patience)
		err := s.client.Write(writing, updates)
		if cancel(); err != nil {
			return s.pipeline.Explain(err)
		}
	}
	return nil
}

// isRefusal tells a switch that answers no from one that is lost or has another master.
func isRefusal(err error) bool {
	_, ofUpdates := errors.AsType[*p4runtime.WriteError](err)
	return ofUpdates || status.Code(err) == codes.ResourceExhausted
}

func sleep(ctx context.Context, d time.Duration) {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
}
