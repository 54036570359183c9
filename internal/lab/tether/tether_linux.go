package tether

import (
	"os/exec"
	"syscall"
)

// Process has the kernel end the process should we be killed before Close.
// Its own process group keeps Ctrl-C from reaching it before we have cancelled.
func Process(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}

// Folder starts a process that removes dir once stop is called or we are killed.
func Folder(dir string) (stop func()) {
	cmd := exec.Command("/bin/sh", "-c", `read -r line; rm -rf -- "$0"`, dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	pipe, err := cmd.StdinPipe()
	if err != nil || cmd.Start() != nil {
		return func() {} // Close still removes it
	}
	return func() {
		pipe.Close()
		_ = cmd.Wait() // Close has already tried, and reports what went wrong
	}
}
