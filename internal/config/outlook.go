package config

import (
	"context"
	"errors"
	"fmt"

	"coconet/internal/notation"
	"coconet/internal/query"
	"coconet/internal/tree"
)

// outlook says whether all arguments have an answer that meets a contract. The zero value says that they do.
//
// Proofs rely on an assumption at arguments that are never asked, too: `isHost(x) and f(x)` vouches
// for isHost. They apply only if the accepted answers extend to a whole function that meets the assumptions.
type outlook struct {
	violation *Violation
	doubt     string
}

const (
	mostProposals  = 8  // answers that between them must serve all arguments
	mostObjections = 32 // to answers for one set of arguments
)

func doubtful(f *tree.Func, why string) *outlook {
	return &outlook{doubt: fmt.Sprintf("each answer of %s is checked, but arguments that are never asked may have no answer that meets it: %s", f.Name, why)}
}

func (s *Snapshot) outlookOf(ctx context.Context, c *contract) (*outlook, error) {
	if o := c.outlook.Load(); o != nil {
		return o, nil
	}
	o, err := s.foresee(ctx, c)
	if e, ok := errors.AsType[*query.UndecidedError](err); ok && ctx.Err() == nil {
		o, err = doubtful(c.f, e.Reason), nil
	}
	if err == nil {
		c.outlook.Store(o)
	}
	return o, err
}

// foresee proposes answers, looks for arguments at which all of them fail, and adds an answer for those.
func (s *Snapshot) foresee(ctx context.Context, c *contract) (*outlook, error) {
	params := copies(c.f.Params)
	vars, width := params, len(tree.LeavesOf(params))
	var serves []tree.Expr
	propose := func(answer tree.Expr) {
		var all []tree.Expr
		for _, cl := range c.clauses {
			own := copies(cl.Vars) // each proposal may fail at values of its own
			vars, all = append(vars, own...), append(all, cl.at(refs(own), refs(params), answer))
		}
		serves = append(serves, logic(tree.And, all))
	}
	propose(constant(c.f.Result, c.f.Result.Zero()))
	for round := range mostProposals {
		found, err := s.engine.Some(ctx, query.Query{Vars: vars, Expr: logic(tree.Or, serves), Want: query.NotTrue}, 1)
		if len(found) == 0 {
			return &outlook{}, err
		}
		answer, violation, err := s.answerFor(ctx, c, found[0][:width])
		if err != nil || violation != nil {
			return &outlook{violation: violation}, err
		}
		propose(constant(c.f.Result, answer))
		// Where two constants do not do, the answer is often tied to an argument.
		for _, p := range params {
			if round == 1 && p.Type.Equal(c.f.Result) {
				propose(ref(p))
			}
		}
	}
	return doubtful(c.f, "no few answers serve all arguments"), nil
}

// answerFor finds an answer for args that meets a contract, or shows that there is none.
func (s *Snapshot) answerFor(ctx context.Context, c *contract, args tree.Value) (tree.Value, *Violation, error) {
	unknown, answer := &tree.Var{Name: c.f.Name, Type: c.f.Result}, c.f.Result.Zero()
	var demands []tree.Expr
	for range mostObjections {
		broken, at, err := s.objection(ctx, c, args, answer)
		if broken == nil {
			return answer, nil, err
		}
		demands = append(demands, broken.at(constants(broken.Vars, at), constants(c.f.Params, args), ref(unknown)))
		found, err := s.engine.Some(ctx, query.Query{Vars: []*tree.Var{unknown}, Expr: logic(tree.And, demands)}, 1)
		if err != nil {
			return nil, nil, err
		}
		if len(found) == 0 {
			why := fmt.Sprintf("whatever external function %s(%s) answers, an assumption breaks", c.f.Name, notation.Bindings(c.f.Params, args))
			return nil, &Violation{broken.Assumption, []Witness{{Values: at, Undefined: why}}}, nil
		}
		answer = found[0]
	}
	return nil, nil, &query.UndecidedError{Reason: fmt.Sprintf("none was found for %s(%s)", c.f.Name, notation.Bindings(c.f.Params, args))}
}
