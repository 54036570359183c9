package netns

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Tap is the far end of a device's wire. It is not safe for concurrent use.
type Tap struct {
	fd     int
	buffer []byte
}

// Tap makes a device that is up, and to whose frames the kernel adds none. It keeps at least backlog frames for Drain.
func (n *Namespace) Tap(name string, mtu, backlog int) (*Tap, error) {
	const headroom = 64 // for Ethernet's header and tags
	t := &Tap{fd: -1, buffer: make([]byte, mtu+headroom)}
	if err := visit(n.enter, func() error { return t.open(name, mtu, backlog) }); err != nil {
		if t.fd >= 0 {
			t.Close()
		}
		return nil, fmt.Errorf("cannot make the tap device %s: %w", name, err)
	}
	return t, nil
}

func (t *Tap) open(name string, mtu, backlog int) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	if t.fd, err = unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err != nil {
		return fmt.Errorf("/dev/net/tun: %w", err)
	}
	if err := unix.IoctlIfreq(t.fd, unix.TUNSETIFF, request); err != nil {
		return err
	}
	// Removing devices one by one is slow. This way they all go at once, with the namespace.
	if err := unix.IoctlSetInt(t.fd, unix.TUNSETPERSIST, 1); err != nil {
		return err
	}
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	// This keeps IPv6 quiet where New could not turn it off. It fails where there is no IPv6 to keep quiet.
	_ = netlink.LinkSetIP6AddrGenMode(link, nl.IN6_ADDR_GEN_MODE_NONE)
	return errors.Join(netlink.LinkSetMTU(link, mtu), netlink.LinkSetTxQLen(link, link.Attrs().TxQLen+backlog), netlink.LinkSetUp(link))
}

// Put makes a frame arrive at the device. Whoever waits for it there has been woken when Put returns.
func (t *Tap) Put(frame []byte) error {
	_, err := unix.Write(t.fd, frame)
	return err
}

// Drain is the frames that the device has sent since the last call. It never waits.
func (t *Tap) Drain() (frames [][]byte, err error) {
	for {
		n, err := unix.Read(t.fd, t.buffer)
		if err == unix.EAGAIN {
			return frames, nil
		} else if err != nil {
			return nil, err
		}
		frames = append(frames, slices.Clone(t.buffer[:n]))
	}
}

// Close lets go of the device, which stays until its namespace goes.
func (t *Tap) Close() error { return unix.Close(t.fd) }
