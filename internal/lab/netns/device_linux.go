package netns

import (
	"fmt"
	"net"
	"net/netip"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Cable joins a new device of n to a new one of far, which may be n too. Both ends are down.
func (n *Namespace) Cable(name string, far *Namespace, farName string, mtu int) error {
	err := visit(n.enter, func() error {
		return netlink.LinkAdd(&netlink.Veth{
			LinkAttrs: netlink.LinkAttrs{Name: name, MTU: mtu, TxQLen: -1},
			PeerName:  farName, PeerNamespace: netlink.NsFd(far.file.Fd()),
		})
	})
	if err != nil {
		return fmt.Errorf("cannot make the veth device %s: %w", name, err)
	}
	return nil
}

// SetUp brings up a device that exists.
func (n *Namespace) SetUp(d Device) error {
	if err := visit(n.enter, d.setUp); err != nil {
		return fmt.Errorf("cannot set up the device %s: %w", d.Name, err)
	}
	return nil
}

func (d Device) setUp() error {
	// One socket serves all requests, of which there is one for each neighbour.
	h, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer h.Close()
	link, err := h.LinkByName(d.Name)
	if err != nil {
		return err
	}
	index := link.Attrs().Index
	if d.MAC != nil {
		if err := h.LinkSetHardwareAddr(link, d.MAC); err != nil {
			return fmt.Errorf("address %s: %w", d.MAC, err)
		}
	}
	if link.Type() == "veth" {
		if err := finishChecksums(d.Name); err != nil {
			return err
		}
	}
	if err := h.LinkSetUp(link); err != nil {
		return err
	}
	for _, a := range d.Addresses {
		if err := h.AddrAdd(link, &netlink.Addr{IPNet: ipNet(a), Flags: unix.IFA_F_NODAD}); err != nil {
			return fmt.Errorf("address %s: %w", a, err)
		}
	}
	for _, r := range d.Routes {
		// The metric lets several devices have a route to the same place.
		route := &netlink.Route{LinkIndex: index, Dst: ipNet(r.To), Gw: r.Via.AsSlice(), Priority: index}
		if !r.Via.IsValid() {
			route.Scope = netlink.SCOPE_LINK
		}
		if err := h.RouteAdd(route); err != nil {
			return fmt.Errorf("route to %s: %w", r.To, err)
		}
	}
	for ip, mac := range d.Neighbours {
		if err := h.NeighSet(&netlink.Neigh{LinkIndex: index, State: netlink.NUD_PERMANENT, IP: ip.AsSlice(), HardwareAddr: mac}); err != nil {
			return fmt.Errorf("neighbour %s: %w", ip, err)
		}
	}
	return nil
}

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}

// finishChecksums is `ethtool -K DEVICE tx off`. A veth leaves TCP's checksum
// to hardware, and a switch in user space would pass it on unfinished.
func finishChecksums(device string) error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	type setting struct{ command, value uint32 }
	request := struct {
		name [unix.IFNAMSIZ]byte
		data *setting
		_    [16]byte // the rest of struct ifreq
	}{data: &setting{command: unix.ETHTOOL_STXCSUM, value: 0}}
	copy(request.name[:], device)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(socket), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return fmt.Errorf("cannot turn off checksum offload: %w", errno)
	}
	return nil
}
