package verify

import (
	"slices"

	"coconet/internal/wire"
)

// ruleRun takes all the frames of an arrival through a switch's tables at once.
type ruleRun struct {
	*proof
	sent   copies
	lines  []line  // that every frame meets: for one frame, its way
	writes []write // to the action set, in the order of the tables
}

// flight is the packets that have come to one place, and what they have become.
type flight struct {
	reach bit
	frame frame
}

// choice is the packets for which a table picks some instructions. It leaves
// out how they came to the table, so that results of unrelated lookups do not multiply.
type choice struct {
	hit bit
	*instructions
}

type write struct {
	reach   bit
	choices []choice
}

func (p *proof) runRules() *ruleRun {
	r := &ruleRun{proof: p}
	start := flight{p.exists, p.frame}
	if p.program.dropsFragments {
		start.reach = p.and(start.reach, p.frame[fragment][0].not())
	}
	tunnel := no
	for _, port := range p.node.Ports {
		tunnel = p.or(tunnel, p.and(p.at(port.Number), bitOf(port.Tunnel)))
	}
	start.frame[wire.VNI] = p.only(tunnel, start.frame[wire.VNI])

	waiting := [numTables]flight{start}
	for table := range waiting {
		in := &waiting[table]
		if in.reach == no {
			continue
		}
		choices := r.match(table, in)
		if slices.ContainsFunc(choices, func(c choice) bool { return c.write != nil }) {
			r.writes = append(r.writes, write{in.reach, choices})
		}
		for next, out := range r.apply(in, choices) {
			switch {
			case out == nil:
			case next == 0:
				r.runActionSet(out)
			case waiting[next].reach == no:
				waiting[next] = *out
			default:
				before := &waiting[next]
				*before = flight{r.or(before.reach, out.reach), r.mergeFrames(&before.frame, []bit{out.reach}, []*frame{&out.frame})}
			}
		}
	}
	return r
}

func (r *ruleRun) note(where region, l line) {
	if where == (region{yes, yes}) {
		r.lines = append(r.lines, l)
	}
}

// match divides the packets at a table among its instructions.
func (r *ruleRun) match(table int, in *flight) []choice {
	r.alignCompared(r.program.tables[table], &in.frame)
	passes := map[test]bit{}
	matches := func(rule *rule) bit {
		conds := make([]bit, len(rule.tests))
		for i, t := range rule.tests {
			cond, known := passes[t]
			if !known {
				cond = r.agrees(r.get(&in.frame, t.field), t.bits, t.mask)
				passes[t] = cond
			}
			if conds[i] = cond; cond == no {
				return no
			}
		}
		return r.all(conds)
	}
	var all hits
	missed := yes
	for rules := r.program.tables[table]; len(rules) > 0 && missed != no; {
		var level hits
		for priority := rules[0].priority; len(rules) > 0 && rules[0].priority == priority; rules = rules[1:] {
			cond := matches(rules[0])
			level.add(rules[0].instructions, cond)
			r.note(region{in.reach, cond}, rules[0].line)
		}
		var conds []bit
		for _, c := range level.choices(r.manager) {
			conds = append(conds, c.hit)
			all.add(c.instructions, r.and(c.hit, missed))
		}
		some, several := r.overlap(conds)
		if bad := r.within(region{in.reach, missed}, several); bad != no {
			r.fail(bad, "has rules of one priority in table %d that match the same packet and differ", table)
		}
		missed = r.and(missed, some.not())
	}
	r.fail(r.and(missed, in.reach), "has no rule in table %d for a packet", table)
	return all.choices(r.manager)
}

// alignCompared finds the fields that a table compares, by rules that test one bit of each.
func (r *ruleRun) alignCompared(rules []*rule, f *frame) {
	var left, right vector
	for _, rule := range rules {
		var pair vector
		for _, t := range rule.tests {
			if t.mask.OnesCount() == 1 && t.field.parts[0] < wire.NumFields && t.mask.Len() <= t.field.parts[0].Width() && t.field.masks {
				pair = append(pair, r.get(f, t.field)[t.mask.Len()-1])
			}
		}
		if len(pair) == 2 && !slices.Contains(left, pair[0]) && !slices.Contains(right, pair[1]) {
			left, right = append(left, pair[0]), append(right, pair[1])
		}
	}
	r.align(left, right)
}

// all is a conjunction, built from the last variables up so that each step is short.
func (m *manager) all(conds []bit) bit {
	slices.SortFunc(conds, func(a, b bit) int { return int(m.level(b)) - int(m.level(a)) })
	all := yes
	for _, c := range conds {
		all = m.and(all, c)
	}
	return all
}

// hits gathers conditions by their instructions.
type hits struct {
	order []*instructions
	conds map[*instructions][]bit
}

func (h *hits) add(in *instructions, cond bit) {
	if cond == no {
		return
	}
	if h.conds == nil {
		h.conds = map[*instructions][]bit{}
	}
	if h.conds[in] == nil {
		h.order = append(h.order, in)
	}
	h.conds[in] = append(h.conds[in], cond)
}

func (h *hits) choices(m *manager) []choice {
	choices := make([]choice, len(h.order))
	for i, in := range h.order {
		choices[i] = choice{m.union(h.conds[in]), in}
	}
	return choices
}

// apply runs each choice's actions, and gives what goes on by its next table. At 0 is what leaves the pipeline.
func (r *ruleRun) apply(in *flight, choices []choice) (out [numTables]*flight) {
	var conds [numTables][]bit
	var frames [numTables][]*frame
	for _, c := range choices {
		f := in.frame
		r.perform(region{in.reach, c.hit}, &f, c.apply)
		if c.next != 0 || r.writes != nil { // an empty action set drops
			conds[c.next], frames[c.next] = append(conds[c.next], c.hit), append(frames[c.next], &f)
		}
	}
	for next := range out {
		if reach := r.and(in.reach, r.union(conds[next])); reach != no {
			out[next] = &flight{reach, r.mergeFrames(&in.frame, conds[next], frames[next])}
		}
	}
	return out
}

func (m *manager) mergeFrames(old *frame, conds []bit, frames []*frame) (merged frame) {
	values := make([]vector, len(frames))
	for part := range old {
		for i, f := range frames {
			values[i] = f[part]
		}
		merged[part] = m.merge(old[part], conds, values)
	}
	return merged
}

// guarded is actions of the action set, with the packets that have them.
type guarded struct {
	cond    bit
	actions []action
}

// written lists the actions of one kind that w put in the sets of the packets of reach.
func (r *ruleRun) written(w write, reach bit, k kind) (list []guarded) {
	came := w.reach
	if r.and(reach, came.not()) == no {
		came = yes
	}
	for _, c := range w.choices {
		if actions := ofKind(c.write, k); len(actions) > 0 {
			list = append(list, guarded{r.and(c.hit, came), actions})
		}
	}
	return list
}

// last lists the actions of a kind that no later one has replaced, and gives the packets that have one.
func (r *ruleRun) last(reach bit, k kind) (list []guarded, some bit) {
	for _, w := range slices.Backward(r.writes) {
		conds := []bit{some}
		for _, g := range r.written(w, reach, k) {
			list, conds = append(list, guarded{r.and(g.cond, some.not()), g.actions}), append(conds, g.cond)
		}
		some = r.union(conds)
	}
	return list, some
}

func (r *ruleRun) runActionSet(end *flight) {
	groups, grouped := r.last(end.reach, toGroup)
	outputs, sent := r.last(end.reach, output)
	reach, f := r.and(end.reach, r.or(grouped, sent)), end.frame
	if reach == no {
		return
	}
	run := func(reach bit, list []guarded) {
		conds, frames := make([]bit, len(list)), make([]*frame, len(list))
		for i, g := range list {
			own := f
			r.perform(region{reach, g.cond}, &own, g.actions)
			conds[i], frames[i] = g.cond, &own
		}
		f = r.mergeFrames(&f, conds, frames)
	}
	for k := range set {
		list, _ := r.last(reach, k)
		run(reach, list)
	}
	for _, w := range r.writes {
		run(reach, r.written(w, reach, set))
	}
	run(reach, groups)
	run(r.and(reach, grouped.not()), outputs)
}
