package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// format is the value of --format.
type format string

const (
	formatText  format = "text"
	formatJSON  format = "json"
	formatSARIF format = "sarif"
	formatJUnit format = "junit"
)

// reportsToCI is the annotation of the commands that have every format.
const reportsToCI = "reports-to-ci"

func (f *format) String() string { return string(*f) }
func (f *format) Type() string   { return "FORMAT" }

func (f *format) Set(text string) error {
	if !slices.Contains([]format{formatText, formatJSON, formatSARIF, formatJUnit}, format(text)) {
		return errors.New("it must be text or json, or for check and validate, sarif or junit")
	}
	*f = format(text)
	return nil
}

// fit falls back to text, with the reason, if cmd does not have the format.
func (f *format) fit(cmd *cobra.Command) error {
	asked := *f
	if asked == formatText || asked == formatJSON || cmd.Annotations[reportsToCI] != "" {
		return nil
	}
	*f = formatText
	return fmt.Errorf("--format %s is only for check and validate", asked)
}

// findIn honours a --format that flag parsing did not get as far as.
func (f *format) findIn(cmd *cobra.Command, args []string) {
	for i, arg := range args {
		if arg == "--format" && i+1 < len(args) {
			arg += "=" + args[i+1]
		}
		if text, ok := strings.CutPrefix(arg, "--format="); ok {
			_ = f.Set(text) // there is already a usage error to report
		}
	}
	_ = f.fit(cmd)
}
