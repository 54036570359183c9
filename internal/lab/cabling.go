package lab

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/lab/netns"
	"coconet/internal/topology"
)

// HostPort is the network settings of one port of a host.
type HostPort struct {
	At         topology.Endpoint
	MAC        net.HardwareAddr
	Addresses  []netip.Addr
	Neighbours map[netip.Addr]net.HardwareAddr // those that it cannot learn by asking
}

// NoNamespacesError says why this machine or user cannot have a live lab.
type NoNamespacesError struct{ Reason error }

func (e *NoNamespacesError) Error() string { return e.Reason.Error() }

// Cabling is the namespaces and devices of a lab with real traffic, whatever its switches are.
type Cabling struct {
	Home   *netns.Namespace // of the switches, and of every cable's end that is not a host's
	ports  []HostPort
	hosts  map[string]*netns.Namespace // by node
	cabled bool
}

const hostMTU = 1500

// NewCabling makes the switches' namespace, with no cables yet. Its error is a *NoNamespacesError.
func NewCabling(hosts []HostPort) (*Cabling, error) {
	home, err := netns.New(false)
	if err != nil {
		return nil, &NoNamespacesError{err}
	}
	// Some kernels have no veth.
	if err := home.Cable("trial0", home, "trial1", hostMTU); err != nil {
		return nil, &NoNamespacesError{errors.Join(err, home.Close())}
	}
	return &Cabling{Home: home, ports: hosts, hosts: map[string]*netns.Namespace{}}, nil
}

// Host is the namespace of a host, or nil if it has none.
func (v *Cabling) Host(node string) *netns.Namespace { return v.hosts[node] }

// Close ends the programs that still run on hosts, and lets go of all namespaces.
func (v *Cabling) Close() error {
	err := errors.Join(netns.Evict(slices.Collect(maps.Values(v.hosts))...), v.Home.Close())
	for _, host := range v.hosts {
		err = errors.Join(err, host.Close())
	}
	return err
}

// Lay makes a device for each port of a switch, joined to its peer.
func (v *Cabling) Lay(ctx context.Context, n *Wiring) error {
	if v.cabled {
		return errors.New("a live lab takes one network only")
	}
	v.cabled = true
	joined := map[*port]bool{}
	for _, b := range n.bridges {
		for _, p := range b.ports {
			var err error
			host := slices.IndexFunc(v.ports, func(h HostPort) bool { return h.At == p.exit() })
			switch peer := n.ports[p.exit()]; {
			case ctx.Err() != nil:
				return context.Cause(ctx)
			case joined[p]:
			case host >= 0:
				err = v.plugIn(host, p)
			case peer == nil || peer == p:
				if err = v.Home.Cable(p.device, v.Home, p.device+"x", LinkMTU); err == nil {
					err = v.Home.SetUp(netns.Device{Name: p.device + "x"})
				}
			default:
				joined[peer], err = true, v.Home.Cable(p.device, v.Home, peer.device, LinkMTU)
			}
			if err == nil {
				err = v.Home.SetUp(netns.Device{Name: p.device})
			}
			if err != nil {
				return diag.Environmentf("port %s: %w", p.at, err)
			}
		}
	}
	return nil
}

// plugIn joins the host's port with that index to a switch.
func (v *Cabling) plugIn(index int, to *port) (err error) {
	h, earlier := v.ports[index], 0
	for _, other := range v.ports[:index] {
		if other.At.Node == h.At.Node {
			earlier++
		}
	}
	host := v.hosts[h.At.Node]
	if host == nil {
		if host, err = netns.New(slices.ContainsFunc(h.Addresses, netip.Addr.Is6)); err != nil {
			return err
		}
		v.hosts[h.At.Node] = host
	}
	// The design knows no subnets of hosts, so every address is on the link.
	d := netns.Device{Name: fmt.Sprint("eth", earlier), MAC: h.MAC, Neighbours: h.Neighbours}
	for _, a := range h.Addresses {
		d.Addresses = append(d.Addresses, netip.PrefixFrom(a, a.BitLen()))
		d.Routes = append(d.Routes, netns.Route{To: netip.PrefixFrom(a, 0).Masked()})
	}
	if err := v.Home.Cable(to.device, host, d.Name, hostMTU); err != nil {
		return err
	}
	return host.SetUp(d)
}
