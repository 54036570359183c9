package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/rogpeppe/go-internal/txtar"
)

// checkHard is a check that keeps a solver busy until its timeout.
func checkHard(t *testing.T, flags ...string) *exec.Cmd {
	script, err := txtar.ParseFile("testdata/limits.txtar")
	if err != nil {
		t.Fatal(err)
	}
	design := filepath.Join(t.TempDir(), "hard.ccn")
	if err := os.WriteFile(design, script.Files[0].Data, 0o666); err != nil {
		t.Fatal(err)
	}
	return exec.CommandContext(t.Context(), "coconet", append([]string{"check", design, "--no-cache"}, flags...)...)
}

// statOf has a process's state at 0, its parent at 1, and its ticks in user mode at 11. It is nil if there is no such process.
func statOf(pid string) []string {
	text, err := os.ReadFile("/proc/" + pid + "/stat")
	if err != nil {
		return nil
	}
	return strings.Fields(string(text[strings.LastIndexByte(string(text), ')')+1:]))
}

func await(t *testing.T, what string, holds func() bool) {
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func TestNoSolverOutlivesASignal(t *testing.T) {
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: 3, syscall.SIGKILL: -1} {
		cmd := checkHard(t)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		var solvers []string
		// An idle solver would end by itself, when its input closes.
		await(t, "a busy solver", func() (busy bool) {
			processes, _ := os.ReadDir("/proc")
			for _, p := range processes {
				if stat := statOf(p.Name()); len(stat) > 11 && stat[1] == strconv.Itoa(cmd.Process.Pid) {
					ticks, _ := strconv.Atoi(stat[11])
					solvers, busy = append(solvers, p.Name()), busy || ticks >= 10
				}
			}
			return busy
		})
		if err := cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != status {
			t.Errorf("after %v: %v, want status %d", signal, err, status)
		}
		await(t, "the solvers to end after "+signal.String(), func() bool {
			return !slices.ContainsFunc(solvers, func(pid string) bool { stat := statOf(pid); return len(stat) > 0 && stat[0] != "Z" })
		})
	}
}

func TestProgressOnATerminalIsCleared(t *testing.T) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer screen.Close()
	var number uint32
	for _, request := range []uintptr{syscall.TIOCSPTLCK, syscall.TIOCGPTN} {
		if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, screen.Fd(), request, uintptr(unsafe.Pointer(&number))); errno != 0 {
			t.Fatal(errno)
		}
	}
	terminal, err := os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	cmd := checkHard(t, "--timeout", "50ms")
	cmd.Stdout, cmd.Stderr = terminal, terminal
	err = cmd.Start()
	terminal.Close()
	if err != nil {
		t.Fatal(err)
	}
	shown, _ := io.ReadAll(screen) // a terminal's end is always an error
	if err := cmd.Wait(); !regexp.MustCompile(`^(\rproving: \d+ of \d+ settled)+\r +\r┌`).Match(shown) {
		t.Errorf("%v: %q", err, shown)
	}
}
