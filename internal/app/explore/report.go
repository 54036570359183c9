package explore

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

const maxListed = 12

func list(items []string) string {
	if len(items) > maxListed {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:maxListed], ", "), len(items)-maxListed)
	}
	return strings.Join(items, ", ")
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// String is the packets tried, the verdicts and the size of the search. The trace is in Run's error.
func (r *Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "network %s: %s, %s, %s\n", r.Network, count(r.Switches, "switch", "switches"), count(r.Hosts, "host", "hosts"), count(r.Packets, "kind of packet", "kinds of packet"))
	columns := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	var sampled []string
	for _, f := range r.Fields {
		remark := map[Coverage]string{Sampled: " (sampled)", Partial: " (classes unknown)"}[f.Coverage]
		fmt.Fprintf(columns, "  %s\t%s%s\n", f.Name, list(f.Values), remark)
		if f.Coverage == Sampled {
			sampled = append(sampled, f.Name)
		}
	}
	fmt.Fprintln(columns)
	holds := false
	for _, result := range r.Results {
		fmt.Fprintf(columns, "%s\t%s %s", result.Verdict, result.Kind, result.Name)
		if holds = holds || result.Verdict == Holds; result.Reason != "" {
			fmt.Fprintf(columns, ": %s", result.Reason)
		}
		fmt.Fprintln(columns)
	}
	columns.Flush()
	if len(r.Results) == 0 {
		b.WriteString("the program has no invariant, property or assertion to check\n")
	}
	if holds && len(sampled) > 0 {
		fmt.Fprintf(&b, "That is for the values above: the program or its checks could tell more values of %s apart (--samples).\n", list(sampled))
	}
	fmt.Fprintf(&b, "%s in %.2f s", count(r.States, "state", "states"), r.Seconds)
	if r.Seconds >= 0.1 {
		fmt.Fprintf(&b, ", %.0f a second", float64(r.States)/r.Seconds)
	}
	return b.String()
}
