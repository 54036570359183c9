package main

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/render"
)

func init() { register(configCommand) }

type configParams struct {
	inputs
	form     string // empty unless --as is given
	out      string
	template bool
}

func configCommand(out *console) *cobra.Command {
	var p configParams
	cmd := &cobra.Command{
		Use:   "config DESIGN --config FILE... [--as ccn|hcl|json|csv] [--out DIR]",
		Short: "Print a configuration in any form, or an empty one to fill in",
		Long: `Print the configuration that the files make together, in any form. What is
printed loads back to the same functions. The assumptions are not checked.`,
		Example: `  coconet config campus.ccn --template > site.hcl
  coconet config campus.ccn --config campus.hcl --as csv --out tables`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runConfig(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	flags := cmd.Flags()
	flags.Var(newChecked(&p.form, "", parseForm), "as", "the `FORM`: ccn, hcl (the default), json, or csv for tables with the HCL that names them")
	flags.Var(newChecked(&p.out, "", parseFolder), "out", "write files to `DIR`, in place of standard output")
	flags.BoolVar(&p.template, "template", false, "print an empty configuration, with the design's comments and assumptions")
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch {
		case p.form == "csv" && p.out == "":
			return errors.New("--as csv needs a folder to write to: --out DIR")
		case p.template && len(p.configs) > 0:
			return errors.New("--template is for the design alone, so it takes no --config")
		}
		return designArg(cmd, args)
	}
	return cmd
}

func parseForm(text string) (string, error) {
	if !slices.Contains([]string{"ccn", "hcl", "json", "csv"}, text) {
		return "", errors.New("it must be ccn, hcl, json or csv")
	}
	return text, nil
}

func runConfig(ctx context.Context, out *console, p configParams) error {
	doc, err := p.document(ctx)
	if err != nil {
		return err
	}
	if p.form == "" && out.format == formatJSON {
		p.form = "json"
	}
	name, files, err := printed(doc, p.form)
	switch {
	case err != nil:
		return err
	case p.out == "":
		if p.form == "json" {
			out.format = formatText // the document is the one object, so that it loads
		}
		out.set("text", files[name])
		out.printf("%s", files[name])
		return nil
	}
	if err := writeNew(p.out, files); err != nil {
		return err
	}
	out.set("out", p.out)
	out.set("files", slices.Sorted(maps.Keys(files)))
	out.printf("wrote the configuration %s\n", filepath.Join(p.out, name))
	return nil
}

func (p configParams) document(ctx context.Context) (*render.Document, error) {
	if p.template {
		design, err := p.loadDesign()
		if err != nil {
			return nil, err
		}
		return render.Template(treeOf(design)), nil
	}
	if len(p.configs) == 0 {
		return nil, diag.Errorf(diag.Span{}, "usage", "there is no configuration to print").
			Notef("help", "name one with --config, or ask for an empty one with --template")
	}
	_, cfg, err := p.load(ctx)
	if err != nil {
		return nil, err
	}
	return render.Resolved(snapshotOf(cfg)), nil
}

// printed is the files of a form by name, and the name of the one to load.
func printed(doc *render.Document, form string) (string, map[string]string, error) {
	name, text := render.HCLName, doc.HCL
	switch form {
	case "csv":
		files, err := doc.Tables()
		return name, files, err
	case "ccn":
		name, text = "config.ccn", doc.CCN
	case "json":
		name, text = "config.json", doc.JSON
	}
	content, err := text()
	return name, map[string]string{name: content}, err
}

// writeNew replaces no file, since people go on to edit these.
func writeNew(dir string, files map[string]string) error {
	names := slices.Sorted(maps.Keys(files))
	for _, name := range names {
		path := filepath.Join(dir, name)
		if old, err := os.ReadFile(path); err == nil && string(old) != files[name] {
			return diag.Errorf(diag.Span{}, "file-exists", "%s exists, and holds something else", path).
				Notef("help", "remove it, or write to another folder")
		}
	}
	err := os.MkdirAll(dir, 0o777)
	for i := 0; err == nil && i < len(names); i++ {
		err = os.WriteFile(filepath.Join(dir, names[i]), []byte(files[names[i]]), 0o666)
	}
	if err != nil {
		return diag.Environmentf("cannot write to %s: %w", dir, err)
	}
	return nil
}
