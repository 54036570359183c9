package bmv2

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
)

// threads tells when a switch is done with a frame, even one that it drops,
// with no change to its program and no guess at how long it takes.
//
// A frame passes from thread to thread through queues, and each thread wakes
// the next before it sleeps. So the frame is done at any instant at which all
// threads sleep. They cannot be looked at all at once, but if two passes find
// each asleep, and none has run in between, there was such an instant.
type threads struct {
	pid    int
	files  []*os.File // the kernel's status of each
	buffer []byte
}

// resting is false with an error if a thread, or the whole process, has just ended.
func (t *threads) resting() (bool, error) {
	before, asleep, err := t.pass()
	if !asleep {
		return false, err
	}
	after, asleep, err := t.pass()
	return asleep && before == after, err
}

// pass counts how often the threads have left a processor, if all are asleep.
func (t *threads) pass() (switches int, asleep bool, err error) {
	if t.files == nil {
		if err := t.open(); err != nil {
			return 0, false, err
		}
	}
	for _, file := range t.files {
		n, err := file.ReadAt(t.buffer, 0)
		if err != io.EOF {
			t.close()
			return 0, false, fmt.Errorf("cannot read all of %s: %v", file.Name(), err)
		}
		status := t.buffer[:n]
		if !bytes.Contains(status, []byte("\nState:\tS")) {
			return 0, false, nil
		}
		if number(status, "\nThreads:\t") != len(t.files) {
			t.close()
			return 0, false, nil
		}
		left, pushed := number(status, "\nvoluntary_ctxt_switches:\t"), number(status, "\nnonvoluntary_ctxt_switches:\t")
		if left < 0 || pushed < 0 {
			return 0, false, fmt.Errorf("%s has no count of context switches", file.Name())
		}
		switches += left + pushed
	}
	return switches, true, nil
}

// number is what follows the label on its line, or -1.
func number(status []byte, label string) int {
	_, rest, _ := bytes.Cut(status, []byte(label))
	line, _, _ := bytes.Cut(rest, []byte("\n"))
	if n, err := strconv.Atoi(string(line)); err == nil {
		return n
	}
	return -1
}

func (t *threads) open() error {
	const longestStatus = 16 << 10
	t.buffer = make([]byte, longestStatus)
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", t.pid))
	if len(paths) == 0 {
		return fmt.Errorf("/proc shows no thread of process %d", t.pid)
	}
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			t.close()
			return err
		}
		t.files = append(t.files, file)
	}
	return nil
}

func (t *threads) close() {
	for _, file := range t.files {
		file.Close()
	}
	t.files = nil
}
