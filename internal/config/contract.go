package config

import (
	"context"
	"slices"
	"sync/atomic"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/query"
	"coconet/internal/tree"
)

// contract is what the assumptions demand of each answer of one external function.
// Snapshots share it for as long as no update touches what its clauses use.
type contract struct {
	stamp   uint64
	f       *tree.Func
	clauses []*clause
	outlook atomic.Pointer[outlook]
}

var stamps atomic.Uint64

// obligations sorts the assumptions that use external functions.
type obligations struct {
	all       map[*tree.Assumption]bool
	contracts map[*tree.Func]*contract
	unchecked []Undecided
}

func (s *Snapshot) obligations() *obligations {
	s.obligeOnce.Do(func() {
		if len(s.external) == 0 {
			return
		}
		o := obligations{all: map[*tree.Assumption]bool{}, contracts: map[*tree.Func]*contract{}}
		for _, a := range s.level.Assumptions {
			if !slices.ContainsFunc(s.Uses(a.Cond), s.External) {
				continue
			}
			o.all[a] = true
			c, why := s.clauseOf(a)
			if c == nil {
				o.unchecked = append(o.unchecked, Undecided{a, why})
				continue
			}
			if o.contracts[c.f] == nil {
				o.contracts[c.f] = &contract{stamp: stamps.Add(1), f: c.f}
			}
			o.contracts[c.f].clauses = append(o.contracts[c.f].clauses, c)
		}
		s.obliged = o
	})
	return &s.obliged
}

// inherit takes over the contracts that a revision leaves alone. Nobody else may have s yet.
func (s *Snapshot) inherit(before *Snapshot, r *query.Revision) {
	contracts := s.obligations().contracts
	for f, c := range contracts {
		old := before.obligations().contracts[f]
		if old != nil && slices.EqualFunc(c.clauses, old.clauses, func(a, b *clause) bool {
			return a.Assumption == b.Assumption && !slices.ContainsFunc(query.Calls(a.Cond), r.Touches)
		}) {
			contracts[f] = old
		}
	}
}

// AnswerStamp is equal for two snapshots only if CheckAnswer accepts the same
// answers of f under both. It is zero if it accepts all.
func (s *Snapshot) AnswerStamp(f *tree.Func) uint64 {
	if c := s.obligations().contracts[f]; c != nil {
		return c.stamp
	}
	return 0
}

// CheckAnswer is nil only if external function f may have a value at args, as far as
// the assumptions that can be checked answer by answer go, for all values of their variables.
func (s *Snapshot) CheckAnswer(ctx context.Context, f *tree.Func, args, value tree.Value) error {
	c := s.obligations().contracts[f]
	if c == nil {
		return nil
	}
	broken, at, err := s.objection(ctx, c, args, value)
	if broken == nil {
		return placed(err, f.Span)
	}
	d := about(broken.Assumption, diag.Refuted, "answer-refused", "the answer would break %s").
		Notef("answer", "%s(%s) = %s", f.Name, notation.Bindings(f.Params, args), notation.Value(f.Name, f.Result, value))
	if len(at) > 0 {
		d.Notef("for", "%s", notation.Bindings(broken.Vars, at))
	}
	return d
}

// objection is a clause that an answer breaks, with the values of its variables, or else nil.
func (s *Snapshot) objection(ctx context.Context, c *contract, args, value tree.Value) (*clause, tree.Value, error) {
	for _, cl := range c.clauses {
		cond := cl.at(refs(cl.Vars), constants(c.f.Params, args), constant(c.f.Result, value))
		found, err := s.engine.Some(ctx, query.Query{Vars: cl.Vars, Expr: cond, Want: query.NotTrue}, 1)
		if err != nil {
			return nil, nil, err
		}
		if len(found) > 0 {
			return cl, found[0], nil
		}
	}
	return nil, nil, nil
}

// Unchecked lists the assumptions that checking each answer does not secure, with the reasons.
func (s *Snapshot) Unchecked(ctx context.Context) []Undecided {
	list := slices.Clone(s.obligations().unchecked)
	for _, f := range s.Externals() {
		c := s.obligations().contracts[f]
		if c == nil {
			continue
		}
		o, err := s.outlookOf(ctx, c)
		if err != nil {
			o = doubtful(f, err.Error())
		}
		for _, cl := range c.clauses {
			if o.doubt != "" {
				list = append(list, Undecided{cl.Assumption, o.doubt})
			}
		}
	}
	return list
}

// judgeContracts adds to a report the assumptions that no answers could meet.
func (s *Snapshot) judgeContracts(ctx context.Context, report *Report) error {
	for _, f := range s.Externals() {
		if c := s.obligations().contracts[f]; c != nil {
			o, err := s.outlookOf(ctx, c)
			if err != nil {
				return err
			}
			if o.violation != nil {
				report.External, report.Violated = report.External-1, append(report.Violated, *o.violation)
			}
		}
	}
	return nil
}

// keepChecked leaves undecided each assumption that an update would put out of reach, since nobody would see a warning.
func (s *Snapshot) keepChecked(ctx context.Context, before *Snapshot, report *Report) {
	for _, u := range s.Unchecked(ctx) {
		if !slices.ContainsFunc(before.Unchecked(ctx), func(old Undecided) bool { return old.Assumption == u.Assumption }) {
			report.External, report.Undecided = report.External-1, append(report.Undecided, u)
		}
	}
}
