package store

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"coconet/internal/diag"
)

// limitFiles holds for the whole process, so a test that uses it is not parallel.
func limitFiles(t *testing.T, size uint64) (lift func()) {
	var old syscall.Rlimit
	must(0, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old))(t)
	must(0, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: size, Max: old.Max}))(t)
	return func() { must(0, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old))(t) }
}

func wantFull(t *testing.T, err error) {
	t.Helper()
	_, ofEnvironment := errors.AsType[*diag.EnvironmentError](err)
	if !ofEnvironment || errors.Is(err, ErrDamaged) || errors.Is(err, ErrUnsure) || !strings.Contains(err.Error(), syscall.EFBIG.Error()) {
		t.Fatalf("got %v", err)
	}
}

func TestAFullDiskLosesNothing(t *testing.T) {
	dir, m := t.TempDir(), newModel(8)
	lift := limitFiles(t, 5000)
	_, err := OpenFile(dir)
	lift()
	if wantFull(t, err); len(must(os.ReadDir(dir))(t)) > 0 {
		t.Fatal("half a database is left behind")
	}

	s, stop := leading(t, inFolder(dir))
	m.step(t, s)
	for i, size := range []int{500, 3000, 3 * largestPlain} {
		lift := limitFiles(t, 128<<10<<i)
		for err = nil; err == nil; {
			err = m.add(t, s, size, size)
		}
		lift()
		wantFull(t, err)
		m.compare(t, s)
		// It goes on when there is room again, and it starts when there is none.
		must(0, m.add(t, s, size))(t)
		stop()
		lift = limitFiles(t, 0)
		s, err = OpenFile(dir)
		if err == nil {
			_, err = s.Lead(t.Context())
		}
		lift()
		s = must(s, err)(t)
		stop = func() { s.Close() }
		m.compare(t, s)
	}
	stop()
}
