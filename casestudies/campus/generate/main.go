// Generate writes to standard output a random configuration of campus.ccn that
// meets its assumptions. The same flags give the same bytes.
package main

import (
	"flag"
	"fmt"
	"os"
)

func main() {
	var s size
	flag.IntVar(&s.hosts, "hosts", 30, "number of hosts")
	flag.IntVar(&s.zones, "zones", 3, "number of zones")
	flag.IntVar(&s.subnets, "subnets", 3, "number of subnets")
	flag.IntVar(&s.permits, "permits", 10, "number of rules in the access policy")
	seed := flag.Uint64("seed", 1, "seed of the random choices")
	flag.Parse()

	c, err := newCampus(s, *seed)
	if err != nil {
		fmt.Fprintln(os.Stderr, "generate:", err)
		os.Exit(2)
	}
	if _, err := os.Stdout.WriteString(c.source()); err != nil {
		fmt.Fprintln(os.Stderr, "generate:", err)
		os.Exit(4)
	}
}
