package project

import (
	"fmt"
	"net"
	"strconv"
	"strings"

	"coconet/internal/tree"
)

// Device is where a switch serves P4Runtime.
type Device struct {
	Node    tree.Instance
	Address string // HOST:PORT
	ID      uint64
}

// ParseDevice reads HOST:PORT/DEVICE, or HOST:PORT for device 1. It leaves Node out.
func ParseDevice(text string) (Device, error) {
	address, number, given := strings.Cut(text, "/")
	if !given {
		number = "1"
	}
	host, portText, _ := net.SplitHostPort(address)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	id, idErr := strconv.ParseUint(number, 10, 64)
	if host == "" || port == 0 || portErr != nil || idErr != nil {
		return Device{}, fmt.Errorf("a switch's address is HOST:PORT, or HOST:PORT/DEVICE with a device id, not %q", text)
	}
	return Device{Address: address, ID: id}, nil
}
