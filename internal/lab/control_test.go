package lab

import (
	"io"
	"net"
	"testing"
	"time"
)

func TestEachSwitchGreetsEachController(t *testing.T) {
	l := start(t)
	if l.Control(t.Context(), "127.0.0.1:1") == nil {
		t.Error("a lab with no network takes a controller")
	}
	load(t, l, forwarding)
	var listeners []*net.TCPListener
	var targets []string
	for range 2 {
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		listener.SetDeadline(time.Now().Add(time.Minute))
		listeners, targets = append(listeners, listener), append(targets, listener.Addr().String())
	}
	if err := l.Control(t.Context(), targets[0], "tcp:"+targets[1]); err != nil {
		t.Fatal(err)
	}
	for _, listener := range listeners {
		for range l.network.bridges {
			conn, err := listener.Accept()
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			const hello = 0
			var header [8]byte
			if _, err := io.ReadFull(conn, header[:]); err != nil || header[1] != hello {
				t.Fatalf("a switch opens with %x: %v", header, err)
			}
		}
	}
}
