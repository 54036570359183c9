//go:build !linux

package tether

import "os/exec"

// Process needs Linux. Elsewhere only Close and cancellation end the daemons.
func Process(*exec.Cmd) {}

func Folder(string) (stop func()) { return func() {} }
