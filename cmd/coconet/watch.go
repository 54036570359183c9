package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/project"
	"coconet/internal/tree"
)

// pollInterval is how often files are looked at. Polling by name, unlike the system's
// notices, follows renames, links, folders that appear, and network disks.
const pollInterval = 100 * time.Millisecond

// declareWatch gives check its --watch. It must come after p.declare.
func declareWatch(cmd *cobra.Command, out *console, p *checkParams) {
	watching := cmd.Flags().Bool("watch", false, "check again whenever a file changes, until Ctrl-C")
	prepare, once := cmd.PreRunE, cmd.RunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if *watching {
			return nil // each run reads the project file anew
		}
		return prepare(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !*watching {
			return once(cmd, args)
		}
		if asked := out.format; asked != formatText && asked != formatJSON {
			out.format = formatText
			return usageError(cmd, fmt.Errorf("--watch prints text or json, not %s", asked))
		}
		return runWatch(cmd.Context(), out, *p)
	}
}

func runWatch(ctx context.Context, out *console, p checkParams) error {
	dir, usable := userCache()
	if p.noCache || !usable {
		var err error
		if dir, err = os.MkdirTemp("", "coconet-watch-"); err != nil {
			return diag.Environmentf("cannot make a folder for verdicts: %w", err)
		}
		defer os.RemoveAll(dir)
	}
	p.options.CacheDir, p.noCache = dir, true // so that prove leaves the folder as it is
	format := out.format
	out.format = formatText // the runs have their objects, and the end adds none
	for ctx.Err() == nil && out.stdout.err == nil {
		if changed := watchOnce(ctx, out, format, p); changed != "" {
			fmt.Fprintf(out.stderr, "\n%s changed\n", changed)
		}
	}
	return nil
}

// userCache is the usual folder for verdicts, and whether it can be written.
func userCache() (string, bool) {
	dir, err := os.UserCacheDir()
	if dir = filepath.Join(dir, "coconet"); err != nil || os.MkdirAll(dir, 0o700) != nil {
		return "", false
	}
	probe, err := os.MkdirTemp(dir, "probe-")
	return dir, err == nil && os.Remove(probe) == nil
}

// watchOnce checks, and returns the first file that changes during the run or after it.
func watchOnce(ctx context.Context, out *console, format format, p checkParams) (changed string) {
	// Each file is noted before the run reads it, so no edit can fall between the two.
	files := stamps{}
	files.noteProjects(p.design)
	failure := p.findProject()
	if failure == nil && p.design == "" {
		failure = diag.Errorf(diag.Span{}, "unreadable-file", "there is no %s in this folder", project.FileName)
	}
	if failure == nil {
		files.noteInputs(p.inputs)
	}
	running, outdated := context.WithCancel(ctx)
	defer outdated()
	edits := make(chan string, 1)
	go func() {
		edits <- files.await(running)
		outdated()
	}()

	var results bytes.Buffer
	run := &console{stdout: &checkedWriter{Writer: &results}, stderr: out.stderr, format: format}
	if failure == nil {
		failure = checkGuarded(running, run, p)
	}
	if running.Err() == nil && files.changed() == "" {
		status := run.exit(failure)
		var line bytes.Buffer
		if format == formatJSON && json.Compact(&line, results.Bytes()) == nil {
			fmt.Fprintln(out.stdout, &line)
		} else {
			fmt.Fprint(out.stdout, &results)
		}
		if out.stdout.err != nil {
			return ""
		}
		fmt.Fprintf(out.stderr, "%s %s; watching for changes\n", time.Now().Format(time.TimeOnly), status)
	}
	changed = <-edits
	files.settle(ctx)
	return changed
}

func checkGuarded(ctx context.Context, out *console, p checkParams) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = internalError(cause, debug.Stack())
		}
	}()
	return runCheck(ctx, out, p)
}

// stamps has what each path led to when it was noted: nil for anything but a plain file.
type stamps map[string]os.FileInfo

func stamp(path string) os.FileInfo {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		return info
	}
	return nil
}

func (s stamps) note(path string) {
	if _, noted := s[path]; !noted {
		s[path] = stamp(path)
	}
}

// read leaves a pipe for the run to drain.
func (s stamps) read(path string) (*diag.File, error) {
	if s.note(path); s[path] == nil {
		return nil, diag.Errorf(diag.Span{}, "unreadable-file", "%s is not a plain file", path)
	}
	return diag.Read(path)
}

// noteProjects notes every place where findProject may look.
func (s stamps) noteProjects(design string) {
	s.note(project.FileName)
	dir, err := filepath.Abs(filepath.Dir(design))
	for ; err == nil && design != ""; dir = filepath.Dir(dir) {
		if s.note(filepath.Join(dir, project.FileName)); dir == filepath.Dir(dir) {
			break
		}
	}
}

// tableSetting finds the tables of an HCL or JSON configuration, even one with errors. A false match only watches a file too many.
var tableSetting = regexp.MustCompile(`csv"?\s*[=:]\s*("(?:[^"\\\n]|\\.)*")`)

func (s stamps) noteInputs(in inputs) {
	tree.Inspect(s.read, in.design)
	for _, config := range in.configs {
		file, err := s.read(config)
		if err != nil {
			continue // the run reports it
		}
		for _, match := range tableSetting.FindAllStringSubmatch(file.Text, -1) {
			var path string
			if json.Unmarshal([]byte(match[1]), &path) != nil {
				path, _ = strconv.Unquote(match[1]) // HCL has more escapes
			}
			if path = filepath.FromSlash(path); !filepath.IsAbs(path) {
				path = filepath.Join(filepath.Dir(config), path)
			}
			s.note(path)
		}
	}
}

// changed is a path that no longer leads to what it did, or else empty.
func (s stamps) changed() string {
	for path, was := range s {
		now := stamp(path)
		if was == nil && now == nil {
			continue
		}
		if was == nil || now == nil || !os.SameFile(was, now) || !was.ModTime().Equal(now.ModTime()) || was.Size() != now.Size() || was.Mode() != now.Mode() {
			return path
		}
	}
	return ""
}

// await is the first path to change, or empty if ctx ends first.
func (s stamps) await(ctx context.Context) string {
	for pollPause(ctx) {
		if path := s.changed(); path != "" {
			return path
		}
	}
	return ""
}

// settle gives a save of several steps, or of several files, a short time to end.
func (s stamps) settle(ctx context.Context) {
	for range 10 {
		for path := range s {
			s[path] = stamp(path)
		}
		if !pollPause(ctx) || s.changed() == "" {
			return
		}
	}
}

func pollPause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pollInterval):
		return true
	}
}
