package p4net

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/controller"
	"coconet/internal/lab/simulated"
	"coconet/internal/update"
)

// begin gives a fabric that holds the network, and is not released.
func (n network) begin(t testing.TB) controller.Fabric {
	f := must(n.offline(t).Begin(t.Context(), 0, controller.Events{}))(t)
	must(f.Prepare(t.Context(), n.Snapshot, nil, update.PerSwitch))(t).Commit(1)
	return f
}

func TestAnAcceptedChangeIsSafeInAnyOrderOfTheSwitches(t *testing.T) {
	n, c := loadCampus(t, campus.Size{Hosts: 6, Zones: 2, Subnets: 3, Permits: 4})
	f, r, methods := n.begin(t), rand.New(rand.NewPCG(5, 6)), map[update.Method]int{}
	for range 40 {
		document := c.RandomUpdate(r)
		next, edits := n.after(t, document)
		if edits == nil {
			continue
		}
		change, err := f.Prepare(t.Context(), next.Snapshot, edits, update.PerNetwork)
		if errors.Is(err, update.ErrNoMark) {
			change = must(f.Prepare(t.Context(), next.Snapshot, edits, update.PerSwitch))(t)
		} else if must(0, err)(t); change.Rounds() > 0 {
			before, after := n.plain(t), next.plain(t)
			sent := &recorder{Network: must(simulated.New(after))(t)}
			next.conforms(t, sent, 80)
			old, fresh := n.fates(t, sent.frames), next.fates(t, sent.frames)
			for i, sw := range before.Switches {
				if r.IntN(2) == 0 {
					sw.Node = after.Switches[i].Node
					after.Switches[i] = sw
				}
			}
			for i, got := range must(must(simulated.New(after))(t).Send(t.Context(), sent.frames...))(t) {
				if !reflect.DeepEqual(got.Out, old[i].Out) && !reflect.DeepEqual(got.Out, fresh[i].Out) {
					t.Fatalf("during %s, %x fares as under neither configuration", document, sent.frames[i].Data)
				}
			}
		}
		methods[change.Method()]++
		change.Commit(2)
		n = next
	}
	if methods[update.AnyOrder] < 5 || methods[update.EachSwitch] < 3 {
		t.Errorf("the methods were %v, which tests too little", methods)
	}
}

func BenchmarkPrepare(b *testing.B) {
	for _, hosts := range []int{100, 1000} {
		b.Run(fmt.Sprint(hosts, " hosts"), func(b *testing.B) {
			n, c := loadCampus(b, campus.Size{Hosts: hosts, Zones: 20, Subnets: 20, Permits: hosts / 10})
			f := n.begin(b)
			for i := 0; b.Loop(); i++ {
				next, edits := n.after(b, campus.Permit(c.Hosts[0].Addr, c.Hosts[1].Addr, i%2 == 0))
				must(f.Prepare(b.Context(), next.Snapshot, edits, update.PerNetwork))(b).Commit(2)
				n = next
			}
		})
	}
}
