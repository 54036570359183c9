package main

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/lab/directory"
	"coconet/internal/lab/netns"
)

type labExecParams struct {
	labParams
	host    string
	program []string

	configGiven bool
}

func labExecCommand(out *console) *cobra.Command {
	var p labExecParams
	cmd := &cobra.Command{
		Use:   "exec [DESIGN] HOST -- PROGRAM ARG...",
		Short: "Run a program on a host of the lab",
		Long: `Run a program in a host's network namespace, in the running lab of the design. If
there is none, one is started for just this program. HOST is an address, an
instance or a name. The exit status is the program's. It needs root.

In place of a design, a .ctl file names the lab of "app run --lab".`,
		Example: "  coconet lab exec campus.ccn 10.0.1.1 -- ping -c 3 10.0.2.1",
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, err := runLabExec(cmd.Context(), out, p)
			if err == nil && status != 0 && out.format == formatText {
				os.Exit(status) // it is none of ours, and all is cleaned up
			}
			return err
		},
	}
	p.declareLab(cmd)
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		dash := cmd.ArgsLenAtDash()
		if dash < 1 || dash == len(args) {
			return errors.New("exec needs a host, then --, then a program")
		}
		p.host, p.program, p.configGiven = args[dash-1], args[dash:], len(p.configs) > 0
		return designArg(cmd, args[:dash-1])
	}
	return cmd
}

func runLabExec(ctx context.Context, out *console, p labExecParams) (status int, err error) {
	if _, err := exec.LookPath(p.program[0]); err != nil {
		return 0, diag.Errorf(diag.Span{}, "unknown-program", "cannot run %s: %v", p.program[0], errors.Unwrap(err))
	}
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	entry, err := directory.Find(running, p.design, p.name, func() { stop(diag.Environmentf("the lab has stopped")) })
	switch {
	case err != nil:
		return 0, diag.Environmentf("cannot reach the lab: %w", err)
	case entry == nil && p.name != "":
		return 0, diag.Errorf(diag.Span{}, "unknown-lab", "no lab of %s with the name %q is running", p.design, p.name)
	case entry == nil:
		// Standard output is the program's.
		l, own, failed := p.openOwn(ctx, &console{stdout: &checkedWriter{Writer: out.stderr}, stderr: out.stderr, format: out.format})
		if failed != nil {
			return 0, failed
		}
		defer func() { err = errors.Join(err, l.Close()) }()
		go func() { stop(l.Run(running)) }()
		entry = own
	default:
		if err := p.checkOrigin(out, entry.Origin); err != nil {
			return 0, err
		}
	}
	if entry.NoNamespaces != "" {
		return 0, diag.Environmentf("hosts can run no programs: %s; `coconet lab test` works without, by injected frames", entry.NoNamespaces)
	}
	host, err := findHost(entry.Hosts, p.host)
	if err != nil {
		return 0, err
	}
	status, err = runOn(running, out, host, p.program)
	if ctx.Err() == nil && running.Err() != nil {
		err = context.Cause(running)
	}
	return status, err
}

// openOwn starts the lab of a design, or of a controller program.
func (p *labExecParams) openOwn(ctx context.Context, out *console) (switches, *directory.Entry, error) {
	if strings.HasSuffix(p.design, ".ctl") {
		l, err := openAppLab(ctx, out, p.design)
		if list, _ := errors.AsType[diag.List](err); len(list) > 0 && list[0].Code == "needs-design" {
			return nil, nil, diag.Errorf(diag.Span{}, "needs-design", "%s runs under a design, so it has no lab of its own", p.design).
				Notef("help", "name the design in its place, while `coconet lab DESIGN --live --app %s` runs", shellWords([]string{p.design}))
		} else if err != nil {
			return nil, nil, err
		}
		return l, &l.Entry, nil
	}
	l, err := p.open(ctx, out)
	if err != nil {
		return nil, nil, err
	}
	return l, &l.Entry, nil
}

func runOn(ctx context.Context, out *console, host directory.Host, program []string) (int, error) {
	namespace, err := netns.Open(host.Namespace)
	if err != nil {
		return 0, diag.Environmentf("cannot enter %s: %w", host.Instance, err)
	}
	defer namespace.Close()
	cmd := exec.CommandContext(ctx, program[0], program[1:]...)
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 2*time.Second
	var stdout, stderr strings.Builder
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, out.stdout.Writer, out.stderr
	if out.format == formatJSON {
		cmd.Stdout, cmd.Stderr = &stdout, &stderr
	}
	if err := namespace.Start(cmd); err != nil {
		return 0, diag.Environmentf("cannot run %s on %s: %w", program[0], host.Instance, err)
	}
	if err := cmd.Wait(); cmd.ProcessState == nil {
		return 0, err
	}
	status := cmd.ProcessState.ExitCode()
	if end, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && end.Signaled() {
		status = 128 + int(end.Signal()) // as a shell reports it
	}
	out.set("program", map[string]any{"status": status, "stdout": stdout.String(), "stderr": stderr.String()})
	return status, nil
}

func findHost(hosts []directory.Host, text string) (directory.Host, error) {
	address, _ := netip.ParseAddr(text) // if it is none, no host has it
	var found []directory.Host
	var names, candidates []string
	for _, h := range hosts {
		if h.Name == text || h.Instance == text || slices.Contains(h.Addresses, address) || slices.Contains(h.MACs, text) {
			found, names = append(found, h), append(names, h.Name)
		}
		candidates = append(candidates, h.Instance)
	}
	switch len(found) {
	case 1:
		return found[0], nil
	case 0:
		const most = 8
		if len(candidates) > most {
			candidates = append(candidates[:most], "...")
		}
		return directory.Host{}, diag.Errorf(diag.Span{}, "unknown-host", "the lab has no host %s", text).Notef("hosts", "%s", strings.Join(candidates, " "))
	}
	return directory.Host{}, diag.Errorf(diag.Span{}, "ambiguous-host", "several hosts have the address %s", text).Notef("help", "name one of %s", strings.Join(names, ", "))
}
