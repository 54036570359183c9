// Generate writes a configuration of wan.ccn that meets its assumptions, to be
// used with failures.hcl. The same flags give the same bytes.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"

	"coconet/internal/studies"
	"coconet/internal/studies/wan"
)

func main() {
	sites := flag.Int("sites", 4, "number of sites, in a random graph")
	graphML := flag.String("graphml", "", "a GraphML `file` with the sites and their links, in place of -sites")
	ks := flag.String("k", "4", "the even `sizes` of the sites' fat trees, such as 8,4; the last serves all further sites")
	hosts := flag.Int("hosts", 1, "number of hosts on each edge switch, up to k/2")
	studies.Main(func(seed uint64) (*studies.Config, error) {
		size := wan.Size{Hosts: *hosts}
		for text := range strings.SplitSeq(*ks, ",") {
			k, err := strconv.Atoi(strings.TrimSpace(text))
			if err != nil {
				return nil, fmt.Errorf("-k takes numbers with commas between, not %q", *ks)
			}
			size.K = append(size.K, k)
		}
		g, err := graph(*graphML, *sites, seed)
		if err != nil {
			return nil, err
		}
		return wan.Generate(g, size, seed)
	})
}

func graph(path string, sites int, seed uint64) (studies.Graph, error) {
	if path == "" {
		return wan.Waxman(sites, seed)
	}
	both := false
	flag.Visit(func(f *flag.Flag) { both = both || f.Name == "sites" })
	if both {
		return nil, errors.New("give -sites or -graphml, not both")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	g, err := wan.ReadGraphML(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}
