package studies

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"

	"coconet/internal/diag"
)

// Random is the source of a generator's choices.
func Random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Main is the command of a generator, which declares its own flags first.
func Main(generate func(seed uint64) (*Config, error)) {
	seed := flag.Uint64("seed", 1, "seed of the random choices")
	out := flag.String("out", "", "the .hcl or .json `file` to write, in place of HCL on standard output")
	flag.Parse()
	c, err := generate(*seed)
	switch {
	case flag.NArg() > 0:
		err = fmt.Errorf("%q is not a flag", flag.Arg(0))
	case err != nil:
	case *out != "":
		err = c.Write(*out)
	default:
		if _, failed := os.Stdout.WriteString(c.HCL()); failed != nil {
			err = diag.Environmentf("%w", failed)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "generate:", err)
		if _, ok := errors.AsType[*diag.EnvironmentError](err); ok {
			os.Exit(4)
		}
		os.Exit(2)
	}
}
