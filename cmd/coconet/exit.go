package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"coconet/internal/diag"
	"coconet/internal/report"
)

type exitStatus int

const (
	exitOK exitStatus = iota
	exitRefuted
	exitBadInput
	exitUndecided
	exitEnvironment
)

func (s exitStatus) String() string {
	return [...]string{"ok", "refuted", "error", "undecided", "environment"}[s]
}

// precedence settles the status of several failures. A refutation stands
// whatever else was left undecided.
var precedence = []exitStatus{exitEnvironment, exitBadInput, exitRefuted, exitUndecided, exitOK}

func worse(a, b exitStatus) exitStatus {
	return precedence[min(slices.Index(precedence, a), slices.Index(precedence, b))]
}

// exit prints what a command returned, and is the only place that turns that into a status.
func (c *console) exit(err error) exitStatus {
	status, failures := classify(err)
	var printErr error
	switch c.format {
	case formatJSON:
		printErr = c.writeJSON(status, failures)
	case formatSARIF:
		printErr = c.writeReport(report.SARIF, status, failures)
	case formatJUnit:
		printErr = c.writeReport(report.JUnit, status, failures)
	default:
		c.writeFailures(failures)
	}
	if err := cmp.Or(c.stdout.err, printErr); err != nil {
		fmt.Fprintf(c.stderr, "error: cannot write the results: %v\n", err)
		return exitEnvironment
	}
	return status
}

// writeFailures puts verdicts on standard output, since they are results.
func (c *console) writeFailures(failures diag.List) {
	gap := ""
	for _, d := range failures {
		if d.Severity != diag.Refuted && d.Severity != diag.Undecided {
			fmt.Fprintf(c.stderr, "%s%s\n", gap, painted(c.stderr, d))
			gap = "\n"
			continue
		}
		if c.stdout.used {
			c.printf("\n")
		}
		c.printf("%s\n", painted(c.stdout, d))
	}
}

func classify(err error) (exitStatus, diag.List) {
	if err == nil {
		return exitOK, nil
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		status, all := exitOK, diag.List{}
		for _, part := range joined.Unwrap() {
			s, list := classify(part)
			status, all = worse(status, s), append(all, list...)
		}
		return status, all
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return exitUndecided, diag.List{{Severity: diag.Undecided, Code: "interrupted", Message: "stopped before the work was done"}}
	}
	if failure, ok := errors.AsType[*diag.EnvironmentError](err); ok {
		if list, ok := failure.Err.(diag.List); ok { // a controller's own words
			return exitEnvironment, list
		}
		return exitEnvironment, diag.List{diag.Errorf(diag.Span{}, "environment", "%v", err)}
	}
	list, _ := errors.AsType[diag.List](err)
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		list = diag.List{d}
	}
	if len(list) == 0 {
		// Bad input is always a diagnostic, so this is not the user's fault.
		return exitEnvironment, diag.List{diag.Errorf(diag.Span{}, "internal", "%v", err)}
	}
	status := exitOK
	for _, d := range list {
		switch d.Severity {
		case diag.Refuted:
			status = worse(status, exitRefuted)
		case diag.Undecided:
			status = worse(status, exitUndecided)
		case diag.Error:
			status = worse(status, exitBadInput)
		}
	}
	return status, list
}

func usageError(cmd *cobra.Command, err error) error {
	message, suggestions, _ := strings.Cut(err.Error(), "\n\nDid you mean this?\n")
	d := diag.Errorf(diag.Span{}, "usage", "%s", message)
	if suggestions != "" {
		return d.Notef("help", "did you mean %s?", strings.Join(strings.Fields(suggestions), " or "))
	}
	if flag, ok := meantFlag(cmd, err); ok {
		return d.Notef("help", "did you mean --%s?", flag)
	}
	if cmd.Runnable() {
		d.Notef("usage", "%s", cmd.UseLine())
	}
	return d.Notef("help", "run %s --help", cmd.CommandPath())
}

// meantFlag finds the flag that an unknown one abbreviates or misspells.
func meantFlag(cmd *cobra.Command, err error) (string, bool) {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return "", false
	}
	written := unknown.GetSpecifiedName()
	var all, longer []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		all = append(all, f.Name)
		if strings.HasPrefix(f.Name, written) {
			longer = append(longer, f.Name)
		}
	})
	if len(longer) == 1 {
		return longer[0], true
	}
	return diag.Suggest(written, all)
}

func internalError(cause any, stack []byte) error {
	if os.Getenv("COCONET_DEBUG") != "" {
		return fmt.Errorf("coconet has a bug: %v\n\n%s", cause, stack)
	}
	return fmt.Errorf("coconet has a bug: %v; set COCONET_DEBUG=1 for details to report", cause)
}
