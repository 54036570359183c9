// Package tools finds the outside programs that coconet runs, and says which of them work.
package tools

import (
	"context"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"
)

// Find looks on PATH, and then where daemons are, which only root has on its PATH.
func Find(name string) (string, error) {
	path, err := exec.LookPath(name)
	for _, dir := range []string{"/usr/local/sbin", "/usr/sbin", "/sbin", "/opt/homebrew/sbin"} {
		if err != nil {
			path, err = exec.LookPath(filepath.Join(dir, name))
		}
	}
	return path, err
}

// Tool is one program, or several that come together.
type Tool struct {
	Name    string `json:"name"`
	Needed  bool   `json:"needed"`
	For     string `json:"for"`
	Get     string `json:"get"`
	Version string `json:"version,omitempty"`
	Problem string `json:"problem,omitempty"`

	programs string // the first tells the version
	daemons  bool
}

// Survey tries each tool.
func Survey(ctx context.Context) []Tool {
	const fromSource = "Debian has no package; see https://github.com/p4lang/"
	all := []Tool{
		{Name: "Z3", Needed: true, programs: "z3", For: "every proof", Get: "apt-get install z3, or brew install z3"},
		{Name: "cvc5", programs: "cvc5", For: "--solver cvc5", Get: "apt-get install cvc5"},
		{Name: "Open vSwitch", programs: "ovs-vswitchd ovsdb-server ovsdb-tool ovs-ofctl", daemons: true, For: "lab", Get: "apt-get install openvswitch-switch; its service can stay off"},
		{Name: "p4c", programs: "p4c-bm2-ss", For: "lab and serve, with --target p4", Get: fromSource + "p4c"},
		{Name: "BMv2", programs: "simple_switch simple_switch_CLI", For: "lab --target p4", Get: fromSource + "behavioral-model"},
		{Name: "BMv2 with gRPC", programs: "simple_switch_grpc", For: "the same, with --live or --load p4runtime", Get: fromSource + "behavioral-model"},
		{Name: "etcd", programs: "etcd", For: "serve --store, unless it runs elsewhere", Get: "apt-get install etcd-server"},
	}
	var tries sync.WaitGroup
	for i := range all {
		tries.Go(func() { all[i].Version, all[i].Problem = all[i].try(ctx) })
	}
	tries.Wait()
	return all
}

var versionPattern = regexp.MustCompile(`\d+(\.\d+)+`)

func (t Tool) try(ctx context.Context) (version, problem string) {
	find := exec.LookPath
	if t.daemons {
		find = Find
	}
	var paths []string
	for name := range strings.FieldsSeq(t.programs) {
		path, err := find(name)
		if err != nil {
			return "", "no " + name
		}
		paths = append(paths, path)
	}
	ctx, stop := context.WithTimeout(ctx, 20*time.Second)
	defer stop()
	cmd := exec.CommandContext(ctx, paths[0], "--version")
	cmd.WaitDelay = time.Second
	text, err := cmd.CombinedOutput()
	if version = string(versionPattern.Find(text)); err != nil || version == "" {
		return "", paths[0] + " does not tell its version"
	}
	return version, ""
}
