package project

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// Settings fit a design to real hardware. The zero value changes nothing.
type Settings struct {
	Headers  []wire.Assignment
	Pins     []topology.Pin
	Hardware map[*tree.Node]Hardware
	Links    []Link
	Devices  []Device
	Tables   map[*tree.Func]Table

	targets targets
	p4      bool
}

// LoadSettings is the settings of the project file at path. An empty path has none.
func LoadSettings(path string, design *tree.Design) (Settings, error) {
	if path == "" {
		return Settings{}, nil
	}
	p, err := Load(path)
	if err != nil {
		return Settings{}, err
	}
	return p.Settings(design)
}

// HasSettings reports whether p says more than which files to read.
func (p *Project) HasSettings() bool {
	return p != nil && len(p.headers)+len(p.nodes)+len(p.kinds)+len(p.targets.seen)+len(p.functions)+len(p.links) > 0
}

// Settings checks p's settings against its design, and refuses any other design. A nil p has none.
func (p *Project) Settings(design *tree.Design) (Settings, error) {
	if p == nil {
		return Settings{}, nil
	}
	if path := design.Files[0].Name; !p.Names(path) {
		return Settings{}, diag.Errorf(p.designAt, "other-design", "this project is for %s, not for %s", p.Design, path)
	}
	s := Settings{Headers: p.headers, targets: p.targets}
	_, err := s.Bind(design)
	if err == nil && slices.Contains(p.targets.seen, "p4") {
		_, err = s.ForP4().Bind(design)
	}
	faults, _ := errors.AsType[diag.List](err)
	if d, lone := err.(*diag.Diagnostic); lone {
		faults = diag.List{d}
	}
	instance := func(text string, at diag.Span, roles []*tree.Role) tree.Instance {
		i, err := notation.ParseInstance(text, roles)
		if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
			d.Span, faults = at, append(faults, d)
		}
		return i
	}
	var nodeRoles, portRoles []*tree.Role
	for _, decl := range design.Last().Nodes {
		nodeRoles = append(nodeRoles, decl.Role)
		for _, port := range decl.Ports {
			portRoles = append(portRoles, port.In, port.Out)
		}
	}
	faults = append(faults, s.resolveLinks(design, p.links)...)
	faults = append(faults, s.resolveTables(design, p.functions)...)
	faults = append(faults, s.resolveHardware(design, p.kinds)...)
	for _, n := range p.nodes {
		pin := n.pin
		pin.Node, pin.Ports = instance(n.instance, pin.At, nodeRoles), slices.Clone(pin.Ports)
		for i, port := range n.ports {
			pin.Ports[i].Port = instance(port, pin.Ports[i].At, portRoles)
		}
		s.Pins = append(s.Pins, pin)
		if n.device.Address == "" || pin.Node.Role == nil {
			continue
		}
		if !slices.ContainsFunc(design.Last().Nodes, func(decl *tree.Node) bool { return decl.Switch && decl.Role == pin.Node.Role }) {
			faults = append(faults, diag.Errorf(pin.At, "bad-setting", "%s is a host, and only a switch has a P4Runtime address", n.instance))
		}
		n.device.Node = pin.Node
		s.Devices = append(s.Devices, n.device)
	}
	return s, faults.Err()
}

// node is a pin whose instances are still text, since they need the design to be read.
type node struct {
	pin      topology.Pin
	instance string
	device   Device
	ports    []string // beside pin.Ports
}

// dpidPattern demands all 16 digits or a 0x, since "10" could mean ten or sixteen.
var dpidPattern = regexp.MustCompile(`(?i)^(0x[0-9a-f]{1,16}|[0-9a-f]{16}|[0-9a-f]{2}(:[0-9a-f]{2}){7})$`)

func readNode(r *reader, instance string, at diag.Span, body *hclsyntax.Body) node {
	n := node{pin: topology.Pin{At: at}, instance: instance}
	r.body(body, schema{attributes: map[string]func(hcl.Expression){
		"name": func(e hcl.Expression) {
			name, at := r.word(e)
			if n.pin.Name = name; !topology.IsName(name) {
				r.errorf(at, "bad-name", "%q cannot be a node's name", name).
					Notef("help", "use letters, digits and _, and after the first also - and .")
			}
		},
		"dpid": func(e hcl.Expression) {
			text, at := r.word(e)
			dpid, err := strconv.ParseUint(strings.NewReplacer("0x", "", ":", "").Replace(strings.ToLower(text)), 16, 64)
			if n.pin.DPID = dpid; err != nil || dpid == 0 || !dpidPattern.MatchString(text) || at.Text() == text {
				r.errorf(at, "bad-dpid", "%s is not a datapath id", at.Text()).
					Notef("help", `write one above zero, in quotes: 16 hex digits, or fewer as in "0x2a"`)
			}
		},
		"address": func(e hcl.Expression) {
			text, at := r.word(e)
			var err error
			if n.device, err = ParseDevice(text); err != nil {
				r.errorf(at, "bad-setting", "%v", err)
			}
		},
		"ports": func(e hcl.Expression) {
			r.pairs(e, func(port string, at diag.Span, value hcl.Expression) {
				text, numberAt := r.word(value)
				number, _ := strconv.Atoi(text)
				if text != strconv.Itoa(number) || number < 1 || number > topology.MaxPort {
					r.errorf(numberAt, "bad-port", "a port's number is from 1 to %d, not %s", topology.MaxPort, text)
				}
				n.ports, n.pin.Ports = append(n.ports, port), append(n.pin.Ports, topology.PortPin{At: at, Number: number})
			})
		},
	}})
	return n
}
