package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/diag"
)

func TestASecondControllerOnAFolderIsRefused(t *testing.T) {
	t.Parallel()
	dir, m := t.TempDir(), newModel(5)
	// Both find the folder empty.
	stores, faults := make(chan *Store, 2), make(chan error, 2)
	for range 2 {
		go func() {
			if s, err := OpenFile(dir); err != nil {
				faults <- err
			} else {
				stores <- s
			}
		}()
	}
	var s *Store
	for range 2 {
		select {
		case err := <-faults:
			if !strings.Contains(err.Error(), "another controller has it open") || errors.Is(err, ErrDamaged) {
				t.Fatal(err)
			}
		case opened := <-stores:
			if s != nil {
				t.Fatal("both have it open")
			}
			s = opened
		}
	}
	if s == nil {
		t.Fatal("neither has it open")
	}
	m.step(t, s)
	must(0, s.Close())(t)
	s, _ = leading(t, inFolder(dir))
	m.compare(t, s)
	if files := must(os.ReadDir(dir))(t); len(files) != 1 || must(files[0].Info())(t).Mode().Perm() != 0o600 {
		t.Errorf("the folder holds %v", files)
	}
}

// Withdrawals merge pages, and a long history gives the tree three levels.
func TestNoWholeFileIsTakenForDamaged(t *testing.T) {
	t.Parallel()
	dir, m := t.TempDir(), newModel(6)
	s, _ := leading(t, inFolder(dir))
	s.keys.(*file).db.NoSync = true
	for range 250 {
		m.step(t, s)
		must(0, checkPages(filepath.Join(dir, FileName), os.Getpagesize()))(t)
	}
}

// A damaged file is refused and left as it is, or else the damage is to bytes that mean nothing.
func TestDamageIsNeverSilent(t *testing.T) {
	t.Parallel()
	dir, m, page := t.TempDir(), newModel(7), os.Getpagesize()
	path := filepath.Join(dir, FileName)
	s, stop := leading(t, inFolder(dir))
	for range 6 {
		m.step(t, s)
	}
	must(0, m.add(t, s, largestPlain))(t)
	stop()
	whole := must(os.ReadFile(path))(t)
	used := len(bytes.TrimRight(whole, "\x00"))

	refused := 0
	try := func(name string, data []byte) {
		must(0, os.WriteFile(path, data, 0o600))(t)
		defer func() {
			if t.Failed() {
				t.Fatal("that was with", name)
			}
		}()
		s, err := OpenFile(dir)
		if err == nil {
			defer s.Close()
			m.compare(t, s)
			return
		}
		refused++
		if _, ok := errors.AsType[*diag.EnvironmentError](err); !ok || !errors.Is(err, ErrDamaged) || !strings.HasPrefix(err.Error(), path) {
			t.Error(err)
		}
		if !bytes.Equal(must(os.ReadFile(path))(t), data) {
			t.Error("the file was written to")
		}
	}
	flip := func(at int) {
		data, bit := bytes.Clone(whole), m.IntN(8)
		data[at] ^= 1 << bit
		try(fmt.Sprintf("bit %d of byte %d flipped", bit, at), data)
	}
	for at := 0; at < used; at += page {
		try(fmt.Sprint("a cut at ", at), whole[:at])
		try(fmt.Sprint("a cut after ", at), whole[:at+m.IntN(page)])
		data := bytes.Clone(whole)
		clear(data[at : at+page])
		try(fmt.Sprint("zeros at ", at), data)
		copy(data[at:at+page], whole[m.IntN(used/page)*page:])
		try(fmt.Sprint("another page at ", at), data)
		for i := range 40 { // the page's header, and how its first elements are laid out
			flip(at + i)
		}
		for range 10 {
			flip(at + m.IntN(page))
		}
	}
	try("some other file", []byte(m.text(5*page)))
	if refused < used/page*10 {
		t.Errorf("only %d files were refused", refused)
	}
}
