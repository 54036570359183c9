package flow

import (
	"fmt"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/word"
)

// maxFused is far more rules than any one table of a switch holds.
const maxFused = 1 << 18

// memory is the metadata and the registers.
type memory [numFields - Metadata]word.Word

// progress is all that the tables so far have done with a frame. The switch
// moves no bits, so that is the same for all frames that match the same rules.
type progress struct {
	memory     memory
	apply, set []Action
	next       int // the table to go to, or finished
	at         diag.Span
}

const finished = -1

type path = diagram.Rule[*progress]

// fusion multiplies tables out, one after another.
type fusion struct {
	known map[string]*progress
	live  []memory // for each table, the bits that it or a later one reads
	most  int      // paths
}

// Fused is the switch as a single table. s must have no Move. The culprit is the table that added most rules.
// It gives up once the rules are far past the budget, if that is not 0; later tables seldom merge so many again.
func (s *Switch) Fused(budget int) (fused *Switch, culprit *Table, err error) {
	const slack = 8
	f := &fusion{known: map[string]*progress{}, live: s.liveBits(), most: maxFused}
	if budget > 0 {
		f.most = min(maxFused, slack*budget)
	}
	paths, most := []path{{Leaf: &progress{}}}, -1
	for number := range s.Tables {
		table, before := &s.Tables[number], len(paths)
		if paths = f.extend(paths, number, table); paths == nil {
			return nil, nil, diag.Errorf(table.At, "too-many-rules", "in a single table, this multiplies the rules past %d", f.most).
				Notef("lookup", "%s, with %d rules", table.Title, len(table.Rules)).Notef("help", "use a profile with several tables")
		}
		if len(paths)-before > most {
			culprit, most = table, len(paths)-before
		}
	}
	fused = &Switch{DropsFragments: s.DropsFragments, Groups: s.Groups}
	rules, made := make([]Rule, len(paths)), map[*progress]*Instructions{}
	for i, p := range paths {
		// Paths that do the same end in one progress.
		if made[p.Leaf] == nil {
			made[p.Leaf] = &Instructions{Apply: p.Leaf.apply}
		}
		rules[i] = Rule{Match: Match{p.Cube}, Instructions: made[p.Leaf], At: p.Leaf.at, Row: p.Row}
	}
	widen(rules)
	return fused, culprit, fused.AddTable("all lookups together", culprit.At, rules)
}

func (s *Switch) liveBits() []memory {
	live := make([]memory, len(s.Tables)+1)
	for number, table := range slices.Backward(s.Tables) {
		live[number] = live[number+1]
		for _, r := range table.Rules {
			_, tests := splitCube(r.Match.cube)
			for _, t := range tests {
				live[number][t.Var-int(Metadata)] = live[number][t.Var-int(Metadata)].Or(t.Mask)
			}
		}
	}
	return live
}

// splitCube parts the tests on the frame from those on memory.
func splitCube(c diagram.Cube) (frame, state diagram.Cube) {
	if i := slices.IndexFunc(c, func(t diagram.Test) bool { return t.Var >= int(Metadata) }); i >= 0 {
		return c[:i:i], c[i:]
	}
	return c, nil
}

// extend takes the paths that have come to a table through it. It is nil if they grow too many.
func (f *fusion) extend(paths []path, number int, table *Table) (longer []path) {
	cubes := make([]diagram.Rule[struct{}], len(table.Rules))
	for i, r := range table.Rules {
		cubes[i].Cube = r.Match.cube
	}
	index := diagram.NewIndex(cubes)
	type step struct {
		*progress
		*Instructions
		at diag.Span
	}
	steps := map[step]*progress{}
	var near []int
	for _, p := range paths {
		if p.Leaf.next != number {
			longer = append(longer, p)
			continue
		}
		known := slices.Clip(p.Cube)
		for i, bits := range p.Leaf.memory {
			known = append(known, diagram.Masked(int(Metadata)+i, bits, f.live[number][i])...)
		}
		near = index.Overlapping(near[:0], known)
		for _, i := range near {
			r := table.Rules[i]
			key := step{p.Leaf, r.Instructions, r.At}
			if steps[key] == nil {
				steps[key] = f.after(*p.Leaf, r)
			}
			frame, _ := splitCube(r.Match.cube)
			row := r.Row
			if row.File == nil {
				row = p.Row
			}
			if longer = append(longer, path{Cube: meet(p.Cube, frame), Row: row, Leaf: steps[key]}); p.Cube.Implies(frame) {
				break
			}
		}
		if len(longer) > f.most {
			return nil
		}
	}
	return diagram.Prune(longer)
}

// after is p once a rule has run. Equal results are one pointer.
func (f *fusion) after(p progress, r Rule) *progress {
	p.apply, p.set, p.next, p.at = slices.Clip(p.apply), slices.Concat(p.set, r.Write), r.Goto, r.At
	for _, action := range r.Apply {
		if set, ok := action.(Set); ok && set.To.Field >= Metadata {
			set.To.put(&p.memory[set.To.Field-Metadata], set.Value)
		} else {
			p.apply = append(p.apply, action)
		}
	}
	p.memory[0] = word.Of(p.memory[0].Lo&^r.MetadataMask | r.Metadata)
	if r.Goto == 0 {
		if slices.ContainsFunc(p.set, isOutput) {
			p.apply = append(p.apply, p.set...)
		}
		p = progress{apply: p.apply, next: finished, at: p.at}
	}
	for i := range p.memory {
		p.memory[i] = p.memory[i].And(f.live[r.Goto][i])
	}
	key := fmt.Sprint(p.memory, p.apply, p.set, p.next)
	if f.known[key] == nil {
		f.known[key] = &p
	}
	return f.known[key]
}

func isOutput(a Action) bool {
	_, numbered := a.(Output)
	numbered = numbered || a == Action(ToController{})
	return numbered || a == Action(OutputBack{})
}
