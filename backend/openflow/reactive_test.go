package openflow

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/switchcases/random"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

func departuresText(all []flow.Departure) []string {
	var texts []string
	for _, d := range all {
		texts = append(texts, fmt.Sprint(d.Port, d.Parts.Has, d.Parts.Fields))
	}
	slices.Sort(texts)
	return texts
}

// tallyOfReaction counts the frames that went to the controller, those that a learned rule took, and those that needed neither.
type tallyOfReaction struct{ asked, learned, static int }

// react has the controller do all of one switch's work, or some statements of it. Its decisions, and each rule that
// it learns, must do what the ordinary tables do. Half of the frames are one bit away from an earlier one.
func (n *network) react(t *testing.T, r *rand.Rand, node *topology.Node, profile project.Profile, all bool, tally *tallyOfReaction) {
	_, whole, err := flowgen.Tables(t.Context(), n.Compiler, nil, node, project.Hardware{Profile: project.OpenVSwitch})
	asks := &pipeline.Asking{All: all}
	for _, table := range must(whole, err)(t).Tables {
		if r.IntN(3) == 0 {
			asks.Spans = append(asks.Spans, table.At, table.Rules[r.IntN(len(table.Rules))].At)
		}
	}
	part, contents, err := flowgen.CompileReactive(t.Context(), n.Compiler, node, project.Hardware{Profile: profile}, false, asks)
	reactive, tables := must(part, err)(t).Reactive, contents.Switch()
	var rules []flow.Entry
	var frame []byte
	var in *topology.Port
	for range 160 {
		if frame == nil || r.IntN(2) == 0 {
			in = node.Ports[r.IntN(len(node.Ports))]
			frame = n.randomFrame(t, r, n.edges[r.IntN(len(n.edges))])
		} else if parts := must(wire.Parse(frame))(t); r.IntN(8) == 0 {
			in = node.Ports[r.IntN(len(node.Ports))]
		} else if leaf := n.Binding.Leaves[r.IntN(len(n.Binding.Leaves))]; leaf.Fields != nil {
			if f := leaf.Fields[0]; parts.Has[f.Header()] && f.Writable() && f != wire.ARPOp {
				parts.Fields[f] = parts.Fields[f].Xor(word.Of(1).Shl(r.IntN(f.Width())))
				if near, err := parts.Frame(); err == nil {
					frame = near
				}
			}
		}
		parts := must(wire.Parse(frame))(t)
		if part.DropsFragments && parts.Fragment {
			continue
		}
		want, got := departuresText(whole.Eval(in.Number, parts)), tables.Eval(in.Number, parts)
		asked := len(got) == 1 && got[0].Port == flow.ControllerPort
		check := func(who string, got []flow.Departure) {
			if !slices.Equal(departuresText(got), want) {
				t.Fatalf("%s, %x at %s: %s gives\n%q, and not\n%q", profile, frame, in.Endpoint(), who, departuresText(got), want)
			}
		}
		taken := false
		for _, e := range rules {
			if (asked || profile == project.SingleTable) && e.Match.Holds(in.Number, parts) {
				taken = true
				check(e.String(), (&flow.Switch{Tables: []flow.Table{{Rules: []flow.Rule{{Instructions: e.Instructions}}}}}).Eval(in.Number, parts))
			}
		}
		if !asked {
			tally.static++
			check("the rest of the tables", got)
			continue
		} else if taken {
			tally.learned++
			continue
		}
		tally.asked++
		departures, _ := reactive.Forward(nil, in.Number, must(n.Binding.Read(frame))(t), nil)
		got = nil
		for _, d := range departures {
			got = append(got, flow.Departure{Port: d.Port, Parts: *must(wire.Parse(must(n.Binding.Write(frame, d.Packet))(t)))(t)})
		}
		check("the controller", got)
		why, copies := reactive.WhyForward(nil)
		if e, ok := reactive.Rule(why.Reads, flowgen.Witness{InPort: in.Number, Parts: parts}, copies); ok {
			if rules = append(rules, e); !e.Match.Holds(in.Number, parts) {
				t.Fatalf("%s does not match %x, which it was learned from", e, frame)
			}
		}
	}
}

func TestTheControllerAndItsRulesDoWhatTablesDo(t *testing.T) {
	var tally tallyOfReaction
	try := func(t *testing.T, r *rand.Rand, paths ...string) {
		n, err := newNetwork(t, load(t, paths[0], paths[1:]...))
		if err != nil || n.Binding.Labels() || n.Binding.Uses(wire.VXLAN) {
			t.Skip("no controller runs it: ", err)
		}
		node := n.Topology.Switches()[r.IntN(len(n.Topology.Switches()))]
		for _, profile := range project.Profiles {
			n.react(t, r, node, profile, true, &tally)
		}
		n.react(t, r, node, project.OpenVSwitch, false, &tally)
	}
	for _, path := range must(filepath.Glob("testdata/cases/*.ccn"))(t) {
		t.Run(filepath.Base(path), func(t *testing.T) { try(t, rand.New(rand.NewPCG(1, 2)), path) })
	}
	for seed := range *seeds / 3 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 9))
			design, config := random.Design(r, starPath(t), 3, true)
			try(t, r, writeFile(t, "random.ccn", design), writeFile(t, "random.cfg.ccn", config))
		})
	}
	if t.Logf("%+v", tally); min(tally.asked, tally.learned, tally.static) < 1000 {
		t.Errorf("%+v tests too little", tally)
	}
}
