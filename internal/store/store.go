// Package store keeps a controller's revisions, in a bbolt file or in etcd.
// Revisions go in, and are on disk when the call returns; they come back by number.
//
// Format 1. Every value is a CRC-32, of its key and the rest, and then JSON. A value
// too large for one key is compressed, and kept in parts under its hash.
//
//	format                 "1"
//	generation             of the last term, in etcd
//	head                   Head
//	revision/NUMBER        Revision
//	request/ID             its revision's number
//	checkpoint/NUMBER      the whole configuration at that revision, as JSON
//	part/HASH/INDEX
package store

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"time"

	"coconet/internal/diag"
)

const formatVersion = 1

// MaxBatch is the most revisions that one call adds or removes. etcd limits a transaction's size.
const MaxBatch = 32

// Revision is one push. The configuration after it is its checkpoint, if it has one, or else the one before with Document applied.
type Revision struct {
	Number    uint64    `json:"number"`
	Time      time.Time `json:"time"`
	Author    string    `json:"author"`
	Comment   string    `json:"comment,omitempty"`
	RequestID string    `json:"requestId,omitempty"`
	Changed   []string  `json:"changed"`
	Name      string    `json:"name,omitempty"` // of the document
	Document  string    `json:"document,omitempty"`
	Restores  uint64    `json:"restores,omitempty"` // the revision that it went back to
}

// Head is the last revision, and how far an update in several rounds has come.
type Head struct {
	Revision uint64 `json:"revision"`
	// If From is not 0, the switches are on their way from that revision: each has made Rounds of the plan, or one more.
	From   uint64 `json:"from,omitempty"`
	Rounds int    `json:"rounds,omitempty"`
}

// keys is what a Store needs of a database.
type keys interface {
	// get is nil for a key that is not there.
	get(ctx context.Context, key string) ([]byte, error)
	// span lists up to limit pairs from first to last, with both ends, falling if first is the greater.
	span(ctx context.Context, first, last string, limit int) ([]pair, error)
	// write makes all changes or none. A nil value deletes.
	write(ctx context.Context, changes []pair) error
	lead(ctx context.Context) (Term, error)
	leader(ctx context.Context) (string, error)
	close() error
}

type pair struct {
	key   string
	value []byte
}

// Term is a time in which this controller alone may write.
type Term struct {
	Generation uint64          // rises from term to term; 0 where there is only one controller
	Over       <-chan struct{} // may be nil
	Resign     func()
}

// ErrUnsure is wrapped by the error when etcd fails or refuses. A write may or may not have been made, and the writer must resign.
var ErrUnsure = errors.New("this controller may no longer be the leader")

// Store is safe for concurrent use.
type Store struct {
	keys
	where string
}

// Close lets go of the database.
func (s *Store) Close() error { return s.close() }

// Leader is the name that the leading controller gave, and empty if there is none or only one.
func (s *Store) Leader(ctx context.Context) (string, error) { return s.leader(ctx) }

// Lead waits until this controller may write, and checks the format.
func (s *Store) Lead(ctx context.Context) (Term, error) {
	term, err := s.lead(ctx)
	if err != nil {
		return term, s.failure(err)
	}
	var format int
	found, err := s.read(ctx, "format", &format)
	switch {
	case err == nil && !found:
		err = s.put(ctx, item{"format", formatVersion})
	case err == nil && format != formatVersion:
		err = diag.Errorf(diag.Span{}, "unknown-version", "%s has format %d, and this coconet reads format %d", s.where, format, formatVersion)
	}
	if err == nil && term.Generation != 0 {
		err = s.raise(ctx, &term)
	}
	if err != nil {
		term.Resign()
	}
	return term, err
}

// raise has generations follow the clock too. Switches remember the greatest that they have seen, and would
// refuse every leader of an etcd that was restored from a backup or replaced. The write also stops a
// standby whose lease ran out while it waited, since an election does not notice that.
func (s *Store) raise(ctx context.Context, term *Term) error {
	var last uint64
	if _, err := s.read(ctx, "generation", &last); err != nil {
		return err
	}
	term.Generation = max(last+1, uint64(max(0, time.Now().UnixMilli())))
	return s.put(ctx, item{"generation", term.Generation})
}

func (s *Store) failure(err error) error {
	if err == nil {
		return nil
	}
	return diag.Environmentf("%s: %w", s.where, err)
}

// ErrDamaged is wrapped by the error for what cannot be read as it was written.
var ErrDamaged = errors.New("the store is damaged; restore it from a copy")

func damage(format string, args ...any) error {
	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), ErrDamaged)
}

const (
	largestPlain = 16 << 10
	partSize     = 512 << 10
)

// parts stands for a large value.
type parts struct {
	Hash  string `json:"hash"`
	Count int    `json:"count"`
}

const inParts = '+' // before the JSON of parts

func checksum(key string, data []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE([]byte(key)), crc32.IEEETable, data)
}

func sealed(key string, data []byte) pair {
	return pair{key, append(binary.BigEndian.AppendUint32(nil, checksum(key, data)), data...)}
}

func unsealed(p pair) ([]byte, error) {
	if len(p.value) <= crc32.Size || binary.BigEndian.Uint32(p.value) != checksum(p.key, p.value[crc32.Size:]) {
		return nil, damage("%.80q fails its checksum", p.key)
	}
	return p.value[crc32.Size:], nil
}

func (p parts) key(i int) string { return fmt.Sprintf("part/%s/%d", p.Hash, i) }

// item is a key with a value to write, or nil to delete it.
type item struct {
	key   string
	value any
}

// put writes the parts of large values first. They mean nothing until a key names them.
func (s *Store) put(ctx context.Context, items ...item) error {
	changes := make([]pair, len(items))
	for i, it := range items {
		if changes[i].key = it.key; it.value == nil {
			continue
		}
		data, err := json.Marshal(it.value)
		if err == nil && len(data) > largestPlain {
			data, err = s.putParts(ctx, data)
		}
		if err != nil {
			return s.failure(err)
		}
		changes[i] = sealed(it.key, data)
	}
	return s.failure(s.write(ctx, changes))
}

func (s *Store) putParts(ctx context.Context, data []byte) ([]byte, error) {
	var packed bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed) // the level is valid
	if _, err := packer.Write(data); err != nil || packer.Close() != nil {
		return nil, errors.New("cannot compress a value")
	}
	p := parts{Hash: fmt.Sprintf("%x", sha256.Sum256(packed.Bytes()))}
	for part := range slices.Chunk(packed.Bytes(), partSize) {
		if err := s.write(ctx, []pair{sealed(p.key(p.Count), part)}); err != nil {
			return nil, err
		}
		p.Count++
	}
	name, err := json.Marshal(p)
	return append([]byte{inParts}, name...), err
}

func (s *Store) decode(ctx context.Context, p pair, into any) error {
	data, err := unsealed(p)
	if err == nil && data[0] == inParts {
		data, err = s.joinParts(ctx, data[1:])
	}
	if err == nil && json.Unmarshal(data, into) != nil {
		err = damage("%s cannot be read", p.key)
	}
	return s.failure(err)
}

func (s *Store) joinParts(ctx context.Context, name []byte) ([]byte, error) {
	var p parts
	if json.Unmarshal(name, &p) != nil {
		return nil, ErrDamaged
	}
	var packed bytes.Buffer
	for i := range p.Count {
		value, err := s.get(ctx, p.key(i))
		if err == nil {
			value, err = unsealed(pair{p.key(i), value})
		}
		if err != nil {
			return nil, err
		}
		packed.Write(value)
	}
	unpacker, err := gzip.NewReader(&packed)
	if err != nil {
		return nil, ErrDamaged
	}
	return io.ReadAll(unpacker)
}

func (s *Store) read(ctx context.Context, key string, into any) (found bool, err error) {
	value, err := s.get(ctx, key)
	if value == nil {
		return false, s.failure(err)
	}
	return true, s.decode(ctx, pair{key, value}, into)
}

func revisionKey(n uint64) string   { return fmt.Sprintf("revision/%020d", n) }
func checkpointKey(n uint64) string { return fmt.Sprintf("checkpoint/%020d", n) }

// Head is zero in a store that has no revision.
func (s *Store) Head(ctx context.Context) (h Head, err error) {
	found, err := s.read(ctx, "head", &h)
	if err == nil && !found {
		if some, failed := s.span(ctx, revisionKey(1), revisionKey(1<<63), 1); failed != nil {
			err = s.failure(failed)
		} else if len(some) > 0 {
			err = s.failure(damage("it has revisions and no head"))
		}
	}
	return h, err
}

// SetHead records how far an update has come.
func (s *Store) SetHead(ctx context.Context, h Head) error { return s.put(ctx, item{"head", h}) }

// Append adds revisions, all or none. whole is the configuration after the last, or empty.
func (s *Store) Append(ctx context.Context, revisions []Revision, whole string, h Head) error {
	items := []item{{"head", h}}
	for _, r := range revisions {
		if items = append(items, item{revisionKey(r.Number), r}); r.RequestID != "" {
			items = append(items, item{"request/" + r.RequestID, r.Number})
		}
	}
	if whole != "" {
		items = append(items, item{checkpointKey(h.Revision), whole})
	}
	return s.put(ctx, items...)
}

// Withdraw takes back the last Append, which nobody has been told of.
func (s *Store) Withdraw(ctx context.Context, revisions []Revision) error {
	items := []item{{"head", Head{Revision: revisions[0].Number - 1}}, {key: checkpointKey(revisions[len(revisions)-1].Number)}}
	for _, r := range revisions {
		if items = append(items, item{key: revisionKey(r.Number)}); r.RequestID != "" {
			items = append(items, item{key: "request/" + r.RequestID})
		}
	}
	return s.put(ctx, items...)
}

// SetCheckpoint keeps the whole configuration at a revision, so that loading need not start earlier.
func (s *Store) SetCheckpoint(ctx context.Context, revision uint64, whole string) error {
	return s.put(ctx, item{checkpointKey(revision), whole})
}

// Checkpoint is the last one at or before a revision. The first revision has one.
func (s *Store) Checkpoint(ctx context.Context, revision uint64) (at uint64, whole string, err error) {
	found, err := s.span(ctx, checkpointKey(revision), checkpointKey(0), 1)
	if err != nil {
		return 0, "", s.failure(err)
	}
	if len(found) == 0 {
		return 0, "", s.failure(damage("revision %d has no checkpoint", revision))
	}
	if _, err := fmt.Sscanf(found[0].key, "checkpoint/%d", &at); err != nil {
		return 0, "", s.failure(ErrDamaged)
	}
	err = s.decode(ctx, found[0], &whole)
	return at, whole, err
}

// Revisions lists those from first to last, falling if first is the greater. All must be there.
func (s *Store) Revisions(ctx context.Context, first, last uint64) ([]Revision, error) {
	count := int(max(first, last) - min(first, last) + 1)
	found, err := s.span(ctx, revisionKey(first), revisionKey(last), count)
	if err == nil && len(found) != count {
		err = damage("a revision from %d to %d is missing", first, last)
	}
	if err != nil {
		return nil, s.failure(err)
	}
	revisions := make([]Revision, count)
	for i, p := range found {
		if err := s.decode(ctx, p, &revisions[i]); err != nil {
			return nil, err
		}
	}
	return revisions, nil
}

// Requested is the revision that a request made, and nil if there is none.
func (s *Store) Requested(ctx context.Context, id string) (*Revision, error) {
	var number uint64
	if found, err := s.read(ctx, "request/"+id, &number); !found || err != nil {
		return nil, err
	}
	revisions, err := s.Revisions(ctx, number, number)
	if err != nil {
		return nil, err
	}
	return &revisions[0], nil
}
