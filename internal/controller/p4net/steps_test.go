package p4net

import (
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/lab"
	"coconet/internal/lab/simulated"
	"coconet/internal/p4"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
	"coconet/internal/p4runtime/pb"
	"coconet/internal/word"
)

// device takes updates as strictly as a switch does.
type device struct {
	*layout
	entities map[string]*pb.Entity
}

func newDevice(t *testing.T, l *layout) *device {
	d := &device{l, map[string]*pb.Entity{}}
	for _, e := range l.defaults {
		d.write(t, &pb.Update{Type: pb.Update_MODIFY, Entity: e})
	}
	return d
}

func (d *device) write(t *testing.T, u *pb.Update) {
	key := p4runtime.Key(u.Entity)
	if exists := d.entities[key] != nil || u.Entity.TableEntry.GetIsDefaultAction(); exists == (u.Type == pb.Update_INSERT) {
		t.Fatalf("a switch refuses %v", u)
	}
	if d.entities[key] = u.Entity; u.Type == pb.Update_DELETE {
		delete(d.entities, key)
	}
}

func (d *device) read(t *testing.T) holding {
	var state p4runtime.State
	for _, e := range d.entities {
		state = append(state, e)
	}
	h, mend, err := d.recognise(state)
	if err != nil || mend != nil {
		t.Fatalf("reading gives %v, and would write %v", err, mend)
	}
	return h
}

// entries is for the evaluator.
func (d *device) entries() (e p4.Entries) {
	tables := map[uint32]*p4.Table{}
	for _, c := range d.Controls {
		for _, table := range c.Tables {
			tables[table.ID] = table
		}
	}
	for _, entity := range d.entities {
		if g := entity.PacketReplicationEngineEntry.GetMulticastGroupEntry(); g != nil {
			group := p4.Group{ID: int(g.MulticastGroupId)}
			for _, r := range g.Replicas {
				group.Replicas = append(group.Replicas, p4.Replica{Port: int(r.EgressPort), Instance: int(r.Instance)})
			}
			e.Groups = append(e.Groups, group)
			continue
		}
		from, table := entity.TableEntry, tables[entity.TableEntry.TableId]
		row := p4.Entry{Table: table, Default: from.IsDefaultAction, Priority: int(from.Priority)}
		row.Action = table.Actions[slices.IndexFunc(table.Actions, func(a *p4.Action) bool { return a.ID == from.Action.Action.ActionId })]
		for _, arg := range from.Action.Action.Params {
			row.Args = append(row.Args, word.FromBytes(arg.Value))
		}
		if !row.Default {
			row.Matches = make([]p4.Match, len(table.Keys))
		}
		for _, m := range from.Match {
			width, to := table.Keys[m.FieldId-1].Expr.Bits(), &row.Matches[m.FieldId-1]
			switch {
			case m.Exact != nil:
				*to = p4.Match{Value: word.FromBytes(m.Exact.Value), Mask: word.Ones(width)}
			case m.Lpm != nil:
				*to = p4.Match{Value: word.FromBytes(m.Lpm.Value), Mask: word.Ones(width).AndNot(word.Ones(width - int(m.Lpm.PrefixLen)))}
			default:
				*to = p4.Match{Value: word.FromBytes(m.Ternary.Value), Mask: word.FromBytes(m.Ternary.Mask)}
			}
		}
		e.Rows = append(e.Rows, row)
	}
	return e
}

func simulate(t *testing.T, c *compiled, devices map[string]*device) *simulated.Network {
	n := &p4gen.Network{Topology: c.network.Topology}
	for name, d := range devices {
		n.Switches = append(n.Switches, p4gen.Switch{Node: c.switches[name].node, Kind: &p4gen.Kind{Program: d.Program}, Entries: d.entries()})
	}
	return must(simulated.New(n))(t)
}

func (n network) fates(t *testing.T, frames []lab.Frame) []lab.Result {
	return must(must(simulated.New(n.plain(t)))(t).Send(t.Context(), frames...))(t)
}

// mixtures takes the star through random changes, and counts the states in which it acts as neither
// the plain program of before nor that of after. Some changes are cut off, as by a crash or a refusal.
func mixtures(t *testing.T, alter func([]step) []step) (mixed int, effects map[effect]int) {
	n, r, frames := loadStar(t), rand.New(rand.NewPCG(1, 2)), starFrames()
	s := n.offline(t)
	now := must(s.compile(t.Context(), nil, n.Snapshot, nil))(t)
	name := now.network.Switches[0].Node.Name
	d, effects := newDevice(t, now.switches[name].kind.layout), map[effect]int{}
	observe := func() []lab.Result {
		return must(simulate(t, now, map[string]*device{name: d}).Send(t.Context(), frames...))(t)
	}
	have, old := d.read(t), observe()
	take := func(steps []step, mayStop bool, allowed ...[]lab.Result) (finished bool) {
		for _, st := range steps {
			effects[st.effect]++
			for _, i := range r.Perm(len(st.updates)) {
				if mayStop && r.IntN(20) == 0 {
					return false
				}
				d.write(t, st.updates[i])
				if got := observe(); !slices.ContainsFunc(allowed, func(want []lab.Result) bool { return reflect.DeepEqual(got, want) }) {
					mixed++
				}
			}
		}
		return true
	}
	for range 80 {
		next, edits := n.after(t, starUpdate(r))
		change, want := must(s.compile(t.Context(), now, next.Snapshot, edits))(t), next.fates(t, frames)
		steps, after, _ := d.reach(have, change.switches[name].want)
		if !take(alter(steps), true, old, want) {
			have, old = d.read(t), observe()
			continue
		}
		if n, now, have, old = next, change, after, want; !reflect.DeepEqual(observe(), want) {
			t.Fatal("the switch does not act as the plain program does")
		}
		if r.IntN(2) == 0 {
			steps, have = have.mirror()
			take(steps, false, want)
			cold := must(s.compile(t.Context(), nil, n.Snapshot, nil))(t).switches[name].want
			for i, b := range d.read(t).banks {
				if plan := rewrite(i, b, cold); plan.Len() > 0 {
					t.Fatalf("bank %d differs from a cold start by %v", i, plan)
				}
			}
		}
	}
	return mixed, effects
}

func TestEveryStateOfASwitchIsOldOrNew(t *testing.T) {
	mixed, effects := mixtures(t, func(steps []step) []step { return steps })
	if mixed > 0 || effects[flip] < 20 || effects[inPlace] < 3 {
		t.Errorf("%d states were mixed, and the steps were %v", mixed, effects)
	}
}

func TestAFlipThatDoesNotWaitIsFound(t *testing.T) {
	mixed, _ := mixtures(t, func(steps []step) []step {
		if n := len(steps); n > 1 {
			steps[n-2].updates = append(steps[n-2].updates, steps[n-1].updates...)
			return steps[:n-1]
		}
		return steps
	})
	if mixed == 0 {
		t.Error("no mixed state was found")
	}
}

// Each copy consults a table of Egress anew, so even one row of it needs a flip.
func TestOnlyARowOfIngressIsWrittenInPlace(t *testing.T) {
	n := loadStar(t)
	s := n.offline(t)
	only := func(n network) target {
		c := must(s.compile(t.Context(), nil, n.Snapshot, nil))(t)
		return c.switches[c.network.Switches[0].Node.Name]
	}
	before := only(n)
	for function, want := range map[string][]effect{"portOf": {inPlace}, "alias": {unseen, flip}} {
		next, _ := n.after(t, `rdf "`+function+`" { upsert = [{ mac = 2, value = 2 }] }`)
		steps, _, _ := before.kind.reach(holding{banks: [2]bank{before.want, before.want}}, only(next).want)
		if !slices.EqualFunc(steps, want, func(st step, e effect) bool { return st.effect == e && len(st.updates) == 1 }) {
			t.Errorf("a row of %s takes %v", function, steps)
		}
	}
}

func TestEitherBankRunsEveryStudy(t *testing.T) {
	for _, path := range must(filepath.Glob(studyDir(t, "*/coconet.hcl")))(t) {
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) {
			n := load(t, filepath.Dir(path))
			plain := &recorder{Network: must(simulated.New(n.plain(t)))(t)}
			n.conforms(t, plain, 60)
			c, devices := must(n.offline(t).compile(t.Context(), nil, n.Snapshot, nil))(t), map[string]*device{}
			for i, sw := range c.network.Switches {
				own := c.switches[sw.Node.Name]
				d := newDevice(t, own.kind.layout)
				steps, _, _ := d.reach(holding{live: i % 2}, own.want)
				for _, st := range steps {
					for _, u := range st.updates {
						d.write(t, u)
					}
				}
				devices[sw.Node.Name] = d
			}
			if !reflect.DeepEqual(must(simulate(t, c, devices).Send(t.Context(), plain.frames...))(t), n.fates(t, plain.frames)) {
				t.Error("the banked programs differ from the plain ones")
			}
		})
	}
}

func TestKeptTablesAreThoseOfAColdStart(t *testing.T) {
	n, c := loadCampus(t, campus.Size{Hosts: 12, Zones: 3, Subnets: 3, Permits: 4})
	s, r, kept := n.offline(t), rand.New(rand.NewPCG(3, 4)), 0
	now := must(s.compile(t.Context(), nil, n.Snapshot, nil))(t)
	for range 80 {
		document := c.RandomUpdate(r)
		next, edits := n.after(t, document)
		if edits == nil {
			continue
		}
		warm, cold := must(s.compile(t.Context(), now, next.Snapshot, edits))(t), must(s.compile(t.Context(), nil, next.Snapshot, nil))(t)
		if len(warm.switches) != len(cold.switches) {
			t.Fatalf("after %s there are %d switches, and %d from cold", document, len(warm.switches), len(cold.switches))
		}
		for name, own := range warm.switches {
			if plan := rewrite(0, own.want, cold.switches[name].want); plan.Len() > 0 {
				t.Fatalf("after %s, %s differs from a cold start by %v", document, name, plan)
			}
			for table, p := range own.want {
				if now.switches[name].want[table] == p {
					kept++
				}
			}
		}
		n, now = next, warm
	}
	if kept < 100 {
		t.Errorf("only %d tables were kept", kept)
	}
}
