package refine

import (
	"context"
	"errors"
	"maps"
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/interp"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// witness is a configuration, a packet and choices: all that it takes to repeat a run.
type witness struct {
	config  tree.Definitions
	keys    tree.Value
	packet  tree.Value
	vars    tree.Value // of a property
	choices []tree.Value
	stuck   bool // the solver has shown that all other choices fail an assume too
}

// replay is what the interpreter makes of a witness whose configuration meets every assumption.
type replay struct {
	witness
	lower *interp.Trace

	allowed interp.Answer // whether the upper level has lower's outcome; Yes if there is none to ask
	upper   *interp.Trace // the run that has it

	breaks  bool         // the property
	arrived *interp.Copy // at the property's target
}

func (r *replay) refutes() bool { return len(r.lower.Faults) > 0 || r.allowed == interp.No || r.breaks }

// upperTooWide reports that the upper level has too many choices for the interpreter to rule them all out.
func (r *replay) upperTooWide() bool { return r.allowed == interp.Unknown }

// configuration reads the functions that the level leaves open off a model.
func (t *theory) configuration(model *ground.Model) tree.Definitions {
	defs := tree.Definitions{}
	for _, f := range t.level.Funcs {
		if t.Defs[f] != nil {
			continue
		}
		symbols := make([]*term.Symbol, len(f.Result.Leaves))
		for i := range symbols {
			symbols[i] = t.Symbol(symbolic.Origin{Func: f, Leaf: i})
		}
		def := &tree.Definition{Func: f, Span: f.Span, Level: tree.ConfigLevel, Params: f.Params}
		var rows []ground.Row
		rows, def.Default = model.Table(symbols...)
		for _, r := range rows {
			row := tree.Row{Span: f.Span, Value: r.Values}
			for i, within := range r.Region {
				width := max(symbols[0].Params[i], 1)
				switch within {
				case ground.Interval{Lo: within.Lo, Hi: within.Lo}:
					row.Keys = append(row.Keys, tree.ExactKey(within.Lo, width))
				case ground.Interval{Hi: word.Ones(width)}:
					row.Keys = append(row.Keys, tree.MaskedKey(word.Word{}, word.Word{}, width))
				default:
					row.Keys = append(row.Keys, tree.RangeKey(within.Lo, within.Hi))
				}
			}
			def.Rows = append(def.Rows, row)
		}
		defs[f] = def
	}
	return defs
}

// meetsAssumptions asks the checker that `validate` uses, which shares nothing with the search.
func meetsAssumptions(ctx context.Context, design *tree.Design, level *tree.Level, defs tree.Definitions) (bool, error) {
	snapshot, err := config.New(design, level.Index, defs)
	if err != nil {
		return false, fatal(ctx, err)
	}
	report, err := snapshot.Validate(ctx, config.Options{SkipClosed: true, Witnesses: 1})
	return err == nil && report.Err() == nil, fatal(ctx, err)
}

// fatal keeps the errors that end an obligation. Any other only rules out one candidate.
func fatal(ctx context.Context, err error) error {
	if environment := (*diag.EnvironmentError)(nil); errors.As(err, &environment) {
		return err
	}
	return ctx.Err()
}

func (pr *prover) replayModel(p *paths, model *ground.Model) (*replay, error) {
	eval := model.Evaluator(nil)
	w := witness{config: pr.configuration(model), keys: values(pr.entry.keys, eval)}
	w.packet = values(pr.entry.carried[:len(pr.design.Pkt.Type.Leaves)], eval)
	if pr.claim != nil {
		w.vars = values(pr.claim.vars, eval)
	}
	return pr.ob.replay(pr.ctx, w, func(c interp.Choice) (chosen tree.Value, _ error) {
		p.retrace(model, append(slices.Clip(c.History), interp.Step{Stmt: c.Stmt}), func(pt point, step interp.Step, eval func(*term.Term) word.Word) {
			if step.Value == nil && step.Stmt == c.Stmt {
				chosen = values(pt.value, eval)
			}
		})
		return chosen, nil
	})
}

func values(v symbolic.Value, eval func(*term.Term) word.Word) tree.Value {
	out := make(tree.Value, len(v))
	for i, t := range v {
		out[i] = eval(t)
	}
	return out
}

// retrace finds the point that each step of one copy's history stands for.
func (p *paths) retrace(model *ground.Model, history []interp.Step, visit func(point, interp.Step, func(*term.Term) word.Word)) {
	bound, points := map[*term.Term]word.Word{}, p.points
	for _, step := range history {
		eval := model.Evaluator(maps.Clone(bound))
		i := slices.IndexFunc(points, func(pt point) bool { return pt.stmt == step.Stmt && !eval(pt.reached).IsZero() })
		if i < 0 {
			return
		}
		visit(points[i], step, eval)
		if _, parallel := step.Stmt.(*tree.Par); parallel {
			step.Value = tree.Value{word.Of(uint64(step.Branch))}
		}
		for j, v := range step.Value {
			bound[points[i].value[j]] = v
		}
		points = points[i+1:]
	}
}

// replay runs w, with choose in place of its choices if that is set. It returns
// nil if w is no run of the design under its assumptions.
func (ob *obligation) replay(ctx context.Context, w witness, choose interp.Chooser) (*replay, error) {
	if choose == nil {
		steps := make([]interp.Step, len(w.choices))
		for i, v := range w.choices {
			steps[i].Value = v
		}
		choose = interp.Replay(steps)
	}
	machine, from := interp.New(ob.design, ob.level.Index, w.config), tree.Instance{Role: ob.role, Keys: w.keys}
	run, err := machine.Trace(ctx, from, w.packet, interp.Options{Follow: ob.follows, Choose: choose})
	if err != nil {
		return nil, fatal(ctx, err)
	}
	if ok, err := meetsAssumptions(ctx, ob.design, ob.level, w.config); !ok {
		return nil, err
	}
	r := &replay{witness: w, lower: run, allowed: interp.Yes}
	r.choices = nil
	for _, step := range run.Choices {
		r.choices = append(r.choices, step.Value)
	}
	switch {
	case !run.Complete():
	case ob.upper != nil:
		r.allowed, r.upper, err = ob.above(w).Allows(ctx, from, w.packet, interp.Options{Follow: interp.NoRoles}, run.Outcome())
	case ob.property != nil:
		r.breaks, r.arrived, err = judge(machine, ob.design, ob.property, w.vars, run)
	}
	if err != nil {
		return nil, fatal(ctx, err)
	}
	return r, nil
}

func (ob *obligation) above(w witness) *interp.Machine {
	return interp.New(ob.design, ob.upper.Index, w.config)
}
