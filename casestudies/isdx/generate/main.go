// Generate writes a random configuration of isdx.ccn that meets its
// assumptions. The same flags give the same bytes.
package main

import (
	"flag"

	"coconet/internal/studies"
	"coconet/internal/studies/isdx"
)

func main() {
	s := isdx.Small
	flag.IntVar(&s.Members, "members", s.Members, "number of members")
	flag.IntVar(&s.Edges, "edges", s.Edges, "number of edge switches")
	flag.IntVar(&s.Cores, "cores", s.Cores, "number of core switches")
	flag.IntVar(&s.Transits, "transits", s.Transits, "number of members that announce each prefix beside its owner")
	flag.IntVar(&s.Preferences, "preferences", s.Preferences, "number of preferences of each member")
	studies.Main(func(seed uint64) (*studies.Config, error) { return isdx.Generate(s, seed) })
}
