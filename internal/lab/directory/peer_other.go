//go:build !linux

package directory

import "net"

// Only Linux has abstract sockets, and only there has a lab hosts to be found.
const supported = false

func isOurs(net.Conn) bool { return false }
