package smt

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"coconet/internal/diag"
)

// ErrMemory means that the solver was stopped at its memory cap.
var ErrMemory = errors.New("the solver reached its memory cap")

var commands = map[string][]string{
	"z3":   {"-in", "-smt2", "model.compact=false", "smt.relevancy=0", "smt.arith.solver=2"},
	"cvc5": {"--lang=smt2", "--incremental"},
}

// Locate is the path of a solver's program. The empty name means z3.
func Locate(solver string) (string, error) {
	if solver == "" {
		solver = "z3"
	}
	if commands[solver] == nil {
		return "", diag.Errorf(diag.Span{}, "unknown-solver", "unknown solver %q: the choices are z3 and cvc5", solver)
	}
	path, err := exec.LookPath(solver)
	if err != nil {
		return "", diag.Environmentf("the solver %[1]s is not on PATH; on Debian or Ubuntu, run `sudo apt-get install %[1]s`", solver)
	}
	return path, nil
}

// process is a running solver. It ends with its context, or at its memory cap.
type process struct {
	ctx      context.Context
	stop     context.CancelFunc
	cmd      *exec.Cmd
	in       io.Writer
	out      *bufio.Reader
	tooLarge atomic.Bool
}

func startProcess(ctx context.Context, solver string, memory int64, env ...string) (*process, error) {
	path, err := Locate(solver)
	if err != nil {
		return nil, err
	}
	running, stop := context.WithCancel(ctx)
	p := &process{ctx: ctx, stop: stop, cmd: exec.CommandContext(running, path, commands[solver]...)}
	p.cmd.Env = append(env, os.Environ()...) // the user's own settings win
	dieWithParent(p.cmd)
	in, inErr := p.cmd.StdinPipe()
	out, outErr := p.cmd.StdoutPipe()
	if err = errors.Join(inErr, outErr); err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		stop()
		return nil, p.failure(err)
	}
	// A wrapper script's children would hold the pipes open after it is killed.
	context.AfterFunc(running, func() { _, _ = in.Close(), out.Close() })
	p.in, p.out = in, bufio.NewReader(out)
	if memory > 0 {
		go p.watch(running, memory)
	}
	return p, nil
}

func (p *process) watch(running context.Context, limit int64) {
	tick := time.NewTicker(20 * time.Millisecond)
	defer tick.Stop()
	for {
		select {
		case <-running.Done():
			return
		case <-tick.C:
			if residentBytes(p.cmd.Process.Pid) > limit {
				p.tooLarge.Store(true)
				p.stop()
			}
		}
	}
}

func (p *process) close() {
	p.stop()
	_ = p.cmd.Wait() // it was killed, so the status says nothing
}

func (p *process) failure(err error) error {
	switch {
	case p.ctx.Err() != nil:
		return p.ctx.Err()
	case p.tooLarge.Load():
		return ErrMemory
	}
	return diag.Environmentf("the solver %s failed: %w", p.cmd.Path, err)
}

// ask sends commands, of which only the last has an answer, and returns that answer.
func (p *process) ask(text []byte) (string, error) {
	// Writing goes on beside reading, so that a flood of errors cannot block both ends.
	written := make(chan error, 1)
	go func() {
		_, err := p.in.Write(text)
		written <- err
	}()
	answer, err := p.read()
	if err == nil && strings.HasPrefix(answer, "(error") {
		err = errors.New(answer)
	}
	if err != nil {
		p.stop()
	}
	if err = errors.Join(err, <-written); err != nil {
		return "", p.failure(err)
	}
	return answer, nil
}

// read returns the next lines whose brackets balance.
func (p *process) read() (string, error) {
	var answer strings.Builder
	for depth := 0; ; {
		line, err := p.out.ReadString('\n')
		if err != nil {
			return "", fmt.Errorf("it ended without an answer: %w", err)
		}
		answer.WriteString(line)
		depth += strings.Count(line, "(") - strings.Count(line, ")")
		if text := strings.TrimSpace(answer.String()); text != "" && (depth <= 0 || strings.HasPrefix(text, "(error")) {
			return text, nil
		}
	}
}
