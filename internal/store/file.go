package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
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
			err = fmt.Errorf("%v: %w", cause, ErrDamaged)
		}
	}()
	return job()
}

// OpenFile opens the database of a state folder, or makes it. It writes nothing to one that is damaged.
func OpenFile(dir string) (*Store, error) {
	path, f := filepath.Join(dir, FileName), file{}
	s := &Store{&f, path}
	err := guarded(func() (err error) {
		f.db, err = bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second, FreelistType: bbolt.FreelistMapType})
		_, ofSystem := errors.AsType[*fs.PathError](err)
		switch {
		case errors.Is(err, berrors.ErrTimeout):
			return errors.New("another controller has it open")
		case err != nil && !ofSystem:
			return fmt.Errorf("%w: %w", err, ErrDamaged)
		case err != nil:
			return err
		}
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		return f.db.View(func(tx *bbolt.Tx) error {
			if tx.Size() > info.Size() {
				return fmt.Errorf("it is cut short: %w", ErrDamaged)
			}
			// Only a database that was never written to lacks the bucket.
			if tx.Bucket(bucket) == nil && tx.ID() > 1 {
				return ErrDamaged
			}
			return nil
		})
	})
	if err != nil && f.db != nil {
		err = errors.Join(err, f.db.Close())
	}
	return s, s.failure(err)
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
