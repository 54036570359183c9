//go:build !linux

package netns

import (
	"errors"
	"os/exec"
)

var errNeedsLinux = errors.New("network namespaces need Linux")

func New(bool) (*Namespace, error)                             { return nil, errNeedsLinux }
func (*Namespace) Path() string                                { return "" }
func (*Namespace) Start(*exec.Cmd) error                       { return errNeedsLinux }
func (*Namespace) Cable(string, *Namespace, string, int) error { return errNeedsLinux }
func (*Namespace) SetUp(Device) error                          { return errNeedsLinux }
func Evict(...*Namespace) error                                { return errNeedsLinux }
