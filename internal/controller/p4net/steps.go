package p4net

import (
	"errors"
	"maps"
	"strings"

	"coconet/internal/p4"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
	"coconet/internal/p4runtime/pb"
	"coconet/internal/word"
)

// layout plans the writes to the switches of one kind. It does no I/O.
type layout struct {
	*p4gen.Banked
	kept     map[uint32]bool // the parts of a bank that the switch has
	once     map[uint32]bool // the tables of Ingress, which a packet consults before it has copies
	defaults p4runtime.State // the program's own default actions, but for the selector's
}

// newLayout is told which tables p4c has kept.
func newLayout(program *p4gen.Banked, has func(table uint32) bool) *layout {
	l := &layout{Banked: program, kept: map[uint32]bool{groups: true}, once: map[uint32]bool{}}
	for _, c := range program.Controls {
		for _, t := range c.Tables {
			l.kept[t.ID], l.once[t.ID] = has(t.ID), strings.HasPrefix(t.FullName, p4.Ingress+".")
			if t.Default != nil && t != program.Selector && has(t.ID) {
				l.defaults = append(l.defaults, entityOf(p4.Entry{Table: t, Default: true, Action: t.Default, Args: make([]word.Word, len(t.Default.Params))}))
			}
		}
	}
	return l
}

func entityOf(row p4.Entry) *pb.Entity {
	return p4runtime.StateOf(p4.Entries{Rows: []p4.Entry{row}})[0]
}

// bankOf takes entries of the plain program. It leaves out the tables that no packet can reach.
func (l *layout) bankOf(e p4.Entries) bank {
	b := bank{}
	for i, row := range e.Rows {
		b.add(item{entity: entityOf(l.Row(row)), row: &e.Rows[i]})
	}
	for i, g := range e.Groups {
		b.add(item{entity: p4runtime.StateOf(p4.Entries{Groups: []p4.Group{l.Group(g)}})[0], group: &e.Groups[i]})
	}
	maps.DeleteFunc(b, func(table uint32, _ *part) bool { return !l.kept[table] })
	return b
}

// holding is what a switch holds.
type holding struct {
	live  int // the bank that arriving packets get
	banks [2]bank
}

// step is updates that a switch may make in any order. It must be confirmed before the next is sent.
type step struct {
	updates []*pb.Update
	effect  effect
}

type effect int

const (
	// unseen writes the idle bank. The packets that had it before the last flip must have left the switch.
	unseen effect = iota
	// flip makes the idle bank the live one.
	flip
	// inPlace writes one live row, which a packet reads at most once. The packets
	// that came before the last such write to another table must have left the switch.
	inPlace
)

func stepsOf(plan p4runtime.Plan, e effect) (steps []step) {
	for _, updates := range plan {
		steps = append(steps, step{updates, e})
	}
	return steps
}

// recognise sorts what was read from a switch. mend restores default actions, which only another client can have changed.
func (l *layout) recognise(s p4runtime.State) (h holding, mend []step, err error) {
	h.banks = [2]bank{{}, {}}
	var defaults p4runtime.State
	for _, e := range s {
		switch t := e.TableEntry; {
		case t.GetTableId() == l.Selector.ID:
			for _, arg := range t.Action.GetAction().GetParams() {
				h.live = bit(arg.Value)
			}
		case t.GetIsDefaultAction():
			defaults = append(defaults, e)
		case t != nil && (len(t.Match) == 0 || t.Match[0].FieldId != 1 || t.Match[0].Exact == nil):
			return h, nil, errors.New("the switch has a row that its pipeline does not allow")
		default:
			h.banks[bankOf(e)].add(item{entity: moved(e, 0)})
		}
	}
	return h, stepsOf(p4runtime.Diff(defaults, l.defaults), inPlace), nil
}

// reach puts want in force. Only the last step changes what any packet meets, and it is one
// update, so a switch that refuses one or is cut off stays as it was. wrong counts the live rows that differ.
func (l *layout) reach(h holding, want bank) (steps []step, after holding, wrong int) {
	direct := rewrite(h.live, h.banks[h.live], want)
	if wrong = direct.Len(); wrong == 0 || wrong == 1 && l.once[direct[0][0].Entity.TableEntry.GetTableId()] {
		h.banks[h.live] = want
		return stepsOf(direct, inPlace), h, wrong
	}
	h.live = 1 - h.live
	steps, h.banks[h.live] = stepsOf(rewrite(h.live, h.banks[h.live], want), unseen), want
	selector := entityOf(p4.Entry{Table: l.Selector, Default: true, Action: l.Selector.Default, Args: []word.Word{word.Of(uint64(h.live))}})
	return append(steps, step{[]*pb.Update{{Type: pb.Update_MODIFY, Entity: selector}}, flip}), h, wrong
}

// mirror makes the idle bank a copy of the live one, so that the next change has only its own rows to write.
func (h holding) mirror() ([]step, holding) {
	idle := 1 - h.live
	plan := rewrite(idle, h.banks[idle], h.banks[h.live])
	h.banks[idle] = h.banks[h.live]
	return stepsOf(plan, unseen), h
}
