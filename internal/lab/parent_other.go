//go:build !linux

package lab

import "os/exec"

// tieToParent needs Linux. Elsewhere only Close and cancellation end the daemons.
func tieToParent(*exec.Cmd) {}

func sweepAfterUs(string) (stop func()) { return func() {} }
