package main

import (
	"strings"
	"testing"

	"coconet/internal/project"
)

// This only reads the flags, and dials nothing.
func TestP4Addresses(t *testing.T) {
	for _, c := range []struct {
		devices, want string
		security
	}{
		{devices: "A=127.0.0.1:9559 B=127.0.0.1:9559/2"},
		{devices: "A=switch.invalid:9559", security: security{insecure: true}},
		{devices: "A=switch.invalid:9559", security: security{switchCA: "ca.pem"}},
		{devices: "A=switch.invalid:9559", want: "beyond loopback"},
		{devices: "", want: "needs --p4runtime"},
		{devices: "127.0.0.1:9559", want: "a switch's name"},
		{devices: "A=9559", want: "HOST:PORT"},
		{devices: "A=127.0.0.1:1 A=127.0.0.1:2", want: "names A twice"},
		{devices: "A=127.0.0.1:1 B=127.0.0.1:1/1", want: "A and B are both device 1"},
	} {
		p := serveParams{security: c.security, p4Serving: p4Serving{devices: strings.Fields(c.devices)}}
		if _, _, err := p.p4Devices(project.Settings{}); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gives %v, want %q", c.devices, err, c.want)
		}
	}
}
