package directory

import (
	"net"
	"os"
	"syscall"
)

const supported = true

// isOurs reports whether the other end is a process of this user. An abstract socket has no permissions.
func isOurs(conn net.Conn) (ours bool) {
	raw, err := conn.(*net.UnixConn).SyscallConn()
	return err == nil && raw.Control(func(fd uintptr) {
		peer, err := syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED)
		ours = err == nil && int(peer.Uid) == os.Geteuid()
	}) == nil && ours
}
