package lab

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"strings"
	"time"

	"coconet/internal/lab/netns"
)

// StartLive is Start for a lab that carries real traffic, and takes no injected
// frames. The switch runs in a network namespace of its own, and Load gives
// each of the hosts another. It takes one network only.
func StartLive(ctx context.Context, hosts []HostPort) (*Lab, error) {
	cabling, err := NewCabling(hosts)
	if err != nil {
		return nil, err
	}
	// The switch needs a tap device of its own.
	tun, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	if err == nil {
		err = tun.Close()
	}
	if err != nil {
		return nil, &NoNamespacesError{errors.Join(err, cabling.Close())}
	}
	return launch(ctx, cabling)
}

// Host is the namespace of a host in a live lab, and otherwise nil. It belongs to the lab.
func (l *Lab) Host(node string) *netns.Namespace {
	if l.live == nil {
		return nil
	}
	return l.live.Host(node)
}

// routeLiveUnderlay gives the kernel the addresses, and waits for the switch to learn them from it.
func (l *Lab) routeLiveUnderlay(ctx context.Context, n *network) error {
	gateway := netip.MustParseAddr(underlayGateway)
	err := l.live.Home.SetUp(netns.Device{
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
