package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/lab/directory"
)

func absolute(paths []string) (all []string) {
	for _, path := range paths {
		if full, err := filepath.Abs(path); err == nil {
			path = full
		}
		all = append(all, path)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// origin records what a lab was built from, with files that were read after the given time.
func (p *labParams) origin(snapshot *config.Snapshot, read time.Time) directory.Origin {
	sources := slices.Clone(p.configs)
	add := func(file *diag.File) {
		if file != nil {
			sources = append(sources, file.Name)
		}
	}
	for _, file := range snapshot.Design().Files {
		add(file)
	}
	for _, def := range snapshot.Definitions() {
		if len(def.Rows) > 0 { // they may be in a table of their own
			add(def.Rows[0].Span.File)
		}
	}
	if p.project != nil {
		sources = append(sources, p.project.Path)
	}
	return directory.Origin{Configs: absolute(p.configs), Profiles: fmt.Sprint([][2]string(p.profiles)), Target: p.targetFlags(), Sources: absolute(sources), Read: read}
}

// checkOrigin keeps a program from being tried on another network than the user has in mind.
func (p *labExecParams) checkOrigin(out *console, o directory.Origin) error {
	if p.configGiven && !slices.Equal(absolute(p.configs), o.Configs) || p.profiles != nil && fmt.Sprint([][2]string(p.profiles)) != o.Profiles ||
		p.loader != "" && p.targetFlags() != o.Target || p.target != "" && (p.target == targetP4) != (o.Target != "") {
		return diag.Errorf(diag.Span{}, "other-lab", "the running lab of %s was started with another --config, --profile, --target or --load", p.design).
			Notef("help", "leave those flags out, stop that lab, or start a second one with --name")
	}
	for _, path := range o.Sources {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.ModTime().After(o.Read) {
			out.warn(warningf("stale-lab", "%s has changed since the lab started, which still runs the old rules", path).Notef("help", "restart the lab"))
		}
	}
	return nil
}
