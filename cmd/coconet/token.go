package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/api"
)

func init() { register(tokenCommand) }

func tokenCommand(out *console) *cobra.Command {
	var state string
	var token api.Token
	takes := func(names int) cobra.PositionalArgs {
		return func(cmd *cobra.Command, args []string) error {
			if state == "" {
				return errors.New("token needs the controller's state folder: --state DIR")
			} else if token.ReadOnly && token.Functions != nil {
				return errors.New("a token is either --read-only or for some --function")
			} else if cmd.Flags().Changed("function") && len(token.Functions) == 0 {
				return errors.New("--function needs a function's name")
			}
			return cobra.ExactArgs(names)(cmd, args)
		}
	}
	add := &cobra.Command{
		Use:     "add NAME --state DIR",
		Short:   "Make a token, and print its secret, which is not kept",
		Example: "  coconet token add security --function acl --state state > security.token",
		Args:    takes(1),
		RunE: func(_ *cobra.Command, args []string) error {
			token.Name = args[0]
			secret, err := api.AddToken(state, token)
			if err == nil {
				out.set("token", secret)
				out.printf("%s\n", secret)
			}
			return err
		},
	}
	add.Flags().BoolVar(&token.ReadOnly, "read-only", false, "it may read and make dry runs, and change nothing")
	add.Flags().StringSliceVar(&token.Functions, "function", nil, "it may change only the function of this `NAME`; repeatable")
	remove := &cobra.Command{
		Use:     "remove NAME --state DIR",
		Short:   "Withdraw a token",
		Example: "  coconet token remove security --state state",
		Args:    takes(1),
		RunE:    func(_ *cobra.Command, args []string) error { return api.RemoveToken(state, args[0]) },
	}
	list := &cobra.Command{
		Use:     "list --state DIR",
		Short:   "List the tokens, and what each may change",
		Example: "  coconet token list --state state",
		Args:    takes(0),
		RunE:    func(*cobra.Command, []string) error { return listTokens(out, state) },
	}
	cmd := &cobra.Command{
		Use:     "token",
		Short:   "Say who may use a controller",
		Long:    "Edit the tokens in a controller's state folder. A running controller follows at once.",
		Example: add.Example,
		Args:    func(*cobra.Command, []string) error { return errors.New("token needs add, list or remove") },
		Run:     func(*cobra.Command, []string) {}, // without it, cobra would not check the arguments
	}
	cmd.PersistentFlags().StringVar(&state, "state", "", "the controller's state `DIR`")
	cmd.AddCommand(add, list, remove)
	return cmd
}

func listTokens(out *console, state string) error {
	tokens, err := api.ListTokens(state)
	if err != nil {
		return err
	}
	tokens = append([]api.Token{{Name: api.AdminName}}, tokens...)
	var rows [][]string
	for i, t := range tokens {
		may := cmp.Or(strings.Join(t.Functions, ", "), "everything")
		if tokens[i].SHA256 = ""; t.ReadOnly {
			may = "nothing"
		}
		rows = append(rows, []string{t.Name, may})
	}
	out.set("tokens", tokens)
	return out.table([]string{"token", "may change"}, rows)
}
