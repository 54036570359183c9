package refine

import (
	"context"
	"encoding/json"
	"path/filepath"
	"slices"
	"time"

	"coconet/internal/evidence"
	"coconet/internal/ground"
	"coconet/internal/interp"
	"coconet/internal/smt"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// A branch that is not ruled out costs only a warning, so the search is brief.
var branchEffort = ground.Effort{Depth: 3, Rounds: 6}

const branchPatience = 2 * time.Second // for all the branches of one level

// deadBranches finds, in the bodies that a level declares, the branches that no
// packet which the role admits can take under the level's assumptions. It leaves
// out those inside another, and says nothing of what it cannot prove.
func (ob *obligation) deadBranches(ctx context.Context, o Options) (dead []evidence.Branch) {
	limited, cancel := context.WithTimeout(ctx, min(o.Timeout, branchPatience))
	defer cancel()
	var t *theory
	var solver *ground.Solver
	var given []string
	for _, role := range ownRoles(ob.level) {
		branches := branchesOf(role, ob.level.Bodies[role].Stmt)
		if len(branches) == 0 {
			continue
		}
		if given == nil {
			given = ob.prints(premises(ob.level))
		}
		path := ob.branchesPath(role, given, o)
		var impossible []bool
		if !unseal(path, &impossible) || len(impossible) != len(branches) {
			if t == nil {
				t = newTheory(ob.design, ob.level, premises(ob.level))
				solver = ground.New(limited, t.M, smt.Options{Solver: o.Solver, Memory: o.Memory}, t.axioms)
				defer solver.Close()
			}
			var err error
			impossible, err = t.ruleOut(solver, role, branches)
			// Running out of patience is kept too, or else every later check would wait as long.
			lasting := err == nil || limited.Err() != nil && ctx.Err() == nil && o.Timeout >= branchPatience
			if content, err := json.Marshal(impossible); err == nil && lasting && path != "" {
				_ = writeFile(path, seal(path, content))
			}
		}
		for i := 0; i < len(branches); i++ {
			if impossible[i] {
				dead = append(dead, branches[i])
				i += len(branchesOf(role, branches[i].Body))
			}
		}
	}
	return dead
}

// branchesOf lists the branches in s, each just before those inside it.
func branchesOf(role *tree.Role, s tree.Stmt) (all []evidence.Branch) {
	owners := map[tree.Stmt]tree.Stmt{}
	tree.WalkStmt(s, func(s tree.Stmt) {
		if owner := owners[s]; owner != nil {
			all = append(all, evidence.Branch{Role: role, Of: owner, Body: s})
		}
		switch s := s.(type) {
		case *tree.If:
			owners[s.Then], owners[s.Else] = s, s
		case *tree.Fork:
			owners[s.Body] = s
		}
	})
	return all
}

// ruleOut says which branches are impossible. What it says holds even after an error.
func (t *theory) ruleOut(solver *ground.Solver, role *tree.Role, branches []evidence.Branch) ([]bool, error) {
	p := &paths{theory: t, bodies: t.level.Bodies, follow: interp.NoRoles, reached: map[tree.Stmt]*term.Term{}}
	p.run(role, t.anyPacket(role))
	conds := make([]*term.Term, len(branches))
	for i, b := range branches {
		if conds[i] = p.reached[b.Body]; conds[i] == nil {
			conds[i] = t.M.False
		}
	}
	solver.Expect(conds...)
	impossible := make([]bool, len(branches))
	for i, b := range slices.Backward(branches) {
		if inner := impossible[i+1:][:len(branchesOf(role, b.Body))]; slices.Contains(inner, false) {
			continue // whatever takes the inner branch takes this one
		}
		model, err := solver.Try(ground.Goal{Name: "a packet that takes a branch", Fact: conds[i]}, branchEffort)
		if err != nil {
			return impossible, err
		}
		impossible[i] = model == nil
	}
	return impossible, nil
}

// branchesPath is empty if the cache is off.
func (ob *obligation) branchesPath(role *tree.Role, premises []string, o Options) string {
	if o.CacheDir == "" || buildIdentity() == "" {
		return ""
	}
	f := newFingerprint()
	f.add(buildIdentity(), o.Solver, premises)
	(&obligation{design: ob.design, level: ob.level, role: role}).fingerprint(f)
	return filepath.Join(o.CacheDir, "branches-v1", f.String())
}
