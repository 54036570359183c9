package project

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Profile is what a kind of switch can do.
type Profile string

const (
	OpenVSwitch Profile = "ovs"          // OpenFlow 1.3, and registers and moves where that is not enough
	Standard    Profile = "standard"     // OpenFlow 1.3 with several tables and metadata
	SingleTable Profile = "single-table" // OpenFlow 1.3 with one table
)

// Profiles lists them all, the usual one first.
var Profiles = []Profile{OpenVSwitch, Standard, SingleTable}

// ProfileNames is Profiles for a message.
const ProfileNames = "ovs, standard or single-table"

// Hardware describes the switches of one declaration. A budget of zero is none.
type Hardware struct {
	Profile             Profile
	MaxTables, MaxRules int
}

// HardwareOf is what the settings say of a declaration of switches.
func (s Settings) HardwareOf(decl *tree.Node) Hardware {
	h := s.Hardware[decl]
	h.Profile = cmp.Or(h.Profile, OpenVSwitch)
	return h
}

// SetProfile gives a profile to the switches that are declared under a name, or with no name to all.
func (s *Settings) SetProfile(design *tree.Design, name string, profile Profile) error {
	if name != "" {
		if _, fault := switchNamed(design, name, diag.Span{}); fault != nil {
			return fault
		}
	}
	for _, decl := range design.Last().Nodes {
		if h := s.Hardware[decl]; name == "" || decl.Role.Name == name {
			h.Profile = profile
			s.setHardware(decl, h)
		}
	}
	return nil
}

func (s *Settings) setHardware(decl *tree.Node, h Hardware) {
	if s.Hardware == nil {
		s.Hardware = map[*tree.Node]Hardware{}
	}
	s.Hardware[decl] = h
}

func switchNamed(design *tree.Design, name string, at diag.Span) (*tree.Node, *diag.Diagnostic) {
	var names []string
	for _, decl := range design.Last().Nodes {
		if decl.Switch && decl.Role.Name == name {
			return decl, nil
		} else if decl.Switch {
			names = append(names, decl.Role.Name)
		}
	}
	d := diag.Errorf(at, "unknown-node", "the design declares no switch %s", name)
	if meant, ok := diag.Suggest(name, names); ok {
		return nil, d.Notef("help", "did you mean %s?", meant)
	}
	return nil, d.Notef("switches", "%v", names)
}

// switchKind is a switch block, whose name needs the design to be checked.
type switchKind struct {
	Hardware
	name string
	at   diag.Span
}

func readSwitchKind(r *reader, name string, at diag.Span, body *hclsyntax.Body) switchKind {
	k := switchKind{name: name, at: at}
	budget := func(to *int) func(hcl.Expression) {
		return func(e hcl.Expression) {
			text, at := r.word(e)
			if *to, _ = strconv.Atoi(text); *to < 1 || text != strconv.Itoa(*to) {
				r.errorf(at, "bad-setting", "a budget is a whole number above zero, not %s", text)
			}
		}
	}
	r.body(body, schema{attributes: map[string]func(hcl.Expression){
		"profile": func(e hcl.Expression) {
			text, at := r.word(e)
			if k.Profile = Profile(text); !slices.Contains(Profiles, k.Profile) {
				r.errorf(at, "bad-setting", "a profile is %s, not %q", ProfileNames, text)
			}
		},
		"max_tables": budget(&k.MaxTables),
		"max_rules":  budget(&k.MaxRules),
	}})
	return k
}

// resolveHardware gives each switch block to its declaration.
func (s *Settings) resolveHardware(design *tree.Design, kinds []switchKind) (faults diag.List) {
	for _, k := range kinds {
		decl, fault := switchNamed(design, k.name, k.at)
		if _, twice := s.Hardware[decl]; twice {
			fault = diag.Errorf(k.at, "pinned-twice", "there are two blocks for switch %s", k.name)
		}
		if fault != nil {
			faults = append(faults, fault)
		} else {
			s.setHardware(decl, k.Hardware)
		}
	}
	return faults
}
