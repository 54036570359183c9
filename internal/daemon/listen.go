package daemon

import (
	"crypto/tls"
	"net"
	"net/netip"
	"os"
	"strings"

	"coconet/internal/diag"
)

// UnixScheme starts an address that is the path of a socket.
const UnixScheme = "unix:"

// Listen takes the address that a flag gives. Without secure, it is plain.
func Listen(flag, address string, secure *tls.Config) (net.Listener, error) {
	network := "tcp"
	if path, ok := strings.CutPrefix(address, UnixScheme); ok {
		network, address = "unix", path
	}
	listener, err := net.Listen(network, address)
	if err != nil {
		return nil, diag.Environmentf("cannot use %s %s: %w", flag, address, err)
	} else if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	return listener, nil
}

// IsLoopback reports whether what is sent to a host stays on this machine.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// publicName is how a standby names this controller to a client.
func publicName(address net.Addr) string {
	tcp := address.(*net.TCPAddr)
	if host, err := os.Hostname(); err == nil && tcp.IP.IsUnspecified() {
		_, port, _ := net.SplitHostPort(tcp.String())
		return net.JoinHostPort(host, port)
	}
	return tcp.String()
}
