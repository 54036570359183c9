package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/reach"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
	"coconet/rdf"
)

func init() { register(reachCommand) }

// reachWidth is fixed, so that the output is the same on a terminal and in a file.
const reachWidth = 100

type reachParams struct {
	inputs
	against []string
	packet  []string
	level   int
}

func reachCommand(out *console) *cobra.Command {
	var p reachParams
	cmd := &cobra.Command{
		Use:   "reach DESIGN --config FILE... [--against FILE...]",
		Short: "Show who can reach whom, or who gains and loses access",
		Long: `Show which sources can reach which sinks at the top level of the design, over
all packets. With --against, show who gains or loses access since that older
configuration. The configurations are validated first.`,
		Example: `  coconet reach campus.ccn --config campus.hcl
  coconet reach campus.ccn --config new.hcl --against campus.hcl`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runReach(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	cmd.Flags().StringArrayVar(&p.against, "against", nil, "a `FILE` of the older configuration to compare with; repeatable")
	cmd.Flags().StringArrayVar(&p.packet, "packet", nil, "only packets sent with these `FIELDS`, as name=value,...; repeatable")
	cmd.Flags().IntVar(&p.level, "level", 0, "run level `N` in place of the top")
	return cmd
}

func runReach(ctx context.Context, out *console, p reachParams) error {
	design, err := p.loadDesign()
	if err != nil {
		return err
	}
	packet := treeOf(design).Pkt.Type
	fields, err := givenFields(strings.Join(p.packet, ","), packet)
	if err != nil {
		return inFlag("--packet", err)
	}
	after, err := validSnapshot(ctx, design, p.configs)
	if err != nil {
		return err
	}
	if len(p.against) == 0 {
		m, err := reach.Compute(ctx, after, reach.Options{Level: p.level, Fields: fields})
		if err != nil {
			return err
		}
		return showMatrix(out, m, packet)
	}
	before, err := validSnapshot(ctx, design, p.against)
	if list, ok := err.(diag.List); ok {
		for _, d := range list {
			d.Message = "--against: " + d.Message
		}
	}
	if err != nil {
		return inFlag("--against", err)
	}
	d, err := reach.Compare(ctx, before, after, reach.Options{Level: p.level, Fields: fields})
	if err != nil {
		return err
	}
	showDifference(out, d, packet)
	return nil
}

func validSnapshot(ctx context.Context, design *lang.Design, files []string) (*config.Snapshot, error) {
	cfg, err := rdf.Load(ctx, design, files...)
	if err != nil {
		return nil, err
	}
	report, err := snapshotOf(cfg).Validate(ctx, config.Options{})
	if err != nil {
		return nil, err
	}
	return snapshotOf(cfg), report.Err()
}

// givenFields is the leaves that text names, which a parsed packet cannot tell from those left at zero.
func givenFields(text string, t *tree.Type) (map[int]word.Word, error) {
	packet, err := notation.ParsePacket(text, t)
	if err != nil {
		return nil, err
	}
	fields, depth := map[int]word.Word{}, 0
	for _, r := range text {
		if r == '{' {
			depth++
		} else if r == '=' && depth > 0 {
			return nil, diag.Errorf(diag.Span{}, "usage", "name a field by its dotted path, not inside braces")
		} else if r == '}' {
			depth--
		}
	}
	pairs := strings.Split(text, "=")
	for _, lead := range pairs[:len(pairs)-1] {
		lead = strings.TrimSpace(lead)
		name := lead[strings.LastIndexFunc(lead, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })+1:]
		known := false
		for i, leaf := range t.Leaves {
			if rest, ok := strings.CutPrefix(leaf.Path, "."+name); ok && (rest == "" || rest[0] == '.' || rest[0] == '[') {
				fields[i], known = packet[i], true
			}
		}
		if !known {
			return nil, diag.Errorf(diag.Span{}, "usage", "name %s by its dotted path within the packet", name)
		}
	}
	return fields, nil
}

func instanceNames(instances []tree.Instance) []string {
	names := make([]string, len(instances))
	for i, in := range instances {
		names[i] = notation.Instance(in)
	}
	return names
}

func showMatrix(out *console, m *reach.Matrix, packet *tree.Type) error {
	sources, sinks := instanceNames(m.Sources), instanceNames(m.Sinks)
	if out.format == formatJSON {
		type pair struct {
			From   string `json:"from"`
			To     string `json:"to"`
			Packet string `json:"packet"`
		}
		pairs := []pair{}
		for i, row := range m.Rows {
			for _, a := range row {
				pairs = append(pairs, pair{sources[i], sinks[a.Sink], notation.Packet(packet, a.Packet)})
			}
		}
		out.set("sources", sources)
		out.set("sinks", sinks)
		out.set("pairs", pairs)
		return nil
	}
	connected, width := 0, 0
	for i, row := range m.Rows {
		connected, width = connected+len(row), max(width, len(sources[i])+4)
	}
	for _, sink := range sinks {
		width += len(sink) + 3
	}
	if width > reachWidth || connected == 0 {
		showGroups(out, m, sources, sinks)
	} else {
		rows := make([][]string, len(sources))
		for i, row := range m.Rows {
			rows[i] = append([]string{sources[i]}, slices.Repeat([]string{"-"}, len(sinks))...)
			for _, a := range row {
				rows[i][1+a.Sink] = "yes"
			}
		}
		if err := out.table(append([]string{""}, sinks...), rows); err != nil {
			return err
		}
	}
	out.printf("%d of %d pairs are connected\n", connected, len(sources)*len(sinks))
	return nil
}

// showGroups lists together the sources that reach the same sinks.
func showGroups(out *console, m *reach.Matrix, sources, sinks []string) {
	var sets []string
	members := map[string][]string{}
	for i, row := range m.Rows {
		marks := make([]byte, len(sinks))
		for _, a := range row {
			marks[a.Sink] = 1
		}
		set := string(marks)
		if members[set] == nil {
			sets = append(sets, set)
		}
		members[set] = append(members[set], sources[i])
	}
	for _, set := range sets {
		var byMark [2][]string
		for i, sink := range sinks {
			byMark[set[i]] = append(byMark[set[i]], sink)
		}
		showWrapped(out, "from", members[set])
		switch missed, reached := byMark[0], byMark[1]; {
		case len(reached) == 0:
			out.printf("  to nothing\n")
		case len(missed) == 0:
			out.printf("  to every sink\n")
		case len(missed) < len(reached)/2:
			showWrapped(out, "  to every sink but", missed)
		default:
			showWrapped(out, "  to", reached)
		}
		out.printf("\n")
	}
}

func showWrapped(out *console, line string, names []string) {
	for i, name := range names {
		if i > 0 && len(line)+1+len(name) > reachWidth {
			out.printf("%s\n", line)
			line = "    "
		}
		line += " " + name
	}
	out.printf("%s\n", line)
}

func showDifference(out *console, d *reach.Difference, packet *tree.Type) {
	type change struct {
		From   string `json:"from"`
		To     string `json:"to"`
		Gained string `json:"gained,omitempty"`
		Lost   string `json:"lost,omitempty"`
	}
	example := func(v tree.Value) string {
		if v == nil {
			return ""
		}
		return notation.Packet(packet, v)
	}
	byKind := map[string][]change{}
	for _, c := range d.Changes {
		kind := c.Kind()
		byKind[kind] = append(byKind[kind], change{notation.Instance(c.From), notation.Instance(c.To), example(c.Gained), example(c.Lost)})
	}
	showInstances := func(kind string, instances []tree.Instance) {
		names := instanceNames(instances)
		if out.set(kind, names); len(names) > 0 {
			showWrapped(out, fmt.Sprintf("%-7s", kind), names)
		}
	}
	showInstances("added", d.Added)
	showInstances("removed", d.Removed)
	for _, kind := range []string{"gained", "lost", "changed"} {
		out.set(kind, append([]change{}, byKind[kind]...))
		for _, c := range byKind[kind] {
			out.printf("%-7s %s -> %s\n", kind, c.From, c.To)
			if c.Gained != "" {
				out.printf("        + %s\n", c.Gained)
			}
			if c.Lost != "" {
				out.printf("        - %s\n", c.Lost)
			}
		}
	}
	out.printf("pairs: %d gained, %d lost, %d changed\n", len(byKind["gained"]), len(byKind["lost"]), len(byKind["changed"]))
}
