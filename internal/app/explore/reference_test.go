package explore_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// The reference is docs/app-explore.md taken literally: sets of records, no
// packing, no reduction, and LTL by guessing the truth of every temporal operator.
// It shares only package machine with the real search.

// item is a member of a queue or a table, or the action on one.
type item struct {
	what          string
	at, in, out   uint64 // at is a switch or a host
	packet        [3]word.Word
	route         [4]bool // by datapath id
	has           [4]bool // of a rule: the fields, and the in-port
	priority, tag uint64
}

func (i item) as(what string) item {
	i.what = what
	return i
}

func (i item) covers(packet [3]word.Word, in uint64) bool {
	for f := range packet {
		if i.has[f] && i.packet[f] != packet[f] {
			return false
		}
	}
	return !i.has[3] || i.in == in
}

// round is some changes to a table, and the barrier after them if there is one.
type round struct {
	changes []item
	barrier *item
}

type world struct {
	control *machine.State
	items   map[item]bool
	rounds  [4][]round
	news    map[app.End][]bool
}

func (w world) clone() world {
	w.items, w.news = maps.Clone(w.items), maps.Clone(w.news)
	for s := range w.rounds {
		w.rounds[s] = slices.Clone(w.rounds[s])
	}
	return w
}

// moment is a world just after an action, or between actions.
type moment struct {
	world  int
	action item
	next   []int
	task   item   // that the action gets done
	copies []item // that it brings to switches
	owed   []item // by a fair run, of the world
}

type reference struct {
	program *app.Program
	network *app.Network
	machine *machine.Machine
	packets [][3]word.Word
	reads   map[app.Builtin]bool

	worlds     []world
	resting    map[string]int // the moment between actions, by world
	numbers    map[item]int
	moments    []*moment
	incomplete bool
	asserted   bool
}

func (r *reference) key(w world) string {
	var b strings.Builder
	write := func(items []item) {
		var ids []int
		for _, i := range items {
			if r.numbers[i] == 0 {
				r.numbers[i] = len(r.numbers) + 1
			}
			ids = append(ids, r.numbers[i])
		}
		slices.Sort(ids)
		for _, id := range append(ids, 0) {
			b.WriteRune(rune(id))
		}
	}
	write(slices.Collect(maps.Keys(w.items)))
	for _, rounds := range w.rounds {
		for _, round := range rounds {
			if write(round.changes); round.barrier != nil {
				write([]item{*round.barrier})
			}
		}
		write([]item{{what: "end"}})
	}
	if len(w.news) > 0 {
		fmt.Fprint(&b, w.news)
	}
	return b.String() + w.control.Key()
}

func (r *reference) rest(w world) int {
	key := r.key(w)
	n, ok := r.resting[key]
	if !ok {
		n = len(r.moments)
		r.resting[key], r.moments = n, append(r.moments, &moment{world: len(r.worlds), next: []int{n}})
		r.worlds = append(r.worlds, w)
	}
	return n
}

func (r *reference) emit(w world, p item) (copies []item) {
	if r.reads[app.Sent] {
		w.items[item{what: "sent", at: p.at, packet: p.packet, in: p.in, out: p.out}] = true
	}
	p.route[p.at] = r.reads[app.Looped]
	leaves := func(e app.End) bool {
		return e.Switch == p.at && uint64(e.Port) != p.in && (uint64(e.Port) == p.out || p.out == app.Flood)
	}
	for _, h := range r.network.Hosts {
		if leaves(h.At) {
			w.items[item{what: "rcvq", at: h.Address[0].Lo, packet: p.packet}] = true
		}
	}
	for _, c := range r.network.Cables {
		for _, ends := range [][2]app.End{{c.A, c.B}, {c.B, c.A}} {
			if leaves(ends[0]) && !w.items[downAt(c.A)] {
				copy := item{what: "pq", at: ends[1].Switch, in: uint64(ends[1].Port), packet: p.packet, route: p.route}
				w.items[copy], copies = true, append(copies, copy)
			}
		}
	}
	return copies
}

func downAt(e app.End) item { return item{what: "down", at: e.Switch, in: uint64(e.Port)} }

func (r *reference) post(w *world, m machine.Message, cause item) {
	if int(m.Switch) > len(r.network.Switches) {
		return
	}
	if m.Kind == machine.Forward {
		p := item{what: "fq", at: m.Switch, packet: [3]word.Word(m.Packet), in: uint64(m.In), out: uint64(m.Out)}
		if cause.what == "rq" && (p.packet == cause.packet || p.at == cause.at && p.in == cause.in) {
			p.route = cause.route
		}
		w.items[p] = true
		return
	}
	rounds := w.rounds[m.Switch]
	if len(rounds) == 0 || rounds[len(rounds)-1].barrier != nil {
		rounds = append(rounds, round{})
	}
	last := &rounds[len(rounds)-1]
	if w.rounds[m.Switch] = rounds; m.Kind == machine.Barrier {
		last.barrier = &item{what: "barrier", at: m.Switch, tag: uint64(m.ID)}
		return
	}
	change := item{what: "add", at: m.Switch, in: uint64(m.Rule.In), out: uint64(m.Rule.Out), packet: [3]word.Word(m.Rule.Packet),
		has: [4]bool(append(slices.Clone(m.Rule.Has), m.Rule.HasIn)), priority: uint64(m.Rule.Priority)}
	if m.Kind == machine.Uninstall {
		change.what = "del"
	}
	if !slices.Contains(last.changes, change) {
		last.changes = append(slices.Clip(last.changes), change)
	}
}

func (r *reference) expand(from *moment) {
	w := r.worlds[from.world]
	var owed []item
	do := func(action, task item, change func(w *world) []item) {
		next := w.clone()
		copies := change(&next)
		for _, rounds := range next.rounds {
			if len(rounds) > testBarriers && rounds[testBarriers].barrier != nil {
				r.incomplete = true
				return
			}
		}
		rest := r.rest(next)
		from.next = append(from.next, len(r.moments))
		r.moments = append(r.moments, &moment{world: r.moments[rest].world, action: action, next: []int{rest}, task: task, copies: copies})
	}
	handle := func(task item, e machine.Event, take func(w *world)) {
		owed = append(owed, task)
		outcomes, err := r.machine.Outcomes(w.control, e)
		must(err)
		for _, o := range outcomes {
			if r.asserted = r.asserted || o.Err != nil; o.Err == nil {
				do(task, task, func(w *world) []item {
					take(w)
					w.control = o.State
					for _, m := range o.Messages {
						r.post(w, m, task)
					}
					return nil
				})
			}
		}
	}
	defer func() { from.owed = owed }()

	for i := range w.items {
		if i.what == "start" {
			handle(i, machine.Event{Kind: app.OnStart, Switch: i.at}, func(w *world) { delete(w.items, i) })
		}
	}
	if len(owed) > 0 {
		return
	}
	for _, h := range r.network.Hosts {
		for _, p := range r.packets {
			if queued := (item{what: "pq", at: h.At.Switch, in: uint64(h.At.Port), packet: p}); p[0] == h.Address[0] {
				do(item{what: "send", at: h.Address[0].Lo, packet: p}, item{}, func(w *world) []item { w.items[queued] = true; return nil })
				if w.items[queued] {
					owed = append(owed, queued)
				}
			}
		}
	}
	for i := range w.items {
		take := func(w *world) { delete(w.items, i) }
		switch i.what {
		case "rcvq":
			owed = append(owed, i)
			do(i, i, func(w *world) []item { take(w); return nil })
		case "fq":
			owed = append(owed, i)
			do(i, i, func(w *world) []item { take(w); return r.emit(*w, i) })
		case "rq":
			handle(i, machine.Event{Kind: app.OnPacket, Switch: i.at, Port: uint16(i.in), Packet: i.packet[:]}, take)
		case "brq":
			handle(i, machine.Event{Kind: app.OnBarrier, Switch: i.at, ID: uint32(i.tag)}, take)
		case "pq":
			var rules []item
			for rule := range w.items {
				if rule.what == "rule" && rule.at == i.at && rule.covers(i.packet, i.in) {
					rules = append(rules, rule)
				}
			}
			if len(rules) == 0 {
				do(i.as("miss"), i, func(w *world) []item { w.items[i.as("rq")] = true; return nil })
			}
			for _, rule := range rules {
				if !slices.ContainsFunc(rules, func(other item) bool { return other.priority > rule.priority }) {
					match := i.as("match")
					match.out = rule.out
					do(match, i, func(w *world) []item { return r.emit(*w, match) })
				}
			}
		}
	}
	for s, rounds := range w.rounds {
		if len(rounds) == 0 {
			continue
		}
		if b := rounds[0].barrier; len(rounds[0].changes) == 0 {
			owed = append(owed, *b)
			do(*b, *b, func(w *world) []item { w.rounds[s], w.items[b.as("brq")] = w.rounds[s][1:], true; return nil })
		}
		for n, c := range rounds[0].changes {
			owed = append(owed, c)
			do(c, c, func(w *world) []item {
				head := &w.rounds[s][0]
				if head.changes = slices.Delete(slices.Clone(head.changes), n, n+1); len(head.changes) == 0 && head.barrier == nil {
					w.rounds[s] = nil
				}
				maps.DeleteFunc(w.items, func(rule item, _ bool) bool { rule.out = c.out; return rule == c.as("rule") })
				if c.what == "add" {
					w.items[c.as("rule")] = true
				}
				return nil
			})
		}
	}
	for _, c := range r.network.Cables {
		if c.Unreliable {
			do(item{what: "flip"}, item{}, func(w *world) []item {
				up := w.items[downAt(c.A)]
				for _, end := range []app.End{c.A, c.B} {
					if w.items[downAt(end)] = true; up {
						delete(w.items, downAt(end))
					}
					if r.program.Handler(app.OnLink, nil) == nil {
						continue
					}
					if w.news[end] = append(slices.Clip(w.news[end]), up); len(w.news[end]) == 3 {
						w.news[end] = []bool{up}
					}
				}
				return nil
			})
		}
	}
	for end, news := range w.news {
		handle(downAt(end).as("news"), machine.Event{Kind: app.OnLink, Switch: end.Switch, Port: end.Port, Up: news[0]}, func(w *world) {
			if w.news[end] = news[1:]; len(news) == 1 {
				delete(w.news, end)
			}
		})
	}
}

func (i item) says(b app.Builtin, args tree.Value) bool {
	kinds := [...]string{
		app.IsUp: "down", app.HasRule: "rule", app.RuleAt: "rule", app.Sent: "sent", app.Queued: "pq", app.Looped: "pq", app.Delivered: "rcvq",
		app.HostSent: "send", app.HostReceived: "rcvq", app.Matched: "match", app.Missed: "miss", app.Handled: "rq", app.Forwarded: "fq",
		app.Added: "add", app.Removed: "del", app.Replied: "barrier", app.Synced: "brq",
	}
	if i.what != kinds[b] || i.at != args[0].Lo {
		return false
	}
	switch b {
	case app.IsUp:
		return i.in == args[1].Lo
	case app.Replied, app.Synced:
		return i.tag == args[1].Lo
	}
	packet := [3]word.Word(args[1:4])
	switch b {
	case app.HasRule, app.Added:
		return i.covers(packet, args[4].Lo) && i.out == args[5].Lo
	case app.RuleAt:
		return i.covers(packet, args[4].Lo) && i.out == args[5].Lo && i.priority == args[6].Lo
	case app.Removed:
		return i.covers(packet, args[4].Lo)
	case app.Looped:
		return i.packet == packet && i.route[i.at]
	case app.Delivered, app.HostSent, app.HostReceived:
		return i.packet == packet
	case app.Queued, app.Missed, app.Handled:
		return i.packet == packet && i.in == args[4].Lo
	}
	switch out := args[5].Lo; {
	case i.packet != packet || i.in != args[4].Lo || out == i.in:
		return false
	case out == app.Drop:
		return i.out == app.Drop || i.out == i.in
	case out == app.Flood:
		return i.out == app.Flood && b != app.Sent
	default:
		return i.out == out || i.out == app.Flood
	}
}

func (r *reference) eval(e tree.Expr, m *moment) bool {
	w := r.worlds[m.world]
	v, err := r.machine.Eval(w.control, e, nil, &machine.Observer{
		Domain: func(*tree.Var) (switches []tree.Value) {
			for _, s := range r.network.Switches {
				switches = append(switches, tree.Value{word.Of(s.ID)})
			}
			return switches
		},
		Builtin: func(b app.Builtin, args tree.Value) (bool, error) {
			if b >= app.HostSent {
				return m.action.says(b, args), nil
			}
			for i := range w.items {
				if i.says(b, args) {
					return b != app.IsUp, nil
				}
			}
			return b == app.IsUp, nil
		},
	})
	must(err)
	return !v[0].IsZero()
}

// timed lists the temporal operators of e.
func (r *reference) timed(e tree.Expr) (calls []*tree.Call) {
	tree.WalkExpr(e, func(e tree.Expr) {
		if c, ok := e.(*tree.Call); ok && r.program.Builtins[c.Func] >= app.Always {
			calls = append(calls, c)
		}
	})
	return calls
}

// fails reports whether some fair run makes a formula false. A node is a moment
// with a guess: for each operator, whether it holds from the next moment on.
func (r *reference) fails(formula tree.Expr) bool {
	calls := r.timed(formula)
	guesses := 1 << len(calls)
	type facts struct{ holds, settled int } // by operator
	nodes := make([]facts, len(r.moments)*guesses)
	var roots []int
	for i, m := range r.moments {
		plain := map[tree.Expr]bool{}
		for guess := range guesses {
			node := &nodes[i*guesses+guess]
			var truth func(e tree.Expr) bool
			truth = func(e tree.Expr) bool {
				if v, ok := plain[e]; ok {
					return v
				}
				if len(r.timed(e)) == 0 {
					plain[e] = r.eval(e, m)
					return plain[e]
				}
				switch e := e.(type) {
				case *tree.Unary:
					return !truth(e.X)
				case *tree.Logic:
					x, y := truth(e.Args[0]), truth(e.Args[1])
					return x && y || e.Op == tree.Or && (x || y)
				}
				c := e.(*tree.Call)
				bit, b := 1<<slices.Index(calls, c), r.program.Builtins[c.Func]
				later, first, last := guess&bit != 0, truth(c.Args[0]), truth(c.Args[len(c.Args)-1])
				holds := last || later && (first || b == app.Eventually)
				settled := last || !holds
				if b == app.Always {
					holds = last && later
					settled = holds || !last
				}
				if holds {
					node.holds |= bit
				}
				if settled {
					node.settled |= bit
				}
				return holds
			}
			if !truth(formula) && i == 0 {
				roots = append(roots, guess)
			}
		}
	}
	next := func(n int) (list []int) {
		for _, m := range r.moments[n/guesses].next {
			for to := m * guesses; to < (m+1)*guesses; to++ {
				if nodes[to].holds == n%guesses {
					list = append(list, to)
				}
			}
		}
		return list
	}
	var fair func(group []int) bool
	fair = func(group []int) bool {
		if len(group) == 1 && !slices.Contains(next(group[0]), group[0]) {
			return false
		}
		settled, rests, done, owing := 0, 0, map[item]bool{}, map[item]int{}
		for _, n := range group {
			m := r.moments[n/guesses]
			if settled, done[m.task] = settled|nodes[n].settled, true; m.action.what == "" {
				rests++
			}
			for _, task := range m.owed {
				owing[task]++
			}
		}
		for task, n := range owing {
			if n == rests && !done[task] {
				return false
			}
		}
		kept := slices.DeleteFunc(slices.Clone(group), func(n int) bool {
			return slices.ContainsFunc(r.moments[n/guesses].copies, func(c item) bool { return !done[c] })
		})
		if len(kept) == len(group) {
			return settled == guesses-1
		}
		return slices.ContainsFunc(components(kept, func(n int) []int {
			return slices.DeleteFunc(next(n), func(to int) bool { _, ok := slices.BinarySearch(kept, to); return !ok })
		}), fair)
	}
	return slices.ContainsFunc(components(roots, next), fair)
}

// components is those that can be reached from roots, by Kosaraju's algorithm.
func components(roots []int, next func(int) []int) (groups [][]int) {
	open, before := map[int]bool{}, map[int][]int{}
	var order []int
	var forth, back func(n int)
	forth = func(n int) {
		if !open[n] {
			open[n] = true
			for _, to := range next(n) {
				before[to] = append(before[to], n)
				forth(to)
			}
			order = append(order, n)
		}
	}
	back = func(n int) {
		if open[n] {
			open[n], groups[len(groups)-1] = false, append(groups[len(groups)-1], n)
			for _, from := range before[n] {
				back(from)
			}
		}
	}
	for _, n := range roots {
		forth(n)
	}
	for _, n := range slices.Backward(order) {
		if open[n] {
			groups = append(groups, nil)
			back(n)
			slices.Sort(groups[len(groups)-1])
		}
	}
	return groups
}

// referenceVerdict judges a program that has one property, and any assertions.
func referenceVerdict(p *app.Program, packets [][3]word.Word, maxWorlds int) string {
	r := &reference{program: p, network: p.Networks[0], packets: packets, reads: map[app.Builtin]bool{}, resting: map[string]int{}, numbers: map[item]int{}}
	formula := p.Properties[0].Formula
	for _, f := range p.Definitions.Uses(formula) {
		r.reads[p.Builtins[f]] = true
	}
	var err error
	r.machine = machine.New(p, r.network, nil)
	first := world{items: map[item]bool{}, news: map[app.End][]bool{}}
	first.control, err = r.machine.Initial()
	must(err)
	for _, s := range r.network.Switches {
		if p.Handler(app.OnStart, nil) != nil {
			first.items[item{what: "start", at: s.ID}] = true
		}
	}
	r.rest(first)
	for i := 0; i < len(r.moments) && !r.asserted; i++ {
		if len(r.worlds) > maxWorlds {
			return "undecided"
		}
		if r.moments[i].action.what == "" {
			r.expand(r.moments[i])
		}
	}
	switch {
	case r.asserted || r.fails(formula):
		return "refuted"
	case r.incomplete:
		return "undecided"
	}
	return "holds"
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
