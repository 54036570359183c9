// Package openflow compiles a configured design to OpenFlow 1.3. A
// configuration goes in; out come the topology and each switch's flow tables,
// as files that ovs-ofctl loads.
package openflow

import (
	"context"

	"coconet/internal/config"
	"coconet/internal/flowgen"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/rdf"
)

// File is one file of the compiler's output.
type File struct {
	Name  string // topology.json, or a switch's name with .flows or .groups
	Text  []byte
	Rules int // the flow entries in it
}

// Options change what Compile writes. The zero value asks for the usual.
type Options struct {
	// Project is the path of a coconet.hcl, whose header bindings, profiles and
	// switch identities then apply. It must name the design that is compiled.
	Project string
}

// Compile makes the switches do what the design's last level says. The same
// input gives the same bytes. That the last level does what the top level says
// is for refine.Check and Config.Validate to show: call them first.
func Compile(ctx context.Context, cfg *rdf.Config, options Options) ([]File, error) {
	snapshot := config.Unwrap((*config.Handle)(cfg))
	settings, err := project.LoadSettings(options.Project, snapshot.Design())
	if err != nil {
		return nil, err
	}
	network, err := flowgen.Compile(ctx, snapshot, settings, nil)
	if err != nil {
		return nil, err
	}
	text, err := network.Topology.JSON()
	files := []File{{Name: topology.FileName, Text: text}}
	for _, s := range network.Switches {
		files = append(files, File{s.Node.Name + ".flows", s.Flows, s.Rules})
		if len(s.Groups) > 0 {
			files = append(files, File{Name: s.Node.Name + ".groups", Text: s.Groups})
		}
	}
	return files, err
}
