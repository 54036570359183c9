//go:build !linux

package netns

import (
	"context"
	"errors"
	"net"
	"os/exec"
)

var errNeedsLinux = errors.New("network namespaces need Linux")

func New(bool) (*Namespace, error)                                { return nil, errNeedsLinux }
func (*Namespace) Path() string                                   { return "" }
func (*Namespace) Start(*exec.Cmd) error                          { return errNeedsLinux }
func (*Namespace) Cable(string, *Namespace, string, int) error    { return errNeedsLinux }
func (*Namespace) SetUp(Device) error                             { return errNeedsLinux }
func Evict(...*Namespace) error                                   { return errNeedsLinux }
func (*Namespace) Dial(context.Context, string) (net.Conn, error) { return nil, errNeedsLinux }
func (*Namespace) Tap(string, int, int) (*Tap, error)             { return nil, errNeedsLinux }

// Tap needs Linux.
type Tap struct{}

func (*Tap) Put([]byte) error         { return errNeedsLinux }
func (*Tap) Drain() ([][]byte, error) { return nil, errNeedsLinux }
func (*Tap) Close() error             { return errNeedsLinux }
