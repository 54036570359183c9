package store

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	berrors "go.etcd.io/bbolt/errors"
)

// FileName is the database in a state folder.
const FileName = "state.db"

var bucket = []byte("coconet")

type file struct{ db *bbolt.DB }

// guarded turns into an error what bbolt does on a damaged page: it panics, or reads past the file's end.
func guarded(job func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damage("%v", cause)
		}
	}()
	return job()
}

// OpenFile opens the database of a state folder, or makes it. It reads all of it, and writes nothing to one that is damaged.
func OpenFile(dir string) (*Store, error) {
	path, f := filepath.Join(dir, FileName), file{}
	s := &Store{&f, path}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = create(path)
	} else if err == nil && info.Size() == 0 { // which bbolt would take for a new one
		err = damage("it is empty")
	}
	if err == nil {
		err = guarded(func() error { return check(path) })
	}
	if err == nil {
		f.db, err = open(path, false)
	}
	if err != nil {
		return nil, s.failure(err)
	}
	return s, nil
}

func open(path string, readOnly bool) (*bbolt.DB, error) {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second, FreelistType: bbolt.FreelistMapType, ReadOnly: readOnly})
	_, ofSystem := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, berrors.ErrTimeout):
		return nil, errors.New("another controller has it open")
	case err != nil && !ofSystem:
		return nil, damage("%v", err)
	}
	return db, err
}

// create gives the file its name only once it is whole, so that a crash or a full disk leaves nothing that looks damaged.
func create(path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), FileName+".*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	defer draft.Close()
	db, err := open(draft.Name(), false)
	if err != nil {
		return err
	}
	if err := db.Close(); err != nil {
		return err
	}
	// Unlike a rename, a link does not replace what another controller has just made.
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if runtime.GOOS == "windows" { // where a folder cannot be synced
		return nil
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// check opens the database only to read, which keeps writers out and makes bbolt look at no more than its first two pages.
func check(path string) error {
	db, err := open(path, true)
	if err != nil {
		return err
	}
	defer db.Close()
	return checkPages(path, db.Info().PageSize)
}

func (f *file) view(job func(*bbolt.Bucket)) error {
	return guarded(func() error {
		return f.db.View(func(tx *bbolt.Tx) error {
			if b := tx.Bucket(bucket); b != nil {
				job(b)
			}
			return nil
		})
	})
}

func (f *file) get(_ context.Context, key string) (value []byte, err error) {
	err = f.view(func(b *bbolt.Bucket) { value = bytes.Clone(b.Get([]byte(key))) })
	return value, err
}

func (f *file) span(_ context.Context, first, last string, limit int) (found []pair, err error) {
	err = f.view(func(b *bbolt.Bucket) {
		c := b.Cursor()
		key, value := c.Seek([]byte(first))
		step := c.Next
		if first > last {
			if step = c.Prev; key == nil {
				key, value = c.Last()
			} else if string(key) != first {
				key, value = c.Prev()
			}
		}
		for ; key != nil && string(key) >= min(first, last) && string(key) <= max(first, last) && len(found) < limit; key, value = step() {
			found = append(found, pair{string(key), bytes.Clone(value)})
		}
	})
	return found, err
}

func (f *file) write(_ context.Context, changes []pair) error {
	return guarded(func() error {
		return f.db.Update(func(tx *bbolt.Tx) error {
			b, err := tx.CreateBucketIfNotExists(bucket)
			for i := 0; err == nil && i < len(changes); i++ {
				if c := changes[i]; c.value == nil {
					err = b.Delete([]byte(c.key))
				} else {
					err = b.Put([]byte(c.key), c.value)
				}
			}
			return err
		})
	})
}

// lead needs no election, since bbolt locks its file.
func (f *file) lead(context.Context) (Term, error)     { return Term{Resign: func() {}}, nil }
func (f *file) leader(context.Context) (string, error) { return "", nil }
func (f *file) close() error                           { return f.db.Close() }
