// Package p4 compiles a configured design to P4_16 for v1model, and loads
// switches over P4Runtime. A configuration goes in; out come the topology, a
// program for each kind of switch, and each switch's entries.
package p4

import (
	"context"
	"maps"
	"slices"

	"coconet/internal/config"
	"coconet/internal/p4gen"
	"coconet/internal/project"
	"coconet/rdf"
)

// File is one file of the compiler's output.
type File struct {
	Name string // topology.json, a kind of switch with .p4, or a switch's name with .commands or .txtpb
	Text []byte
}

// Options change what Compile writes. The zero value asks for the usual.
type Options struct {
	// Project is the path of a coconet.hcl, whose header bindings, tables and
	// switch identities then apply. It must name the design that is compiled.
	Project string
}

// Compile makes the switches do what the design's last level says, and lists the
// files by name. The programs are the same for every configuration. That the last level
// does what the top level says is for refine.Check and Config.Validate to show: call them first.
func Compile(ctx context.Context, cfg *rdf.Config, options Options) ([]File, error) {
	snapshot := config.Unwrap((*config.Handle)(cfg))
	settings, err := project.LoadSettings(options.Project, snapshot.Design())
	if err != nil {
		return nil, err
	}
	network, err := p4gen.Compile(ctx, snapshot, settings, nil)
	if err != nil {
		return nil, err
	}
	texts, err := network.Files()
	var files []File
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		files = append(files, File{name, texts[name]})
	}
	return files, err
}
