package smt

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
)

// dieWithParent ends the solver even if coconet is killed outright. In a group
// of its own it does not see the terminal's Ctrl-C, which would look like a crash.
func dieWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}

// residentBytes is zero once the process has gone.
func residentBytes(pid int) int64 {
	var size, resident int64
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	_, _ = fmt.Sscan(string(text), &size, &resident)
	return resident * int64(os.Getpagesize())
}
