package store

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"coconet/internal/diag"
	"coconet/internal/store/etcdtest"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// leading opens a store and leads it, until stop is called or the test ends.
func leading(t testing.TB, open func() (*Store, error)) (s *Store, stop func()) {
	t.Helper()
	s = must(open())(t)
	term := must(s.Lead(t.Context()))(t)
	stop = func() { term.Resign(); s.Close() }
	t.Cleanup(stop)
	return s, stop
}

func inFolder(dir string) func() (*Store, error) {
	return func() (*Store, error) { return OpenFile(dir) }
}

func onEtcd(address, name string) func() (*Store, error) {
	return func() (*Store, error) { return OpenEtcd("etcd://"+address, name, nil) }
}

func onBoth(t *testing.T, test func(t *testing.T, open func() (*Store, error))) {
	t.Parallel()
	t.Run("file", func(t *testing.T) { test(t, inFolder(t.TempDir())) })
	t.Run("etcd", func(t *testing.T) { test(t, onEtcd(etcdtest.Start(t), "a")) })
}

// model is what a store should hold.
type model struct {
	*rand.Rand
	revisions   []Revision
	checkpoints map[uint64]string
	head        Head
	withdrawn   []string // request ids
}

func newModel(seed uint64) *model {
	return &model{Rand: rand.New(rand.NewPCG(seed, 0)), checkpoints: map[uint64]string{}}
}

// text hardly compresses.
func (m *model) text(size int) string {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(' ' + m.IntN(95))
	}
	return string(b)
}

// add appends revisions with documents of these sizes. The model takes them only if the store does.
func (m *model) add(t testing.TB, s *Store, sizes ...int) error {
	var batch []Revision
	head, whole := Head{Revision: m.head.Revision}, ""
	for _, size := range sizes {
		head.Revision++
		r := Revision{Number: head.Revision, Time: time.Unix(m.Int64N(1<<32), 0).UTC(), Author: "é" + m.text(4), Changed: []string{"acl"}, Document: m.text(size)}
		if m.IntN(4) > 0 {
			r.RequestID = m.text(12)
		}
		batch = append(batch, r)
	}
	if m.head.Revision == 0 || m.IntN(8) == 0 {
		whole = m.text(1 + sizes[0])
	}
	if m.IntN(2) == 0 {
		head.From = m.head.Revision
	}
	if err := s.Append(t.Context(), batch, whole, head); err != nil {
		return err
	}
	if m.revisions, m.head = append(m.revisions, batch...), head; whole != "" {
		m.checkpoints[head.Revision] = whole
	}
	return nil
}

// step makes one random change.
func (m *model) step(t testing.TB, s *Store) {
	t.Helper()
	before, sizes := len(m.revisions), make([]int, 1+m.IntN(1+m.IntN(MaxBatch)))
	for i := range sizes {
		if sizes[i] = m.IntN(200); m.IntN(100) == 0 {
			sizes[i] = m.IntN(2 * largestPlain)
		}
	}
	if before == 0 {
		sizes = sizes[:1]
	}
	must(0, m.add(t, s, sizes...))(t)
	switch choice := m.IntN(4); {
	case choice == 0 && before > 0:
		must(0, s.Withdraw(t.Context(), m.revisions[before:]))(t)
		for _, r := range m.revisions[before:] {
			m.withdrawn = append(m.withdrawn, r.RequestID)
		}
		delete(m.checkpoints, m.head.Revision)
		m.revisions, m.head = m.revisions[:before], Head{Revision: uint64(before)}
	case choice == 1:
		m.head.Rounds++
		must(0, s.SetHead(t.Context(), m.head))(t)
	case choice == 2:
		at := 1 + m.Uint64N(m.head.Revision)
		m.checkpoints[at] = m.text(100)
		must(0, s.SetCheckpoint(t.Context(), at, m.checkpoints[at]))(t)
	}
}

// compare asks the store for everything.
func (m *model) compare(t testing.TB, s *Store) {
	t.Helper()
	ctx := t.Context()
	if head := must(s.Head(ctx))(t); head != m.head {
		t.Fatalf("the head is %+v, want %+v", head, m.head)
	}
	rising, falling := must(s.Revisions(ctx, 1, m.head.Revision))(t), must(s.Revisions(ctx, m.head.Revision, 1))(t)
	if slices.Reverse(falling); !reflect.DeepEqual(rising, m.revisions) || !reflect.DeepEqual(falling, m.revisions) {
		t.Fatal("the revisions are not those that were stored")
	}
	var last uint64
	for _, r := range m.revisions {
		if m.checkpoints[r.Number] != "" {
			last = r.Number
		}
		if at, whole, err := s.Checkpoint(ctx, r.Number); err != nil || at != last || whole != m.checkpoints[last] {
			t.Fatalf("revision %d has the checkpoint of %d, want that of %d: %v", r.Number, at, last, err)
		}
		if r.RequestID != "" && !reflect.DeepEqual(must(s.Requested(ctx, r.RequestID))(t), &r) {
			t.Fatalf("the request %q does not lead to revision %d", r.RequestID, r.Number)
		}
	}
	for _, id := range m.withdrawn {
		if r := must(s.Requested(ctx, id))(t); r != nil {
			t.Fatalf("the withdrawn request %q leads to revision %d", id, r.Number)
		}
	}
	if _, err := s.Revisions(ctx, m.head.Revision, m.head.Revision+1); err == nil {
		t.Fatal("there is a revision beyond the head")
	}
}

func TestWhatWasStoredComesBack(t *testing.T) {
	onBoth(t, func(t *testing.T, open func() (*Store, error)) {
		m := newModel(1)
		for i := range 10 {
			s, stop := leading(t, open)
			if head := must(s.Head(t.Context()))(t); head != m.head {
				t.Fatalf("the head is %+v, want %+v", head, m.head)
			}
			for range 6 {
				m.step(t, s)
			}
			if i%9 == 0 {
				m.compare(t, s)
			}
			stop()
		}
	})
}

// etcd takes at most 1.5 MB and 128 operations at once.
func TestLargeDocuments(t *testing.T) {
	onBoth(t, func(t *testing.T, open func() (*Store, error)) {
		m := newModel(2)
		s, stop := leading(t, open)
		must(0, m.add(t, s, 10))(t)
		must(0, m.add(t, s, slices.Repeat([]int{largestPlain * 8 / 10}, MaxBatch)...))(t)
		must(0, m.add(t, s, 5<<20, largestPlain, partSize))(t)
		m.checkpoints[m.head.Revision] = m.text(3 << 20)
		must(0, s.SetCheckpoint(t.Context(), m.head.Revision, m.checkpoints[m.head.Revision]))(t)
		stop()
		s, _ = leading(t, open)
		m.compare(t, s)
	})
}

func TestALaterFormatIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, open func() (*Store, error)) {
		s, stop := leading(t, open)
		must(0, s.put(t.Context(), item{"format", formatVersion + 1}))(t)
		stop()
		s = must(open())(t)
		defer s.Close()
		for range 2 { // the first refusal changes nothing, and holds on to nothing
			_, err := s.Lead(t.Context())
			if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != "unknown-version" || !strings.Contains(d.Message, fmt.Sprint("has format ", formatVersion+1)) {
				t.Fatalf("got %v", err)
			}
		}
	})
}

func TestALostKeyIsDamage(t *testing.T) {
	onBoth(t, func(t *testing.T, open func() (*Store, error)) {
		ctx := t.Context()
		s, _ := leading(t, open)
		must(0, newModel(3).add(t, s, 10, 2*largestPlain, 10))(t)
		history := func() error { _, err := s.Revisions(ctx, 1, 3); return err }
		for key, read := range map[string]func() error{
			"head":           func() error { _, err := s.Head(ctx); return err },
			checkpointKey(3): func() error { _, _, err := s.Checkpoint(ctx, 3); return err },
			revisionKey(2):   history,
			must(s.span(ctx, "part/", "part/~", 1))(t)[0].key: history,
		} {
			value, misplaced := must(s.get(ctx, key))(t), must(s.get(ctx, revisionKey(1)))(t)
			for _, wrong := range [][]byte{nil, misplaced, value[:len(value)-1]} {
				must(0, s.write(ctx, []pair{{key, wrong}}))(t)
				if err := read(); !errors.Is(err, ErrDamaged) {
					t.Errorf("with %d bytes in %s: %v", len(wrong), key, err)
				}
			}
			must(0, s.write(ctx, []pair{{key, value}}))(t)
			must(0, read())(t)
		}
	})
}
