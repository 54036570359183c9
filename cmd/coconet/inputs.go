package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/lang"
	"coconet/rdf"
)

// inputs is the DESIGN argument and the --config flags, which most commands take.
// The folder's coconet.hcl stands in for those that are left out.
type inputs struct {
	design  string
	configs []string
	project *project.Project // the one that names the design, if any
	unused  *project.Project // the folder's, if it names another design
}

// declare makes cmd fill in before it runs.
func (in *inputs) declare(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&in.configs, "config", nil, "a `FILE` that defines the design's open functions; repeatable")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			if _, err := os.Lstat(project.FileName); err != nil {
				return fmt.Errorf("%s needs a design file, or a %s in this folder", cmd.Name(), project.FileName)
			}
			return nil
		}
		if len(args) > 1 {
			return fmt.Errorf("%s takes one design file, so %q is one too many; pass a configuration with --config", cmd.Name(), args[1])
		}
		if in.design = args[0]; in.design == "" {
			return fmt.Errorf("%s needs a design file, and the name is empty", cmd.Name())
		} else if isConfiguration(in.design) {
			return fmt.Errorf("%s is a configuration, and not a design; pass it with --config", in.design)
		}
		return nil
	}
	cmd.PreRunE = func(*cobra.Command, []string) error { return in.findProject() }
}

func isConfiguration(path string) bool {
	return slices.Contains([]string{".hcl", ".json", ".csv", ".tsv"}, strings.ToLower(filepath.Ext(path)))
}

// findProject takes files from the working folder's project alone. Settings
// follow the design, so that it compiles alike from wherever it is named.
func (in *inputs) findProject() error {
	here, err := project.In(".")
	if err != nil {
		return err
	}
	if here == nil || in.design != "" && !here.Names(in.design) {
		in.unused = here
		in.project, err = project.Around(in.design)
		return err
	}
	in.project, in.design = here, cmp.Or(in.design, here.Design)
	if len(in.configs) == 0 {
		in.configs = here.Configs
	}
	return nil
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
	// A slip in the settings shows in check too, and not only when it is time to compile.
	_, err = in.project.Settings(treeOf(design))
	return design, err
}

func treeOf(design *lang.Design) *tree.Design { return tree.Unwrap((*tree.Handle)(design)) }

func snapshotOf(cfg *rdf.Config) *config.Snapshot { return config.Unwrap((*config.Handle)(cfg)) }
