// Demo is the last step of `make demo`. It loads the compiled campus into a
// private Open vSwitch, sends frames between its hosts, and prints what became
// of them. It exits 1 if any frame fares otherwise than the top level says.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/tw"

	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
)

func main() {
	if len(os.Args) != 4 {
		fmt.Fprintln(os.Stderr, "usage: demo DESIGN CONFIG COMPILED-FOLDER")
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Stdout, os.Args[1], os.Args[2], os.Args[3])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, design, config, compiled string) (err error) {
	o, err := oracle.Load(ctx, design, config)
	if err != nil {
		return err
	}
	l, err := lab.Start(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	if err := l.Load(ctx, compiled); err != nil {
		return err
	}
	hosts := hostsOf(o.Topology)
	fmt.Fprintf(out, "\nOpen vSwitch is running %d switches for %d hosts.\n", len(o.Topology.Switches()), len(hosts))

	trials, err := play(ctx, l, o, hosts, append(allPairs(hosts), shown...))
	if err != nil {
		return err
	}
	return report(out, trials, len(trials)-len(shown))
}

// trial is a scene that has been played.
type trial struct {
	scene
	want oracle.Verdict
	got  lab.Result
}

func play(ctx context.Context, l *lab.Lab, o *oracle.Oracle, hosts hosts, scenes []scene) ([]trial, error) {
	trials := make([]trial, len(scenes))
	for i, s := range scenes {
		frame, err := s.frame(hosts)
		if err != nil {
			return nil, err
		}
		want, err := o.Expect(ctx, frame)
		if err != nil {
			return nil, err
		}
		got, err := l.Send(ctx, frame)
		if err != nil {
			return nil, err
		}
		trials[i] = trial{s, want, got[0]}
	}
	return trials, nil
}

// report has a row for each trial after the first pairs, and for those among them that went wrong.
func report(out io.Writer, trials []trial, pairs int) error {
	table := tablewriter.NewTable(out, tablewriter.WithHeaderAutoFormat(tw.Off), tablewriter.WithHeaderAlignment(tw.AlignLeft))
	table.Header("from", "to", "frame", "on the wire", "top level")
	var delivered, wrong int
	for i, t := range trials {
		agrees := t.want.Matches(t.got)
		said := t.said()
		if !agrees {
			wrong++
			said += ": DIFFERS"
		}
		if i < pairs && len(t.got.Out) > 0 {
			delivered++
		}
		if i >= pairs || !agrees {
			if err := table.Append(t.from, t.to, t.what, t.seen(), said); err != nil {
				return err
			}
		}
	}
	if err := table.Render(); err != nil {
		return err
	}
	fmt.Fprintf(out, "Of all %d pairs of hosts, %d were delivered and %d denied.\n", pairs, delivered, pairs-delivered)
	if wrong > 0 {
		return fmt.Errorf("%d of %d frames did not do what the top level says", wrong, len(trials))
	}
	_, err := fmt.Fprintf(out, "All %d frames did what the top level says, byte for byte.\n", len(trials))
	return err
}

func (t trial) seen() string {
	hops := t.got.Hops
	switch {
	case len(t.got.Out) == 0:
		return "denied at " + hops[len(hops)-1].Node
	case len(hops) == 1:
		return "delivered in 1 hop"
	}
	return fmt.Sprintf("delivered in %d hops", len(hops))
}

func (t trial) said() string {
	switch {
	case len(t.want.Out) > 0:
		return "deliver"
	case t.want.NotCovered != nil:
		return "deny, not covered"
	}
	line, _ := t.want.DroppedAt.Position()
	return fmt.Sprint("deny, line ", line)
}
