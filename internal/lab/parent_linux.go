package lab

import (
	"os/exec"
	"syscall"
)

// tieToParent has the kernel end the process should we be killed before Close.
// Its own process group keeps Ctrl-C from reaching it before we have cancelled.
func tieToParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}
