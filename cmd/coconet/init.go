package main

import (
	"errors"

	"github.com/spf13/cobra"

	"coconet/internal/starter"
)

func init() { register(initCommand) }

func initCommand(out *console) *cobra.Command {
	return &cobra.Command{
		Use:     "init DIR",
		Short:   "Start a project",
		Long:    "Write a small, commented design that proves and compiles, with its configuration and\na CI workflow. The folder may exist, but no file is written over.",
		Example: "  coconet init office && cd office && coconet check",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New("init takes one folder, which may be the current one")
			}
			_, err := parseFolder(args[0])
			return err
		},
		RunE: func(_ *cobra.Command, args []string) error {
			files, err := starter.Write(args[0])
			if err != nil {
				return err
			}
			out.set("files", files)
			for _, path := range files {
				out.printf("wrote %s\n", path)
			}
			out.printf("\nNext:\n\n  cd %s\n  coconet check\n  coconet reach\n  coconet compile --target openflow --out build\n", shellWords(args))
			return nil
		},
	}
}
