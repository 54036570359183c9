// Package netns makes network namespaces and the devices in them. A namespace
// has no name and is held only by an open file, so the kernel removes it, with
// all its devices, when its holders end in whatever way.
package netns

import (
	"net"
	"net/netip"
	"os"
)

// Namespace is an open network namespace.
type Namespace struct{ file *os.File }

// Open takes the Path of a namespace that another process holds.
func Open(path string) (*Namespace, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return &Namespace{file}, nil
}

// Close lets go of the namespace.
func (n *Namespace) Close() error { return n.file.Close() }

// Device is how a network device is set up.
type Device struct {
	Name       string
	MAC        net.HardwareAddr // nil keeps the one that it has
	Addresses  []netip.Prefix
	Routes     []Route
	Neighbours map[netip.Addr]net.HardwareAddr
}

// Route leads out of a device, to a gateway if Via is valid.
type Route struct {
	To  netip.Prefix
	Via netip.Addr
}
