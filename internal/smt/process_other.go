//go:build !linux

package smt

import (
	"fmt"
	"os/exec"
	"strconv"
)

// dieWithParent has no counterpart here. The solver still ends with its context.
func dieWithParent(*exec.Cmd) {}

// residentBytes is zero once the process has gone, and where there is no ps.
func residentBytes(pid int) int64 {
	var kilobytes int64
	text, _ := exec.Command("ps", "-o", "rss=", "-p", strconv.Itoa(pid)).Output()
	_, _ = fmt.Sscan(string(text), &kilobytes)
	return kilobytes << 10
}
