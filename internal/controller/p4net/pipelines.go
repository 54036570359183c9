package p4net

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/p4"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
)

const (
	compiler = "p4c-bm2-ss"
	// The endings of a program's files.
	sourceFile, infoFile, deviceFile = ".p4", ".p4info.bin", ".config"
)

// fileName has a hash of the source, so that the files of another design are never taken for this one's.
func fileName(kind string, program *p4.Program) string {
	hash := sha256.Sum256([]byte(program.String()))
	return fmt.Sprintf("%s-%x", kind, hash[:8])
}

func loadPipeline(ctx context.Context, dir, kind string, program *p4gen.Banked, log *slog.Logger) (*p4runtime.Pipeline, error) {
	source, name := []byte(program.String()), fileName(kind, program.Program)
	stem := filepath.Join(dir, name)
	read := func() (info, device []byte, err error) {
		if info, err = os.ReadFile(stem + infoFile); err == nil {
			device, err = os.ReadFile(stem + deviceFile)
		}
		return info, device, err
	}
	info, device, err := read()
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(dir, 0o700); err == nil {
			err = os.WriteFile(stem+sourceFile, source, 0o644)
		}
		if _, absent := exec.LookPath(compiler); err == nil && absent != nil {
			return nil, diag.Environmentf("%s is not on PATH: install it, or compile each NAME%s in %s to a P4Info in NAME%s and the target's own file in NAME%s",
				compiler, sourceFile, dir, infoFile, deviceFile)
		}
		if err == nil {
			log.Info("compiling a program", "source", stem+sourceFile)
			err = compile(ctx, dir, name, source)
		}
		if err == nil {
			info, device, err = read()
		}
	}
	var pipeline *p4runtime.Pipeline
	if err == nil {
		pipeline, err = p4runtime.NewPipeline(info, device)
	}
	if err == nil {
		err = pipeline.Check(program.Program)
	}
	if err == nil && !pipeline.Has(program.Selector.ID) {
		err = errors.New("it lacks the table that selects the bank")
	}
	if err != nil {
		return nil, diag.Environmentf("no pipeline for %s: %w", stem+sourceFile, err)
	}
	return pipeline, nil
}

// compile works in a folder of its own, so that a run that is cut off leaves no half of a file.
// It gives p4c no path, since that would go into the output, and so into the pipeline's cookie.
func compile(ctx context.Context, dir, name string, source []byte) error {
	work, err := os.MkdirTemp(dir, "compiling-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	if err := os.WriteFile(filepath.Join(work, name+sourceFile), source, 0o600); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, compiler, "--std", "p4-16", "-o", name+deviceFile, "--p4runtime-files", name+infoFile, name+sourceFile)
	cmd.Dir = work
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", compiler, err, strings.TrimSpace(string(output)))
	}
	move := func(file string) error { return os.Rename(filepath.Join(work, file), filepath.Join(dir, file)) }
	return errors.Join(move(name+deviceFile), move(name+infoFile))
}
