package bmv2

import (
	"cmp"
	"os/exec"
	"strings"
	"sync"

	"coconet/internal/diag"
	"coconet/internal/lab/netns"
)

// Loader is the way in which entries reach the switches.
type Loader string

const (
	CLI       Loader = "cli"       // simple_switch, loaded by simple_switch_CLI
	P4Runtime Loader = "p4runtime" // simple_switch_grpc
)

// Loaders lists every loader.
var Loaders = []Loader{CLI, P4Runtime}

const (
	compilerTool   = "p4c-bm2-ss"
	switchTool     = "simple_switch"
	cliTool        = "simple_switch_CLI"
	grpcSwitchTool = "simple_switch_grpc"
)

func (loader Loader) switchTool() string {
	if loader == P4Runtime {
		return grpcSwitchTool
	}
	return switchTool
}

// Check says what this machine or user lacks for a lab with that loader.
func (loader Loader) Check() error {
	tools := []string{compilerTool, switchTool, cliTool}
	if loader == P4Runtime {
		tools = []string{compilerTool, grpcSwitchTool}
	}
	for _, tool := range tools {
		source := "BMv2 (github.com/p4lang/behavioral-model)"
		if tool == compilerTool {
			source = "the P4 compiler (github.com/p4lang/p4c)"
		}
		if _, err := exec.LookPath(tool); err != nil {
			return diag.Environmentf("%s is not on PATH: it comes with %s", tool, source)
		}
	}
	trial, err := netns.New(false)
	if err != nil {
		return noNamespaces(err)
	}
	if err := trial.Close(); err != nil || loader != CLI {
		return err
	}
	return checkCLI()
}

// checkCLI is there because the script runs under whichever python3 is first on PATH, which may lack its modules.
var checkCLI = sync.OnceValue(func() error {
	output, err := exec.Command(cliTool, "--help").CombinedOutput()
	if err == nil {
		return nil
	}
	last := strings.TrimSpace(string(output))
	last = last[strings.LastIndexByte(last, '\n')+1:]
	return diag.Environmentf("%s does not run (%s); the first python3 on PATH must be the one that BMv2 was built for", cliTool, cmp.Or(last, err.Error()))
})

func noNamespaces(reason error) error {
	return diag.Environmentf("BMv2 listens on every address, so it runs only in a network namespace: %v", reason)
}
