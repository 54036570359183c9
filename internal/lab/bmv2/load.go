package bmv2

import (
	"bytes"
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/p4runtime"
)

const prompt = "RuntimeCmd: "

// complaint finds a command that failed, since the CLI carries on and exits with 0.
var complaint = regexp.MustCompile(`(?m)^(Error|Invalid|Exception|Traceback|\*\*\*).*`)

func (d *device) loadByCLI(ctx context.Context) error { return d.tell(ctx, d.Commands()) }

// tell has the CLI run commands, each of which ends its line.
func (d *device) tell(ctx context.Context, commands []byte) error {
	var output bytes.Buffer
	cmd := d.lab.command(ctx, cliTool, "--thrift-ip", "127.0.0.1", "--thrift-port", strconv.Itoa(d.thriftPort()))
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(commands), &output, &output
	err := d.lab.Home().Start(cmd)
	if err == nil {
		err = cmd.Wait()
	}
	answers, i := strings.Split(output.String(), prompt)[1:], 0
	for command := range strings.Lines(string(commands)) {
		if i == len(answers) {
			break
		}
		if lines := strings.Split(strings.TrimSpace(answers[i]), "\n"); strings.Contains(answers[i], "Traceback") {
			return diag.Environmentf("%s crashed while loading %s: %s; --load p4runtime does without it", cliTool, d.Node.Name, lines[len(lines)-1])
		}
		if reason := complaint.FindString(answers[i]); reason != "" {
			return d.refused("%s: %s", strings.TrimSpace(command), reason)
		}
		i++
	}
	// It prompts once more, and meets the end of its input.
	if err != nil || len(answers) != bytes.Count(commands, []byte("\n"))+1 {
		const most = 500
		return diag.Environmentf("%s did not load %s (%s):\n%s", cliTool, d.Node.Name, cmd.ProcessState, output.Bytes()[max(0, output.Len()-most):])
	}
	return nil
}

func (d *device) refused(format string, args ...any) error {
	return diag.Errorf(diag.Span{}, "rules-refused", "BMv2 does not take the entries of %s", d.Node.Name).Notef("reason", format, args...)
}

func (d *device) loadByP4Runtime(ctx context.Context, p *program) error {
	pipeline, err := p4runtime.NewPipeline(p.Info, p.Config)
	if err != nil {
		return diag.Environmentf("cannot use what %s made of %s: %w", compilerTool, d.Kind.Name, err)
	}
	client, err := p4runtime.Connect(ctx, d.target())
	if err == nil {
		defer client.Close()
		err = client.SetPipeline(ctx, pipeline)
	}
	if err == nil {
		_, err = client.Sync(ctx, d.Kind.Program, d.Entries)
	}
	if _, refused := errors.AsType[*p4runtime.WriteError](err); refused {
		return d.refused("%v", err)
	} else if err != nil {
		return diag.Environmentf("cannot load %s over P4Runtime: %w%s", d.Node.Name, err, d.logTail())
	}
	command := d.QueueCommand()
	if command == nil {
		return nil
	}
	if err := CLI.Check(); err != nil {
		return diag.Environmentf("%s needs deeper queues, which only the CLI can set: %v", d.Node.Name, err)
	}
	return d.tell(ctx, command)
}
