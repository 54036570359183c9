package lab

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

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

// StartLive is Start for a lab that carries real traffic, and takes no injected
// frames. The switch runs in a network namespace of its own, and Load gives
// each of the hosts another. It takes one network only.
func StartLive(ctx context.Context, hosts []HostPort) (*Lab, error) {
	home, err := netns.New(false)
	if err != nil {
		return nil, &NoNamespacesError{err}
	}
	// The switch needs a tap device of its own, and some kernels have no veth.
	tun, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	if err == nil {
		err = errors.Join(tun.Close(), home.Cable("trial0", home, "trial1", hostMTU))
	}
	if err != nil {
		return nil, &NoNamespacesError{errors.Join(err, home.Close())}
	}
	return launch(ctx, &live{home: home, ports: hosts, hosts: map[string]*netns.Namespace{}})
}

// live is what a lab with real traffic has beyond one with injected frames.
type live struct {
	home   *netns.Namespace // of the switch, and of every cable's end that is not a host's
	ports  []HostPort
	hosts  map[string]*netns.Namespace // by node
	cabled bool
}

const hostMTU = 1500

// Host is the namespace of a host in a live lab, and otherwise nil. It belongs to the lab.
func (l *Lab) Host(node string) *netns.Namespace {
	if l.live == nil {
		return nil
	}
	return l.live.hosts[node]
}

func (v *live) close() error {
	err := errors.Join(netns.Evict(slices.Collect(maps.Values(v.hosts))...), v.home.Close())
	for _, host := range v.hosts {
		err = errors.Join(err, host.Close())
	}
	return err
}

// cable makes a device for each port of a switch, joined to its peer.
func (v *live) cable(ctx context.Context, n *network) error {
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
				if err = v.home.Cable(p.device, v.home, p.device+"x", linkMTU); err == nil {
					err = v.home.SetUp(netns.Device{Name: p.device + "x"})
				}
			default:
				joined[peer], err = true, v.home.Cable(p.device, v.home, peer.device, linkMTU)
			}
			if err == nil {
				err = v.home.SetUp(netns.Device{Name: p.device})
			}
			if err != nil {
				return diag.Environmentf("port %s: %w", p.at, err)
			}
		}
	}
	return nil
}

// plugIn joins the host's port with that index to a switch.
func (v *live) plugIn(index int, to *port) (err error) {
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
	if err := v.home.Cable(to.device, host, d.Name, hostMTU); err != nil {
		return err
	}
	return host.SetUp(d)
}

// routeLiveUnderlay gives the kernel the addresses, and waits for the switch to learn them from it.
func (l *Lab) routeLiveUnderlay(ctx context.Context, n *network) error {
	gateway := netip.MustParseAddr(underlayGateway)
	err := l.live.home.SetUp(netns.Device{
		Name:      n.underlay.device,
		Addresses: []netip.Prefix{netip.MustParsePrefix(underlayPrefix)},
		Routes:    []netns.Route{{To: netip.MustParsePrefix(remotePrefix), Via: gateway}},
	})
	for deadline := time.Now().Add(30 * time.Second); err == nil; time.Sleep(10 * time.Millisecond) {
		routes, err := l.appctl(ctx, "ovs/route/show")
		if err != nil || strings.Contains(routes, remotePrefix) {
			return err
		}
		if time.Now().After(deadline) {
			return l.explain(ctx, errors.New("it did not learn the route for tunnels"))
		}
	}
	return l.explain(ctx, err)
}

// Run keeps a loaded network going. It returns when ctx ends, or with the reason why the lab stopped.
func (l *Lab) Run(ctx context.Context) error {
	refresh := time.NewTicker(time.Minute)
	defer refresh.Stop()
	for err := error(nil); ctx.Err() == nil; {
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-l.life.Done():
			err = context.Cause(l.life)
		case <-refresh.C:
			err = l.refreshUnderlay(ctx, l.network)
		}
	}
	return nil
}
