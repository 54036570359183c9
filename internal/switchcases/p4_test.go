package switchcases

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"coconet/internal/config"
	"coconet/internal/lab"
	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/bmv2/bmv2test"
	"coconet/internal/lab/conform"
	"coconet/internal/lab/simulated"
	"coconet/internal/p4"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/lang"
	"coconet/rdf"
)

func TestP4SyntaxTree(t *testing.T) {
	t.Parallel()
	for _, c := range All() {
		t.Run(c.Name, func(t *testing.T) {
			network, err := compileP4(t, c)
			if beyondP4(c) {
				wantRefusal(t, err, cmp.Or(refusal(c, project.OpenVSwitch), "port-too-high"))
				return
			}
			if rules := must(network, err)(t).Rules(); c.MaxRules > 0 && rules > c.MaxRules || rules <= c.TableAbove && c.TableAbove > 0 {
				t.Errorf("it has %d entries", rules)
			}
			try(t, must(simulated.New(network))(t), c)
		})
	}
}

func TestBMv2(t *testing.T) {
	t.Parallel()
	for _, loader := range bmv2.Loaders {
		t.Run(string(loader), func(t *testing.T) {
			bmv2test.Need(t, loader)
			for _, c := range slices.DeleteFunc(All(), beyondP4) {
				t.Run(c.Name, func(t *testing.T) {
					t.Parallel()
					network := must(compileP4(t, c))(t)
					l := bmv2test.Start(t, network, loader)
					try(t, l, c)
					if loader == bmv2.P4Runtime {
						wantNoDifference(t, l, network.Switches[0])
					}
				})
			}
		})
	}
}

// beyondP4 holds where a port's number, which is its key and one, is too high.
func beyondP4(c Case) bool { return c.MayRefuse && slices.Max(c.Ports) >= p4.MaxPort }

func compileP4(t *testing.T, c Case) (*p4gen.Network, error) {
	dir := t.TempDir()
	design, configs, err := c.Write(dir)
	cfg := must(rdf.Load(t.Context(), must(lang.Load(must(design, err)(t)))(t), configs...))(t)
	snapshot, path := config.Unwrap((*config.Handle)(cfg)), filepath.Join(dir, "coconet.hcl")
	if err := os.WriteFile(path, []byte("version = 1\ndesign = \"design.ccn\"\n"+c.Tables), 0o600); err != nil {
		t.Fatal(err)
	}
	return p4gen.Compile(t.Context(), snapshot, must(project.LoadSettings(path, snapshot.Design()))(t), nil)
}

func try(t *testing.T, network conform.Network, c Case) {
	for _, trial := range c.Trials {
		sent := lab.Frame{At: topology.Endpoint{Node: Host(trial.From), Port: 1}, Data: must(trial.Send.Bytes())(t)}
		var got []Delivery
		for _, f := range must(network.Send(t.Context(), sent))(t)[0].Out {
			got = append(got, Delivery{f.At.Node, f.Data})
		}
		if err := trial.Check(got); err != nil {
			t.Error(err)
		}
	}
}

// wantNoDifference reads the entries back, as a controller does when it starts again.
func wantNoDifference(t *testing.T, l *bmv2.Lab, s p4gen.Switch) {
	client := must(p4runtime.Connect(t.Context(), p4runtime.Options{
		Address: fmt.Sprint("127.0.0.1:", l.ControlPort(s.Node.Name)), ElectionID: 2, Plaintext: true,
		Dial: func(ctx context.Context, address string) (net.Conn, error) { return l.Home().Dial(ctx, address) },
	}))(t)
	defer client.Close()
	if plan := must(client.Sync(t.Context(), s.Kind.Program, s.Entries))(t); plan.Len() > 0 {
		t.Errorf("what was read back differs from what was written, by %v", plan)
	}
}
