// Package verify proves that the text of each switch's OpenFlow rules does what
// its roles say, for every frame and every arrival port. The text and the
// configured design go in; out comes nothing, or a frame on which they differ.
//
// It shares no code with the compiler's lowering, stages or tables. It reads
// the text itself and the roles from the checked tree, and runs both on all
// frames at once, with each bit of a value as a binary decision diagram.
package verify

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// Options tune a proof. The zero value is usable.
type Options struct {
	// Progress is called after each switch, and never twice at once.
	Progress func(done, total int)
	// MaxNodes bounds the diagrams of one switch, at about 30 bytes a node. Zero is 1<<24.
	MaxNodes int
}

// network is what the proofs of all switches share. It never changes.
type network struct {
	snapshot *config.Snapshot
	topology *topology.Topology
	binding  *wire.Binding
	widths   []int               // of the leaves of Packet
	sinks    map[*tree.Role]bool // the roles with no send
}

// Files proves every switch of t, in parallel. files holds NAME.flows, and
// NAME.groups if there is one. The error is that of the first switch that is
// refuted, or else of the first that is undecided.
func Files(ctx context.Context, s *config.Snapshot, t *topology.Topology, b *wire.Binding, files map[string][]byte, o Options) error {
	if o.MaxNodes == 0 {
		o.MaxNodes = 1 << 24
	}
	n, nodes := newNetwork(s, t, b), t.Switches()
	faults := make([]error, len(nodes))
	var (
		workers sync.WaitGroup
		next    atomic.Int64
		refuted atomic.Bool
		telling sync.Mutex
		done    int
	)
	for range min(runtime.GOMAXPROCS(0), len(nodes)) {
		workers.Go(func() {
			w := &worker{network: n, order: newOrder(numVariables), maxNodes: o.MaxNodes}
			// Switches are taken in order, so all those before a refuted one are finished.
			for !refuted.Load() && ctx.Err() == nil {
				i := int(next.Add(1)) - 1
				if i >= len(nodes) {
					return
				}
				if faults[i] = w.verify(ctx, nodes[i], files); isRefuted(faults[i]) {
					refuted.Store(true)
				}
				telling.Lock()
				if done++; o.Progress != nil {
					o.Progress(done, len(nodes))
				}
				telling.Unlock()
			}
		})
	}
	workers.Wait()
	first := ctx.Err()
	for _, err := range faults {
		if isRefuted(err) {
			return err
		} else if first == nil {
			first = err
		}
	}
	return first
}

func isRefuted(err error) bool {
	d, ok := errors.AsType[*diag.Diagnostic](err)
	return ok && d.Severity == diag.Refuted
}

func newNetwork(s *config.Snapshot, t *topology.Topology, b *wire.Binding) *network {
	n := &network{snapshot: s, topology: t, binding: b, sinks: map[*tree.Role]bool{}}
	for _, leaf := range s.Design().Pkt.Type.Leaves {
		n.widths = append(n.widths, leaf.Type.Bits())
	}
	for role, body := range s.Level().Bodies {
		n.sinks[role] = true
		tree.WalkStmt(body.Stmt, func(s tree.Stmt) { n.sinks[role] = n.sinks[role] && tree.Receiver(s) == nil })
	}
	return n
}

// worker keeps its diagrams from one switch to the next, since most lookups are the same.
type worker struct {
	*network
	order    *order
	eval     *evaluator
	maxNodes int
}

func (w *worker) verify(ctx context.Context, node *topology.Node, files map[string][]byte) error {
	program, err := parse(node.Name, files[node.Name+".flows"], files[node.Name+".groups"])
	if err != nil {
		return err
	}
	for {
		fresh := w.eval == nil || len(w.eval.nodes) > w.maxNodes/8
		if fresh {
			w.eval = newEvaluator(newManager(ctx, w.order, w.maxNodes), w.snapshot)
		}
		err := w.attempt(node, program)
		reason, limited := errors.AsType[limit](err)
		if !limited && err != errReorder {
			return err
		}
		if w.eval = nil; limited && fresh {
			return verdict(diag.Undecided, "verify-limit", "the rules of switch %s were neither proved nor refuted: %s", node.Name, reason)
		}
	}
}

func (w *worker) attempt(node *topology.Node, program *program) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case stop:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	w.eval.steps = 0
	for _, class := range classes(w.binding) {
		begin := func(values []bit) *proof {
			return &proof{
				network: w.network, arrival: newArrival(w.eval.manager, w.binding, class, values), binding: w.binding,
				eval: w.eval, node: node, program: program, ports: map[int]bit{},
			}
		}
		all := begin(nil)
		// The roles go first, since their comparisons settle the order of the variables.
		allRoles, allRules := all.runRoles(), all.runRules()
		if all.compare(&allRules.sent, &allRoles.sent, all.spared(&allRules.sent)); all.witness == no {
			continue
		}
		// One frame runs on constants alone, which confirms the fault and shows its way.
		one := begin(all.example(all.witness))
		roles, rules := one.runRoles(), one.runRules()
		if one.compare(&rules.sent, &roles.sent, no); one.witness == no {
			giveUp("it seems that it %s, but the example did not confirm that", all.fault)
		}
		return one.report(rules, roles)
	}
	return nil
}
