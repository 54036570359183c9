package reach

import (
	"context"
	"errors"
	"maps"
	"slices"

	"coconet/internal/config"
	"coconet/internal/notation"
	"coconet/internal/query"
	"coconet/internal/tree"
)

// maxGuesses bounds the choices of one configuration that are tried against a path of the other.
const maxGuesses = 256

// Difference is what a new configuration changes.
type Difference struct {
	Added, Removed []tree.Instance // sources, then sinks
	Changes        []Change
}

// Change is a pair whose packets differ.
type Change struct {
	From, To      tree.Instance
	Before, After bool       // whether any packet arrives
	Gained, Lost  tree.Value // a packet that arrives only after, or only before; nil if there is none
}

// Kind is gained, lost or changed.
func (c Change) Kind() string {
	switch {
	case !c.Before:
		return "gained"
	case !c.After:
		return "lost"
	}
	return "changed"
}

// Compare finds every pair whose set of packets differs between two
// configurations of one design. It takes their assumptions on trust.
func Compare(ctx context.Context, before, after *config.Snapshot, o Options) (*Difference, error) {
	if before.Design() != after.Design() {
		return nil, errors.New("the two configurations were loaded for different designs")
	}
	older, err := newNetwork(ctx, before, o)
	if err != nil {
		return nil, err
	}
	newer, err := newNetwork(ctx, after, o)
	if err != nil {
		return nil, err
	}
	newer.unknowns = older.unknowns
	d := &Difference{
		Added:   slices.Concat(without(newer.sources, older.sources), without(newer.sinks, older.sinks)),
		Removed: slices.Concat(without(older.sources, newer.sources), without(older.sinks, newer.sinks)),
	}
	sinks := slices.Concat(newer.sinks, without(older.sinks, newer.sinks))
	sources := slices.Concat(newer.sources, without(older.sources, newer.sources))
	gains, losses := newExcess(newer, older, sinks), newExcess(older, newer, sinks)
	changes := make([][]Change, len(sources))
	err = forEach(sources, func(i int) error {
		// A source that does not exist is outside its role's range, so its paths are impossible.
		was, err := older.paths(ctx, sources[i])
		if err != nil {
			return err
		}
		is, err := newer.paths(ctx, sources[i])
		if err != nil {
			return err
		}
		gained, err := gains.find(ctx, is, was)
		if err != nil {
			return err
		}
		lost, err := losses.find(ctx, was, is)
		if err != nil || len(gained)+len(lost) == 0 {
			return err
		}
		reachedBefore, err := losses.reached(ctx, was)
		if err != nil {
			return err
		}
		reachedAfter, err := gains.reached(ctx, is)
		for j, sink := range sinks {
			if gained[j] != nil || lost[j] != nil {
				changes[i] = append(changes[i], Change{sources[i], sink, reachedBefore[j] != nil, reachedAfter[j] != nil, gained[j], lost[j]})
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	d.Changes = slices.Concat(changes...)
	return d, nil
}

func positions(instances []tree.Instance) map[string]int {
	at := make(map[string]int, len(instances))
	for i, in := range instances {
		at[notation.DecimalInstance(in)] = i
	}
	return at
}

func without(all, some []tree.Instance) []tree.Instance {
	at := positions(some)
	return slices.DeleteFunc(slices.Clone(all), func(in tree.Instance) bool {
		_, ok := at[notation.DecimalInstance(in)]
		return ok
	})
}

// excess finds packets that one network delivers to a sink and another does not.
type excess struct {
	network          // the one, which also knows the other's functions under new identities
	other   rewriter // gives the other's expressions those identities
}

// newExcess numbers the sinks as in the given list, which has those of both networks.
func newExcess(one, other *network, sinks []tree.Instance) *excess {
	x := &excess{*one, rewriter{funcs: map[*tree.Func]*tree.Func{}}}
	for f := range other.defs {
		x.other.funcs[f] = new(*f)
	}
	x.defs = maps.Clone(one.defs)
	for f, def := range other.defs {
		twin := *def
		twin.Func, twin.Body = x.other.funcs[f], x.other.expr(def.Body)
		x.defs[twin.Func] = &twin
	}
	x.engine = one.engine.With(x.defs)
	x.sinks, x.sinksOf = sinks, map[*tree.Role][]int{}
	at := positions(sinks)
	for _, sink := range one.sinks {
		x.sinksOf[sink.Role] = append(x.sinksOf[sink.Role], at[notation.DecimalInstance(sink)])
	}
	return x
}

// find has a packet for each sink to which one of the paths takes it, and none of the other's does.
func (x *excess) find(ctx context.Context, paths, others []path) (examples, error) {
	found := examples{}
	for _, p := range paths {
		var rivals []path
		for _, q := range others {
			if q.to == p.to {
				rivals = append(rivals, path{q.to, x.other.exprs(q.keys), x.other.expr(q.cond), q.choices})
			}
		}
		if err := x.findAlong(ctx, p, rivals, found); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// findAlong adds to found. A rival must fail under all its choices, which no
// one query can say. So it first fails under the choices that p makes, and then
// also under each choice that turns out to deliver a candidate after all.
func (x *excess) findAlong(ctx context.Context, p path, rivals []path, found examples) error {
	exclude := func(q path, choices scope) {
		p.cond = and(p.cond, not(and(choices.expr(q.cond), equal(p.keys, rewriter{scope: choices}.exprs(q.keys)))))
	}
	for _, q := range rivals {
		exclude(q, nil)
		for _, v := range q.choices {
			if !slices.Contains(p.choices, v) {
				p.choices = slices.Concat(p.choices, []*tree.Var{v})
			}
		}
	}
	for guesses := 0; guesses <= maxGuesses; {
		candidates, err := x.someSinks(ctx, p, func(sink int) bool { return found[sink] == nil })
		if err != nil || len(candidates) == 0 {
			return err
		}
		for _, sink := range slices.Sorted(maps.Keys(candidates)) {
			q, choices, err := x.delivering(ctx, rivals, candidates[sink], x.sinks[sink])
			if err != nil {
				return err
			}
			if choices != nil {
				exclude(q, choices)
				guesses++
				break
			}
			found[sink] = candidates[sink]
		}
	}
	return undecidedf("the two configurations deliver its packets by more than %d different choices", maxGuesses)
}

// delivering finds a path with choices that take a packet to a sink. The choices are nil if there is none.
func (x *excess) delivering(ctx context.Context, paths []path, packet tree.Value, sink tree.Instance) (path, scope, error) {
	for _, p := range paths {
		if len(p.choices) == 0 {
			continue
		}
		goal := and(p.cond, equal(p.keys, constants(sink.Role.Keys, sink.Keys)))
		goal = scope{}.with(x.fields, constants(x.fields, packet)).expr(goal)
		some, err := x.engine.Some(ctx, query.Query{Vars: p.choices, Expr: goal}, 1)
		if err != nil {
			return path{}, nil, err
		}
		if len(some) > 0 {
			return p, scope{}.with(p.choices, constants(p.choices, some[0])), nil
		}
	}
	return path{}, nil, nil
}
