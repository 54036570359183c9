package main

import (
	"errors"
	"fmt"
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

	formatDOT     format = "dot"
	formatSVG     format = "svg"
	formatMininet format = "mininet"
)

// The annotations of the commands that have more formats than text and JSON.
const (
	reportsToCI   = "reports-to-ci"
	drawsNetworks = "draws-networks"
)

// specialFormats gives the annotation that each other format needs, and the commands that have it.
var specialFormats = map[format]struct{ annotation, commands string }{
	formatSARIF:   {reportsToCI, "check and validate"},
	formatJUnit:   {reportsToCI, "check and validate"},
	formatDOT:     {drawsNetworks, "topology"},
	formatSVG:     {drawsNetworks, "topology"},
	formatMininet: {drawsNetworks, "topology"},
}

func (f *format) String() string { return string(*f) }
func (f *format) Type() string   { return "FORMAT" }

func (f *format) Set(text string) error {
	asked := format(text)
	if _, special := specialFormats[asked]; !special && asked != formatText && asked != formatJSON {
		return errors.New("it must be text or json; or for check and validate, sarif or junit; or for topology, dot, svg or mininet")
	}
	*f = asked
	return nil
}

// fit falls back to text, with the reason, if cmd does not have the format.
func (f *format) fit(cmd *cobra.Command) error {
	asked := *f
	needs, special := specialFormats[asked]
	if !special || cmd.Annotations[needs.annotation] != "" {
		return nil
	}
	*f = formatText
	return fmt.Errorf("--format %s is only for %s", asked, needs.commands)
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
