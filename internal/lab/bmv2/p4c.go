package bmv2

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"coconet/internal/diag"
	"coconet/internal/p4gen"
)

// program is p4c's output for one kind of switch.
type program struct {
	Config   []byte // BMv2's JSON
	Info     []byte // P4Info, in binary
	Warnings string
}

// compileAll leaves out a kind of which there is no switch.
func (l *Lab) compileAll(network *p4gen.Network) (map[*p4gen.Kind]*program, error) {
	programs := map[*p4gen.Kind]*program{}
	compilers, compiling := errgroup.WithContext(l.life)
	compilers.SetLimit(runtime.GOMAXPROCS(0))
	for _, k := range network.Kinds {
		if !l.Bare && slices.ContainsFunc(network.Switches, func(s p4gen.Switch) bool { return s.Kind == k }) {
			p := new(program)
			programs[k] = p
			compilers.Go(func() error { return l.compile(compiling, k, p) })
		}
	}
	if err := compilers.Wait(); err != nil {
		return nil, err
	}
	for _, k := range network.Kinds {
		if p := programs[k]; p != nil && p.Warnings != "" {
			l.Warnings = append(l.Warnings, p.Warnings)
		}
	}
	return programs, nil
}

// compile also puts the source and BMv2's JSON in the lab's folder.
func (l *Lab) compile(ctx context.Context, k *p4gen.Kind, p *program) error {
	source, text, config, info := k.Name+".p4", k.Program.String(), k.Name+".json", k.Name+".p4info.bin"
	if err := os.WriteFile(l.path(source), []byte(text), 0o600); err != nil {
		return diag.Environmentf("cannot write a program for p4c: %w", err)
	}
	cmd := l.command(ctx, compilerTool, "--std", "p4-16", "-o", config, "--p4runtime-files", info, source)
	kept := l.cachePath(cmd, text)
	if data, err := os.ReadFile(kept); err == nil && json.Unmarshal(data, p) == nil && len(p.Config) > 0 {
		return os.WriteFile(l.path(config), p.Config, 0o600)
	}
	output, err := cmd.CombinedOutput()
	if p.Warnings = strings.TrimSpace(string(output)); err != nil {
		return diag.Environmentf("%s does not take %s: %v\n%s", compilerTool, source, err, p.Warnings)
	}
	var infoErr error
	p.Config, err = os.ReadFile(l.path(config))
	p.Info, infoErr = os.ReadFile(l.path(info))
	if err := errors.Join(err, infoErr); err != nil {
		return diag.Environmentf("%s left no output for %s: %w", compilerTool, source, err)
	}
	if kept != "" {
		p.keep(kept)
	}
	return nil
}

// cachePath is empty if there is no cache. Another p4c gives another path.
func (l *Lab) cachePath(cmd *exec.Cmd, source string) string {
	tool, err := os.Stat(cmd.Path)
	if err != nil || l.CacheDir == "" {
		return ""
	}
	key := sha256.Sum256(fmt.Appendf(nil, "%q %d %d %q\n%s", cmd.Path, tool.Size(), tool.ModTime().UnixNano(), cmd.Args, source))
	return filepath.Join(l.CacheDir, "p4c", fmt.Sprintf("%x.json", key))
}

// keep writes all or nothing. A failure only costs time later.
func (p *program) keep(path string) {
	if os.MkdirAll(filepath.Dir(path), 0o700) != nil {
		return
	}
	file, err := os.CreateTemp(filepath.Dir(path), "new-")
	if err != nil {
		return
	}
	if errors.Join(json.NewEncoder(file).Encode(p), file.Close()) != nil || os.Rename(file.Name(), path) != nil {
		os.Remove(file.Name())
	}
}

// Compile gives a program to p4c alone, in a folder of the caller's, and returns its warnings. cacheDir is as in Options.
func Compile(ctx context.Context, k *p4gen.Kind, dir, cacheDir string) (warnings string, err error) {
	var p program
	err = (&Lab{Options: Options{CacheDir: cacheDir}, dir: dir}).compile(ctx, k, &p)
	return p.Warnings, err
}
