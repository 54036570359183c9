// Generate writes a random configuration of campus.ccn that meets its
// assumptions. The same flags give the same bytes.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"

	"coconet/internal/campus"
	"coconet/internal/diag"
)

func main() {
	var s campus.Size
	flag.IntVar(&s.Hosts, "hosts", 30, "number of hosts")
	flag.IntVar(&s.Zones, "zones", 3, "number of zones")
	flag.IntVar(&s.Subnets, "subnets", 3, "number of subnets")
	flag.IntVar(&s.Permits, "permits", 10, "number of rules in the access policy")
	seed := flag.Uint64("seed", 1, "seed of the random choices")
	form := flag.String("as", "ccn", "ccn, json, or csv for tables with the HCL that names them")
	dir := flag.String("out", "", "the folder to write to, in place of standard output")
	flag.Parse()

	if err := generate(s, *seed, campus.Form(*form), *dir); err != nil {
		fmt.Fprintln(os.Stderr, "generate:", err)
		if _, ok := errors.AsType[*diag.EnvironmentError](err); ok {
			os.Exit(4)
		}
		os.Exit(2)
	}
}

func generate(s campus.Size, seed uint64, form campus.Form, dir string) error {
	c, err := campus.New(s, seed)
	if err != nil {
		return err
	}
	if dir != "" {
		_, err := c.Write(dir, form)
		return err
	}
	text := map[campus.Form]func() string{campus.CCN: c.CCN, campus.JSON: c.JSON}[form]
	if text == nil {
		return errors.New("-as must be ccn or json, or csv with -out DIR")
	}
	if _, err := os.Stdout.WriteString(text()); err != nil {
		return diag.Environmentf("%w", err)
	}
	return nil
}
