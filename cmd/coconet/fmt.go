package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/project"
	"coconet/lang"
)

func init() { register(fmtCommand) }

const (
	standardInput = "-"
	maxSourceSize = 256 << 20
)

type fmtParams struct {
	paths        []string
	write, check bool
	stdin        io.Reader
}

// formatted is what fmt found in one file.
type formatted struct {
	File    string  `json:"file"`
	Changed bool    `json:"changed"`
	Text    *string `json:"text,omitempty"`
}

func fmtCommand(out *console) *cobra.Command {
	var p fmtParams
	cmd := &cobra.Command{
		Use:   "fmt [FILE | FOLDER | -]...",
		Short: "Lay out .ccn and .ctl files in the canonical way",
		Long: `Print .ccn and .ctl files in the canonical layout. Only white space changes.

A folder stands for such files in and below it, and - for standard input.
With no argument, fmt takes the folder of the project that it is run in.`,
		Example: "  coconet fmt -w campus.ccn\n  coconet fmt --check .",
		Args:    func(_ *cobra.Command, args []string) error { return p.take(args) },
		RunE: func(cmd *cobra.Command, _ []string) error {
			p.stdin = cmd.InOrStdin()
			return runFmt(cmd.Context(), out, p)
		},
	}
	cmd.Flags().BoolVarP(&p.write, "write", "w", false, "rewrite the files that differ, and list them")
	cmd.Flags().BoolVar(&p.check, "check", false, "list the files that differ, and exit with status 1 if any does")
	return cmd
}

func (p *fmtParams) take(args []string) error {
	switch p.paths = args; {
	case slices.ContainsFunc(args, isConfiguration):
		return errors.New("fmt lays out .ccn and .ctl files, and no HCL, JSON or CSV")
	case p.write && p.check:
		return errors.New("-w rewrites files and --check leaves them alone, so give only one")
	case p.write && slices.Contains(args, standardInput):
		return errors.New("-w cannot rewrite standard input")
	case slices.Contains(args, ""):
		return errors.New("fmt needs a file, and the name is empty")
	case len(args) == 0:
		if _, err := os.Lstat(project.FileName); err != nil {
			return fmt.Errorf("fmt needs a file or a folder, or a %s in this folder", project.FileName)
		}
		p.paths = []string{"."}
	}
	return nil
}

func runFmt(ctx context.Context, out *console, p fmtParams) error {
	files, err := sourceFiles(p.paths)
	failures := []error{err}
	results, differ := []formatted{}, 0
	for _, file := range files {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		result, err := p.format(out, file)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		if results = append(results, result); result.Changed {
			differ++
		}
	}
	out.set("files", results)
	if p.check && differ > 0 {
		d := diag.Errorf(diag.Span{}, "not-formatted", "the layout is not canonical in %d of %d files", differ, len(results))
		d.Severity = diag.Refuted
		failures = append(failures, d.Notef("help", "run coconet fmt -w"))
	}
	return errors.Join(failures...)
}

func (p fmtParams) format(out *console, file string) (formatted, error) {
	name, src, err := p.read(file)
	if err != nil {
		return formatted{}, err
	}
	text, err := lang.Format(name, src)
	if err != nil {
		return formatted{}, err
	}
	result := formatted{File: name, Changed: !bytes.Equal(src, text)}
	if !p.write && !p.check {
		out.printf("%s", text)
		decoded, err := diag.Decode(name, text) // JSON has only UTF-8
		if err == nil {
			result.Text = &decoded.Text
		}
		return result, err
	}
	if !result.Changed {
		return result, nil
	}
	if p.write {
		if err := replaceContents(file, text); err != nil {
			return result, diag.Environmentf("cannot rewrite %s: %v", file, withoutPath(err))
		}
	}
	out.printf("%s\n", name)
	return result, nil
}

// read gives the bytes as they are, since the result keeps their encoding.
func (p fmtParams) read(file string) (name string, src []byte, err error) {
	name, from := "<stdin>", p.stdin
	if file != standardInput {
		f, err := os.Open(file)
		if err != nil {
			return file, nil, cannotRead(file, err)
		}
		defer f.Close()
		name, from = file, f
	}
	if src, err = io.ReadAll(io.LimitReader(from, maxSourceSize+1)); err != nil {
		return name, nil, cannotRead(name, err)
	}
	if len(src) > maxSourceSize {
		return name, nil, diag.Errorf(diag.Span{}, "file-too-large", "%s is larger than the limit of %d MB", name, maxSourceSize>>20)
	}
	return name, src, nil
}

func cannotRead(path string, err error) *diag.Diagnostic {
	return diag.Errorf(diag.Span{}, "unreadable-file", "cannot read %s: %v", path, withoutPath(err))
}

// sourceFiles replaces each folder by its .ccn and .ctl files, hidden ones aside. It goes on past what it cannot read.
func sourceFiles(paths []string) ([]string, error) {
	var files []string
	var failures diag.List
	for _, root := range paths {
		if info, err := os.Stat(root); root == standardInput || err != nil || !info.IsDir() {
			files = append(files, root)
			continue
		}
		_ = fs.WalkDir(os.DirFS(root), ".", func(below string, entry fs.DirEntry, err error) error {
			path := filepath.Join(root, below)
			switch {
			case err != nil:
				failures = append(failures, cannotRead(path, err))
			case below != "." && strings.HasPrefix(entry.Name(), "."):
				if entry.IsDir() {
					return fs.SkipDir
				}
			case !entry.IsDir() && (filepath.Ext(path) == ".ccn" || app.IsProgram(path)):
				files = append(files, path)
			}
			return nil
		})
	}
	return files, failures.Err()
}

// replaceContents leaves the old text or the new, whenever it is stopped. A link stays a link.
func replaceContents(path string, text []byte) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	if info.Mode()&0o222 == 0 { // which a rename would not notice
		return errors.New("it is read-only")
	}
	staged, err := os.CreateTemp(filepath.Dir(path), ".fmt-*")
	if err != nil {
		return err
	}
	defer os.Remove(staged.Name())
	_, err = staged.Write(text)
	if err := cmp.Or(err, staged.Chmod(info.Mode()), staged.Sync(), staged.Close()); err != nil {
		return err
	}
	return os.Rename(staged.Name(), path)
}

func withoutPath(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}
