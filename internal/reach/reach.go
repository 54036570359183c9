// Package reach says who can reach whom under a configuration. A snapshot goes
// in, and every connected pair of a source and a sink comes out, each with a
// packet that shows it. Two snapshots give the pairs that differ.
//
// The roles are run on an unknown packet, which gives one condition for each
// path from a source to a sink. Package query then finds the sinks that each
// condition allows. Nothing is sampled: what a limit leaves open is undecided.
package reach

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/query"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Options say what is asked. The zero value asks the top level about all packets.
type Options struct {
	Level  int               // whose roles are run; sources and sinks are always the top level's
	Fields map[int]word.Word // fixes leaves of the packet as it is sent, by their index
}

// Matrix is all that the sources can reach.
type Matrix struct {
	Sources, Sinks []tree.Instance // by role in the design's order, then by rising keys
	Rows           [][]Access      // one for each source, by rising Sink
}

// Access says that, under some choices, a copy of Packet arrives at a sink.
type Access struct {
	Sink   int        // indexes Sinks
	Packet tree.Value // as it is sent
}

// Compute finds the matrix. It takes the snapshot's assumptions on trust.
func Compute(ctx context.Context, s *config.Snapshot, o Options) (*Matrix, error) {
	n, err := newNetwork(ctx, s, o)
	if err != nil {
		return nil, err
	}
	m := &Matrix{n.sources, n.sinks, make([][]Access, len(n.sources))}
	err = forEach(n.sources, func(i int) error {
		paths, err := n.paths(ctx, n.sources[i])
		if err != nil {
			return err
		}
		found, err := n.reached(ctx, paths)
		for _, sink := range slices.Sorted(maps.Keys(found)) {
			m.Rows[i] = append(m.Rows[i], Access{sink, found[sink]})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// network is one level of a design under one configuration.
type network struct {
	*unknowns
	snapshot *config.Snapshot
	level    *tree.Level
	defs     tree.Definitions
	engine   *query.Engine
	partial  bool // the roles use a recursive function, so a call may be undefined

	sources, sinks []tree.Instance
	sinksOf        map[*tree.Role][]int // has every sink role, even one without instances
}

func newNetwork(ctx context.Context, s *config.Snapshot, o Options) (*network, error) {
	design := s.Design()
	if o.Level < 0 || o.Level >= len(design.Levels) {
		return nil, diag.Errorf(diag.Span{}, "unknown-level", "there is no level %d: the design has levels 0 to %d", o.Level, design.Last().Index)
	}
	n := &network{
		unknowns: newUnknowns(design.Pkt, o.Fields),
		snapshot: s, level: design.Levels[o.Level],
		defs: s.InForce(), engine: query.New(s.InForce()),
		sinksOf: map[*tree.Role][]int{},
	}
	var used []tree.Expr
	for _, role := range n.level.Roles {
		used = append(used, role.Range, role.Guard)
		tree.WalkStmt(n.level.Bodies[role].Stmt, func(s tree.Stmt) { used = append(used, tree.ExprsOf(s)...) })
	}
	for _, f := range n.defs.Uses(used...) {
		if err := s.Foreseeable(f); err != nil {
			return nil, err
		}
		if n.defs[f] == nil {
			return nil, query.Missing(f)
		}
		n.partial = n.partial || n.defs[f].Recursive
	}

	top := design.Levels[0]
	sends, inner := map[*tree.Role]bool{}, map[*tree.Role]bool{}
	for _, role := range top.Roles {
		tree.WalkStmt(top.Bodies[role].Stmt, func(s tree.Stmt) {
			if to := tree.Receiver(s); to != nil {
				sends[role], inner[to] = true, true
			}
		})
	}
	for _, node := range design.Last().Nodes {
		for _, port := range node.Ports {
			inner[port.Out] = inner[port.Out] && node.Switch
		}
	}
	for _, role := range top.Roles {
		if sends[role] && inner[role] {
			continue
		}
		instances, err := s.Instances(ctx, role)
		if err != nil {
			return nil, err
		}
		if sends[role] {
			n.sources = append(n.sources, instances...)
			continue
		}
		indexes := make([]int, len(instances))
		for i := range indexes {
			indexes[i] = len(n.sinks) + i
		}
		n.sinks, n.sinksOf[role] = append(n.sinks, instances...), indexes
	}
	return n, nil
}

// forEach does a job for each source, on all cores. The error is that of the first source that has one.
func forEach(sources []tree.Instance, job func(i int) error) error {
	errs := make([]error, len(sources))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(sources); i = int(next.Add(1)) - 1 {
				if errs[i] = job(i); errs[i] != nil {
					next.Store(int64(len(sources)))
				}
			}
		})
	}
	workers.Wait()
	for i, err := range errs {
		if e, ok := errors.AsType[*query.UndecidedError](err); ok {
			return &diag.Diagnostic{Span: sources[i].Role.Span, Severity: diag.Undecided, Code: "limit-reached",
				Message: fmt.Sprintf("cannot tell what %s reaches: %s", notation.Instance(sources[i]), e.Reason)}
		} else if err != nil {
			return err
		}
	}
	return nil
}

func undecidedf(format string, args ...any) error {
	return &query.UndecidedError{Reason: fmt.Sprintf(format, args...)}
}
