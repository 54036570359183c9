package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/lsp"
)

func init() { register(lspCommand) }

func lspCommand(out *console) *cobra.Command {
	var p proving
	cmd := &cobra.Command{
		Use:   "lsp",
		Short: "Serve an editor with the Language Server Protocol",
		Long: `Serve an editor with the Language Server Protocol, on standard input and output:
errors as you type, verdicts on save, hover, definitions, completion and formatting.`,
		Example: "  coconet lsp\n  coconet lsp --timeout 10s",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if dir, err := os.UserCacheDir(); err == nil && !p.noCache {
				p.options.CacheDir = filepath.Join(dir, "coconet")
			}
			// Standard output is the protocol's alone, whatever the format.
			editor := out.stdout.Writer
			out.stdout.Writer = out.stderr
			err := lsp.Serve(cmd.Context(), cmd.InOrStdin(), editor, out.stderr, p.options)
			if errors.Is(err, lsp.ErrNoShutdown) { // the protocol asks for status 1
				return &diag.Diagnostic{Severity: diag.Refuted, Code: "no-shutdown", Message: err.Error()}
			}
			return err
		},
	}
	p.declareProving(cmd)
	cmd.Flags().Bool("stdio", false, "has no effect; some editors pass it")
	return cmd
}
