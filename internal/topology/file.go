package topology

import (
	"encoding/json"
	"fmt"
	"regexp"

	"coconet/internal/notation"
)

// FileName is what the compiler calls the File in its output folder.
const FileName = "topology.json"

// FormatVersion rises when a reader of the old format would misread the new.
const FormatVersion = 1

// The kinds of node in a File.
const (
	KindHost   = "host"
	KindSwitch = "switch"
)

// TunnelVXLAN is the one kind of tunnel.
const TunnelVXLAN = "vxlan"

// File is topology.json: a Topology that needs no design to be read.
type File struct {
	Version int        `json:"version"`
	Nodes   []FileNode `json:"nodes"`
}

// FileNode is a Node in a File.
type FileNode struct {
	Name     string     `json:"name"`
	Kind     string     `json:"kind"`
	Instance string     `json:"instance"`
	DPID     string     `json:"dpid,omitempty"` // 16 hex digits
	Ports    []FilePort `json:"ports"`
}

// FilePort is a Port in a File.
type FilePort struct {
	Number int       `json:"number"`
	In     string    `json:"in"`
	Out    string    `json:"out"`
	Peer   *Endpoint `json:"peer"`
	Tunnel string    `json:"tunnel,omitempty"` // TunnelVXLAN, or empty for a cable
}

// Endpoint names a port.
type Endpoint struct {
	Node string `json:"node"`
	Port int    `json:"port"`
}

func (e Endpoint) String() string { return fmt.Sprintf("%s:%d", e.Node, e.Port) }

// Endpoint is p's name in a File.
func (p *Port) Endpoint() Endpoint { return Endpoint{p.Node.Name, p.Number} }

// File describes t.
func (t *Topology) File() *File {
	f := &File{Version: FormatVersion, Nodes: make([]FileNode, len(t.Nodes))}
	for i, n := range t.Nodes {
		node := FileNode{Name: n.Name, Kind: KindHost, Instance: notation.DecimalInstance(n.Instance), Ports: make([]FilePort, len(n.Ports))}
		if n.Decl.Switch {
			node.Kind, node.DPID = KindSwitch, fmt.Sprintf("%016x", n.DPID)
		}
		for j, p := range n.Ports {
			node.Ports[j] = FilePort{Number: p.Number, In: notation.DecimalInstance(p.In), Out: notation.DecimalInstance(p.Out)}
			if p.Tunnel {
				node.Ports[j].Tunnel = TunnelVXLAN
			}
			if p.Peer != nil {
				node.Ports[j].Peer = new(p.Peer.Endpoint())
			}
		}
		f.Nodes[i] = node
	}
	return f
}

// JSON is the text of topology.json.
func (t *Topology) JSON() ([]byte, error) {
	text, err := json.MarshalIndent(t.File(), "", "  ")
	return append(text, '\n'), err
}

// ParseFile reads topology.json, and checks that it describes a network.
func ParseFile(text []byte) (*File, error) {
	f := &File{}
	if err := json.Unmarshal(text, f); err != nil {
		return nil, fmt.Errorf("%s: %w", FileName, err)
	}
	if err := f.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", FileName, err)
	}
	return f, nil
}

func (f *File) check() error {
	if f.Version != FormatVersion {
		return fmt.Errorf("the format version is %d, and this coconet reads version %d", f.Version, FormatVersion)
	}
	named := map[string]bool{}
	peers := map[Endpoint]*Endpoint{}
	for _, n := range f.Nodes {
		switch {
		case !validName.MatchString(n.Name):
			return fmt.Errorf("%q is not a node's name", n.Name)
		case named[n.Name]:
			return fmt.Errorf("two nodes are named %s", n.Name)
		case n.Kind != KindHost && n.Kind != KindSwitch:
			return fmt.Errorf("%s is of the unknown kind %q", n.Name, n.Kind)
		case n.Kind == KindSwitch && !validDPID.MatchString(n.DPID):
			return fmt.Errorf("the datapath id of %s is not 16 hex digits", n.Name)
		}
		named[n.Name] = true
		for _, p := range n.Ports {
			at := Endpoint{n.Name, p.Number}
			if _, twice := peers[at]; twice || p.Number < 1 || p.Number > MaxPort {
				return fmt.Errorf("port %s is listed twice, or is not from 1 to %d", at, MaxPort)
			}
			peers[at] = p.Peer
		}
	}
	for _, n := range f.Nodes {
		for _, p := range n.Ports {
			if p.Peer == nil {
				continue
			}
			at := Endpoint{n.Name, p.Number}
			if back := peers[*p.Peer]; back == nil || *back != at || *p.Peer == at {
				return fmt.Errorf("the link from %s to %s has no reverse", at, p.Peer)
			}
		}
	}
	return nil
}

var (
	validName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]*$`)
	validDPID = regexp.MustCompile(`^[0-9a-f]{16}$`)
)
