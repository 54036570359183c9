package run

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/topology"
	"coconet/internal/word"
)

// Lab is a runner's network on a private Open vSwitch, with a namespace for each host.
type Lab struct {
	*lab.Lab
	Network *app.Network
	Ports   []lab.HostPort
	stop    func()
}

// StartLab takes the place of Serve. It returns when all switches pass packets.
func (r *Runner) StartLab(ctx context.Context) (*Lab, error) {
	hosts, err := hostsOf(r.Program, r.Network)
	if err != nil {
		return nil, err
	}
	switches, err := lab.StartLive(ctx, hosts)
	if _, lacking := errors.AsType[*lab.NoNamespacesError](err); lacking {
		return nil, diag.Environmentf("a program's lab needs network namespaces: %w", err)
	} else if err != nil {
		return nil, err
	}
	socket := filepath.Join(switches.Dir(), "controller.sock") // the switches are in another namespace
	listener, err := net.Listen("unix", socket)
	if err != nil {
		return nil, errors.Join(diag.Environmentf("cannot listen for the lab's switches: %w", err), switches.Close())
	}
	serving, stop := context.WithCancel(ctx)
	var server sync.WaitGroup
	server.Go(func() { r.Serve(serving, listener) })
	l := &Lab{switches, r.Network, hosts, func() { stop(); server.Wait() }}
	if err = l.LoadBare(ctx, Topology(r.Network)); err == nil {
		err = l.Control(ctx, "unix:"+socket)
	}
	const patience = 30 * time.Second
	for end := time.Now().Add(patience); err == nil && r.InStep() < len(r.Network.Switches); time.Sleep(5 * time.Millisecond) {
		if err = context.Cause(ctx); time.Now().After(end) {
			err = diag.Environmentf("after %s, only %d of %d switches hold their rules", patience, r.InStep(), len(r.Network.Switches))
		}
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close stops the program, and then the switches.
func (l *Lab) Close() error {
	l.stop()
	return l.Lab.Close()
}

// Topology is a network as a lab builds it. Each host has the one port 1.
func Topology(n *app.Network) *topology.File {
	f := &topology.File{Version: topology.FormatVersion}
	for _, s := range n.Switches {
		f.Nodes = append(f.Nodes, topology.FileNode{Name: s.Name, Kind: topology.KindSwitch, DPID: fmt.Sprintf("%016x", s.ID)})
	}
	place := func(e app.End) int {
		return slices.IndexFunc(n.Switches, func(s app.NetworkSwitch) bool { return s.ID == e.Switch })
	}
	join := func(a, aPort, b, bPort int) {
		f.Nodes[a].Ports = append(f.Nodes[a].Ports, topology.FilePort{Number: aPort, Peer: &topology.Endpoint{Node: f.Nodes[b].Name, Port: bPort}})
		f.Nodes[b].Ports = append(f.Nodes[b].Ports, topology.FilePort{Number: bPort, Peer: &topology.Endpoint{Node: f.Nodes[a].Name, Port: aPort}})
	}
	for _, h := range n.Hosts {
		f.Nodes = append(f.Nodes, topology.FileNode{Name: h.Name, Kind: topology.KindHost})
		join(len(f.Nodes)-1, 1, place(h.At), int(h.At.Port))
	}
	for _, c := range n.Cables {
		join(place(c.A), int(c.A.Port), place(c.B), int(c.B.Port))
	}
	return f
}

// hostsOf gives each host the address that the network has for it, and makes up the
// other kind. They know one another without ARP, since a program's hosts never broadcast.
func hostsOf(p *app.Program, n *app.Network) (hosts []lab.HostPort, err error) {
	const firstMAC, firstIP = 0x02_00_00_00_00_01, 0x0a_00_00_01
	neighbours := map[netip.Addr]net.HardwareAddr{}
	for i, h := range n.Hosts {
		mac, ip := word.Of(firstMAC+uint64(i)).Bytes(6), word.Of(firstIP+uint64(i)).Bytes(4)
		switch bits := p.Host.Bits(); {
		case p.Host.IsScalar() && bits == 48:
			mac = h.Address[0].Bytes(6)
		case p.Host.IsScalar() && (bits == 32 || bits == 128):
			ip = h.Address[0].Bytes(bits / 8)
		default:
			return nil, diag.Errorf(n.Span, "bad-address", "a host of a lab has an Ethernet or an IP address, and Host is %s", p.Host)
		}
		address, _ := netip.AddrFromSlice(ip)
		if mac[0]&1 == 1 || word.FromBytes(mac).IsZero() || !address.IsGlobalUnicast() {
			return nil, diag.Errorf(n.Span, "bad-address", "no device can have the address of host %s, which is zero or that of a group", h.Name)
		}
		neighbours[address] = mac
		hosts = append(hosts, lab.HostPort{At: topology.Endpoint{Node: h.Name, Port: 1}, MAC: mac, Addresses: []netip.Addr{address}})
	}
	for i, h := range hosts {
		hosts[i].Neighbours = maps.Clone(neighbours)
		delete(hosts[i].Neighbours, h.Addresses[0])
	}
	return hosts, nil
}
