package prove

import (
	"fmt"
	"strings"

	"coconet/internal/app"
	"coconet/internal/diag"
)

// report makes a scenario the result, unless a replay shows that it is no counterexample.
func (p *prover) report(s *scenario) bool {
	effects, err := s.replay()
	last := s.steps[len(s.steps)-1]
	approximate := s.skipsLoop || last.trusted != nil && last.mode != bounded
	if err == errNoFailure && !approximate || err != nil && len(p.recursive) > 0 {
		return false
	}
	x := s.describe(effects)
	x.Reachable = s.fromStart && (err == nil || !approximate)

	d := diag.Errorf(s.claim.span, "not-inductive", "%s is not inductive: one event breaks it, from a state in which all invariants hold", s.claim)
	switch {
	case x.Reachable && last.first:
		d.Code, d.Message = "fails-at-first", fmt.Sprintf("%s does not hold in the initial state", s.claim)
	case x.Reachable:
		d.Code, d.Message = "reachable-failure", fmt.Sprintf("%s fails %s after the initial state", s.claim, count(len(s.steps)-1, "event"))
	case s.claim.holds == nil || s.claim.kind == Transition:
		d.Message = fmt.Sprintf("%s does not follow from the invariants", s.claim)
	}
	for _, part := range x.sections() {
		d.Notef(part.topic, "%s", strings.Join(part.lines, "\n"))
	}
	switch {
	case x.Reachable && s.claim.kind == Assumption:
		d.Notef("so", "the controller would reject this update")
	case x.Reachable && last.first && p.program.Design != nil:
		d.Notef("help", "owned functions start as any configuration that meets the design's assumptions; if this one is not to be allowed, add an assumption")
	case x.Reachable:
	case s.skipsLoop && err != nil:
		d.Notef("reachable", "%s", p.reachability()).
			Notef("help", "a proof knows a loop only by its invariants; they may say too little of what it changes")
	case last.handler != nil && (last.kind == app.OnStart || last.kind == app.OnBarrier):
		d.Notef("reachable", "%s", p.reachability()).
			Notef("help", "a proof lets this event come at any time; if it cannot come here, have the handler test for that")
	default:
		d.Notef("reachable", "%s", p.reachability()).
			Notef("help", "if this state cannot arise, add an invariant that rules it out, or raise --depth; if it can, raise --events")
	}
	d.Severity, d.Label = diag.Refuted, s.claim.comment
	p.failed, p.result.Failure, p.result.Example = s.claim, d, x
	return true
}

func (p *prover) reachability() string {
	if p.searched == 0 {
		return "not known: this is a counterexample to induction"
	}
	return "not known: this is a counterexample to induction, and no failure was found within " + count(p.searched, "event") + " of the initial state"
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// section is a part of an example, as both the text and the picture show it.
type section struct {
	topic string
	lines []string
}

func (x *Example) sections() (all []section) {
	add := func(topic string, lines ...string) {
		if len(lines) > 0 && lines[0] != "" {
			all = append(all, section{topic, lines})
		}
	}
	var hosts, rules []string
	for _, h := range x.Hosts {
		hosts = append(hosts, h.Name+" = "+h.Address)
	}
	for _, r := range x.Rules {
		rules = append(rules, r.Switch+": "+r.Rule)
	}
	add("switches", wrap(x.Switches)...)
	add("hosts", wrap(hosts)...)
	add("cabling", wrap(x.Cabling)...)
	add("given", wrap(x.Given)...)
	add("state", wrap(x.State)...)
	add("rules", rules...)
	if !x.Reachable || len(x.Given)+len(x.State) > 0 {
		add("all else", "is false or zero")
	}
	n := 0
	for _, s := range x.Steps {
		topic := "init"
		if s.Kind != topic {
			n++
			topic = fmt.Sprint("event ", n)
		}
		lines := []string{s.Text}
		for _, statement := range s.Does {
			lines = append(lines, "  "+statement)
		}
		add(topic, lines...)
	}
	add("fails for", x.Witness)
	return all
}

// wrap joins items into lines that fit a terminal.
func wrap[T any](items []T) (lines []string) {
	const longest = 90
	for _, item := range items {
		text := fmt.Sprint(item)
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(text) < longest {
			lines[last] += ", " + text
		} else {
			lines = append(lines, text)
		}
	}
	return lines
}
