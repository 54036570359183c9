// Package mininet writes a Python script that builds a topology in Mininet and loads its compiled rules.
package mininet

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"text/template"

	"coconet/internal/diag"
	"coconet/internal/flow"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/word"
)

//go:embed script.py.tmpl
var script string

// Script is the script for t. It refuses tunnels, whose VXLAN ids a Mininet link would lose.
func Script(t *topology.Topology) ([]byte, error) {
	var switches, hosts, links, open []string
	seen := map[*topology.Port]bool{}
	for _, n := range t.Nodes {
		if n.Decl.Switch {
			// A device's name has at most 15 bytes, and Mininet deletes any bridge that has the name already.
			switches = append(switches, fmt.Sprintf(`%q: ("ccn%d", "%016x")`, n.Name, len(switches)+1, n.DPID))
		} else {
			ip, mac := addresses(n.Instance)
			hosts = append(hosts, fmt.Sprintf("%q: (%s, %s)", n.Name, ip, mac))
		}
		for _, p := range n.Ports {
			switch seen[p] = true; {
			case p.Tunnel:
				return nil, diag.Errorf(p.Out.Role.Guard.Span(), "unsupported-tunnel", "port %s is a VXLAN tunnel, and a Mininet script has only cables", p.Endpoint())
			case p.Peer == nil && n.Decl.Switch:
				open = append(open, fmt.Sprintf("(%q, %d)", n.Name, p.Number))
			case p.Peer != nil && !seen[p.Peer]:
				links = append(links, fmt.Sprintf("(%q, %d, %q, %d)", n.Name, p.Number, p.Peer.Node.Name, p.Peer.Number))
			}
		}
	}
	file, err := t.JSON()
	if err != nil {
		return nil, err
	}
	parsed, err := template.New("script").Parse(script)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = parsed.Execute(&text, map[string]any{
		"Switches": switches, "Hosts": hosts, "Links": links, "Open": open,
		"Digest": fmt.Sprintf("%x", sha256.Sum256(file)), "Fragments": strconv.Quote(strings.TrimSpace(flow.FragmentsLine)),
	})
	return text.Bytes(), err
}

// addresses is, in Python, a host's first key with the size of an IPv4 address, and its first with that of a MAC address.
func addresses(host tree.Instance) (ip, mac string) {
	ip, mac = "None", "None"
	leaves := host.Keys
	for _, key := range host.Role.Keys {
		var value word.Word
		bits := 0
		for _, leaf := range key.Type.Leaves {
			value, bits, leaves = value.Shl(leaf.Type.Bits()).Or(leaves[0]), bits+leaf.Type.Bits(), leaves[1:]
		}
		octets := make([]byte, 6)
		for i := range octets {
			octets[i] = byte(value.Lo >> (40 - 8*i))
		}
		if bits == 32 && ip == "None" {
			ip = strconv.Quote(netip.AddrFrom4([4]byte(octets[2:])).String())
		} else if bits == 48 && mac == "None" {
			mac = strconv.Quote(net.HardwareAddr(octets).String())
		}
	}
	return ip, mac
}
