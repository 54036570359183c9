// Package explore is the model checker for controller programs. A program and
// one of its networks go in. Out comes a verdict on each check, over every order
// in which packets and OpenFlow messages can move, or a run that fails one.
//
// It finds classes of packets (uses, polarity, classes), expands the checks over them
// (formula), and searches the states (model, step, reduce, search): once for all
// that must hold at every moment, and once more for each other temporal goal (lasso).
package explore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

// The values of Options that zero stands for.
const (
	DefaultMaxBarriers = 8
	DefaultSamples     = 2
)

const fewerStates = "try a smaller network, a topology invariant that lets hosts send less, or --skip on a property with eventually or until"

// Options bound a search. The zero value has no limit on states or memory, and uses all cores.
type Options struct {
	MaxStates   int      // in one search
	MaxMemory   int64    // of the process's heap, in bytes
	MaxBarriers int      // waiting in one control queue
	Samples     int      // of each class of a field whose values the program tells apart
	Forge       bool     // hosts send from any address, and to their own
	Skip        []string // the names of invariants and properties to leave unchecked
	NoReduction bool
	Workers     int
	Progress    func(expanded, found int)
}

// Verdict is what became of a check.
type Verdict string

const (
	Holds     Verdict = "holds"
	Refuted   Verdict = "refuted"
	Undecided Verdict = "undecided"
	Unchecked Verdict = "unchecked" // no search can judge it
)

// Result is the verdict on an invariant, a property or an assertion.
type Result struct {
	Kind    string  `json:"kind"`
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	Reason  string  `json:"reason,omitempty"`
}

// Report is what came of exploring one network.
type Report struct {
	Network     string    `json:"network"`
	Switches    int       `json:"switches"`
	Hosts       int       `json:"hosts"`
	Fields      []Field   `json:"fields"`
	Packets     int       `json:"packets"` // that hosts send
	Results     []*Result `json:"results"`
	States      int       `json:"states"`
	Transitions int64     `json:"transitions"`
	Seconds     float64   `json:"seconds"`
	Trace       *Trace    `json:"trace,omitempty"`
}

// explorer is what all the searches of one network share.
type explorer struct {
	Options
	program *app.Program
	net     *network
	machine *machine.Machine
	initial *machine.State
	report  *Report

	checks   []*check
	asserts  map[diag.Span]*Result
	uses     *uses
	polarity *polarity
	domains  *domains
	offers   []offer

	contested  bool  // some rule can be removed or replaced
	unsure     error // why no search can show that anything holds
	overflowed error
	shown      time.Time
}

// Networks is the network of a name, or all of them if the name is empty.
func Networks(p *app.Program, name string) ([]*app.Network, error) {
	if len(p.Networks) == 0 {
		return nil, diag.Errorf(diag.Span{}, "no-network", "%s has no network to explore", p.Files[0].Name).
			Notef("help", "add one, such as: network pair { switch s  host a at s[1]  host b at s[2] }")
	}
	if name == "" {
		return p.Networks, nil
	}
	var names []string
	for _, n := range p.Networks {
		if names = append(names, n.Name); n.Name == name {
			return []*app.Network{n}, nil
		}
	}
	return nil, diag.Errorf(diag.Span{}, "unknown-network", "%s has no network %s", p.Files[0].Name, name).Notef("networks", "%s", list(names))
}

// Vet finds the mistakes that no network could mend.
func Vet(p *app.Program, o Options) error {
	var names []string
	for _, i := range p.Invariants {
		if i.Kind != app.Topology {
			names = append(names, i.Name)
		}
	}
	for _, property := range p.Properties {
		names = append(names, property.Name)
		timed := slices.ContainsFunc(p.Definitions.Uses(property.Formula), func(f *tree.Func) bool { return readsTime.has(p.Builtins[f]) })
		if !timed && !slices.Contains(o.Skip, property.Name) {
			return diag.Errorf(property.Span, "misplaced-time", "property %s has no always, eventually or until, so it would speak only of the first moment", property.Name).
				Notef("help", "write always(...) around it")
		}
	}
	for _, name := range o.Skip {
		if !slices.Contains(names, name) {
			return diag.Errorf(diag.Span{}, "usage", "%s has no invariant or property %s to skip", p.Files[0].Name, name).Notef("it has", "%s", cmp.Or(list(names), "none"))
		}
	}
	return nil
}

// Run explores a network, and stops at the first check that fails. The error is
// nil just if all hold. The report is never nil, and says how far the work got.
func Run(ctx context.Context, p *app.Program, network *app.Network, o Options) (*Report, error) {
	o.MaxStates, o.MaxBarriers = min(cmp.Or(o.MaxStates, maxStates), maxStates), cmp.Or(o.MaxBarriers, DefaultMaxBarriers)
	o.Samples, o.Workers = cmp.Or(o.Samples, DefaultSamples), cmp.Or(o.Workers, runtime.GOMAXPROCS(0))
	began := time.Now()
	x := &explorer{Options: o, program: p, net: newNetwork(p, network), shown: began}
	x.report = &Report{Network: network.Name, Switches: len(network.Switches), Hosts: len(network.Hosts), Results: []*Result{}}
	x.overflowed = undecided(diag.Span{}, "queue-limit", "more than %d barriers can wait at one switch of network %s", o.MaxBarriers, network.Name).
		Notef("why", "any number of packets can reach the controller before a rule stops them, and each may add a barrier").
		Notef("help", "note in a relation that a barrier is on its way and send no second one, or raise --max-barriers")
	err := x.prepare(ctx)
	if err == nil {
		err = x.decide(ctx)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = undecided(diag.Span{}, "timeout", "the time ran out in network %s", network.Name).Notef("help", "raise --timeout, or %s", fewerStates)
	}
	x.report.Seconds = time.Since(began).Seconds()
	return x.report, err
}

// prepare settles what hosts send.
func (x *explorer) prepare(ctx context.Context) (err error) {
	if x.program.Design != nil {
		return diag.Errorf(diag.Span{}, "usage", "a program with a design cannot be explored")
	}
	x.listChecks()
	if err := x.missingConstant(); err != nil {
		return err
	}
	x.machine = machine.New(x.program, x.net.Network, nil)
	if x.initial, err = x.machine.Initial(); err != nil {
		if d, ok := errors.AsType[*diag.Diagnostic](err); ok && x.asserts[d.Span] != nil {
			x.asserts[d.Span].Verdict = Refuted
		}
		return err
	}
	x.uses = findUses(x.program, x.net, x.checks)
	x.polarity = findPolarity(x.uses, x.checks)
	if err := x.traffic(); err != nil {
		return err
	}
	if x.domains, err = x.newDomains(); err != nil {
		return err
	}
	_, _, admission, err := x.ground(ctx, slices.DeleteFunc(slices.Clone(x.checks), func(c *check) bool { return c.Kind != kindTopology }))
	if err != nil {
		return err
	}
	x.offers = slices.DeleteFunc(x.offers, func(o offer) bool {
		at := x.net.Hosts[o.host].At
		broken, failure := admission.broken(arrival(at.Switch, o.packet, at.Port))
		err = cmp.Or(err, failure)
		return broken != nil
	})
	for _, o := range x.offers {
		x.domains.notePacket(o.packet)
	}
	if x.report.Packets = len(x.offers); len(x.offers) == 0 && err == nil {
		return diag.Errorf(x.net.Span, "no-traffic", "no host of network %s can send a packet", x.net.Name).
			Notef("help", "add hosts, or assume less of `received`")
	}
	return err
}

func (x *explorer) ground(ctx context.Context, checks []*check) (*grounder, goals, *admission, error) {
	if err := x.domains.fix(); err != nil {
		return nil, goals{}, nil, err
	}
	g := x.newGrounder(ctx)
	all, err := g.goals(checks)
	if err != nil {
		return nil, all, nil, err
	}
	admission, err := x.newAdmission(all.arrivals)
	return g, all, admission, err
}

func undecided(at diag.Span, code, format string, args ...any) *diag.Diagnostic {
	d := diag.Errorf(at, code, format, args...)
	d.Severity = diag.Undecided
	return d
}

func (x *explorer) doubt(why error) { x.unsure = cmp.Or(x.unsure, why) }

// place names what has no name.
func place(at diag.Span) string {
	return fmt.Sprintf("at %s:%d", filepath.Base(at.File.Name), at.LineNumber())
}
