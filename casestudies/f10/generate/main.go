// Generate writes a configuration of f10.ccn: a full tree, and what has failed
// in it. The same flags give the same bytes.
package main

import (
	"flag"
	"fmt"

	"coconet/internal/studies"
	"coconet/internal/studies/f10"
)

func main() {
	var tree f10.Tree
	flag.IntVar(&tree.Ports, "ports", 4, "ports of each switch: k ports give 5k²/4 switches and k³/4 hosts")
	flag.BoolVar(&tree.Announced, "announced", false, "every switch knows of the failure, and steers clear of it")
	flag.Func("fail", "a failed `part`: agg:POD,N, core:ROW,COL, edge-cable:POD,EDGE,AGG or core-cable:POD,AGG,PORT", func(text string) error {
		part, err := f10.ParsePart(text)
		tree.Failed = append(tree.Failed, part)
		return err
	})
	studies.Main(func(seed uint64) (*studies.Config, error) {
		for _, p := range tree.Failed {
			if half := tree.Ports / 2; p.X >= tree.Ports || p.Kind == f10.CoreSwitch && p.X >= half || max(p.Y, p.Z) >= half {
				return nil, fmt.Errorf("-fail names no part of this tree: a POD is below %d, and every other number below %d", tree.Ports, half)
			}
		}
		return f10.Generate(tree, seed)
	})
}
