package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang"
	"coconet/rdf"
)

// inputs is the DESIGN argument and the --config flags, which most commands take.
type inputs struct {
	design  string
	configs []string
}

// declare makes cmd fill in before it runs.
func (in *inputs) declare(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&in.configs, "config", nil, "a `FILE` that defines the design's open functions; repeatable")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return fmt.Errorf("%s needs a design file", cmd.Name())
		}
		if len(args) > 1 {
			return fmt.Errorf("%s takes one design file, so %q is one too many; pass a configuration with --config", cmd.Name(), args[1])
		}
		in.design = args[0]
		return nil
	}
}

// load reads the design and its configuration. It checks no assumption.
func (in *inputs) load(ctx context.Context) (*lang.Design, *rdf.Config, error) {
	design, err := in.loadDesign()
	if err != nil {
		return nil, nil, err
	}
	cfg, err := rdf.Load(ctx, design, in.configs...)
	return design, cfg, err
}

// loadDesign refuses a design without roles, of which everything would hold.
func (in *inputs) loadDesign() (*lang.Design, error) {
	design, err := lang.Load(in.design)
	if err != nil {
		return nil, err
	}
	if len(treeOf(design).Last().Roles) == 0 {
		return nil, diag.Errorf(diag.Span{}, "no-roles", "%s declares no role, so it is not a design", in.design).
			Notef("help", "name the file that has the roles; a configuration goes after --config")
	}
	return design, nil
}

func treeOf(design *lang.Design) *tree.Design { return tree.Unwrap((*tree.Handle)(design)) }

func snapshotOf(cfg *rdf.Config) *config.Snapshot { return config.Unwrap((*config.Handle)(cfg)) }
