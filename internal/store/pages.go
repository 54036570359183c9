package store

import (
	"encoding/binary"
	"hash/fnv"
	"io"
	"os"
	"slices"
)

// bbolt trusts its pages. On a damaged one it may crash, loop, leave keys out, write over
// a page in use, or go back one transaction without a word. So all are checked before it
// reads them. These are the sizes and flags of its file format, version 2.
const (
	headerSize  = 16 // of a page, of each element in it, and of a bucket
	branchPage  = 0x01
	leafPage    = 0x02
	freePage    = 0x10
	holdsBucket = 0x01
)

var native = binary.NativeEndian

// pages is one walk over a file. A length that leads out of a page panics, so it runs guarded.
type pages struct {
	file io.ReaderAt
	size uint64 // of one
	seen []bool
	last string // the greatest key so far
}

// checkPages succeeds if each page is free or in the tree just once, and each key is in order and meets its checksum.
func checkPages(path string, pageSize int) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	p := &pages{file: file, size: uint64(pageSize)}
	m, err := p.latestMeta()
	if err != nil {
		return err
	}
	if m.Pages > uint64(info.Size())/p.size {
		return damage("it is cut short")
	}
	p.seen = make([]bool, m.Pages)
	p.seen[0], p.seen[1] = true, true
	if err := p.checkFree(m.Free); err != nil {
		return err
	}
	if err := p.checkRoot(m); err != nil {
		return err
	}
	if id := slices.Index(p.seen, false); id >= 0 {
		return damage("page %d is lost", id)
	}
	return nil
}

type meta struct {
	_                                           [16]byte
	Root, _, Free, Pages, Transaction, Checksum uint64
}

// latestMeta wants both whole. One is written within a single sector, so a crash does not tear it.
func (p *pages) latestMeta() (latest meta, err error) {
	for id := range uint64(2) {
		var m meta
		raw, sum := make([]byte, binary.Size(m)), fnv.New64a()
		if _, err := p.file.ReadAt(raw, int64(id*p.size+headerSize)); err != nil {
			return m, damage("page %d cannot be read: %v", id, err)
		}
		sum.Write(raw[:len(raw)-8])
		if _, err := binary.Decode(raw, native, &m); err != nil || m.Checksum != sum.Sum64() {
			return m, damage("page %d fails its checksum, so the last revision may be missing", id)
		}
		if m.Transaction >= latest.Transaction {
			latest = m
		}
	}
	return latest, nil
}

func (p *pages) claim(id uint64) error {
	if id >= uint64(len(p.seen)) || p.seen[id] {
		return damage("page %d is out of place", id)
	}
	p.seen[id] = true
	return nil
}

// read gives a page with those that it overflows into.
func (p *pages) read(id uint64) (page []byte, err error) {
	for n, overflow := uint64(0), uint64(0); n <= overflow; n++ {
		if err := p.claim(id + n); err != nil {
			return nil, err
		}
		page = append(page, make([]byte, p.size)...)
		if _, err := p.file.ReadAt(page[n*p.size:], int64((id+n)*p.size)); err != nil {
			return nil, err
		}
		if overflow = uint64(native.Uint32(page[12:])); native.Uint64(page) != id {
			return nil, damage("page %d has another's number", id)
		}
	}
	return slices.Clip(page), nil
}

func kindAndCount(page []byte) (uint16, int) {
	return native.Uint16(page[8:]), int(native.Uint16(page[10:]))
}

func (p *pages) checkFree(id uint64) error {
	page, err := p.read(id)
	if err != nil {
		return err
	}
	kind, short := kindAndCount(page)
	count, ids := uint64(short), page[headerSize:]
	if kind != freePage {
		return damage("page %d does not list the free ones", id)
	} else if count == 0xffff {
		count, ids = native.Uint64(ids), ids[8:]
	}
	for i := uint64(0); err == nil && i < count; i++ {
		err = p.claim(native.Uint64(ids[8*i:]))
	}
	return err
}

// element is a key with a value, in a leaf, or with a child, in a branch.
type element struct {
	pair
	flags uint32
	child uint64
}

// elements relies on each one's bytes following those of the last, which shows up a wrong count.
func elements(page []byte) (all []element, err error) {
	kind, count := kindAndCount(page)
	next := headerSize * (1 + count)
	for at := headerSize; at <= headerSize*count; at += headerSize {
		word := func(i int) int { return int(native.Uint32(page[at+4*i:])) }
		e, start, keySize, valueSize := element{flags: uint32(word(0))}, word(1), word(2), word(3)
		if kind == branchPage {
			e, start, keySize, valueSize = element{child: native.Uint64(page[at+8:])}, word(0), word(1), 0
		}
		if kind != branchPage && kind != leafPage || at+start != next || next+keySize+valueSize > len(page) {
			return nil, damage("page %d cannot be read", native.Uint64(page))
		}
		e.key, e.value = string(page[next:][:keySize]), slices.Clip(page[next+keySize:][:valueSize])
		all, next = append(all, e), next+keySize+valueSize
	}
	return all, nil
}

func (p *pages) checkRoot(m meta) error {
	page, err := p.read(m.Root)
	if err != nil {
		return err
	}
	all, err := elements(page)
	kind, _ := kindAndCount(page)
	switch {
	case err != nil:
		return err
	case kind == leafPage && len(all) == 0 && m.Transaction <= 1: // it was never written to
		return nil
	case len(all) != 1 || all[0].flags != holdsBucket || all[0].key != string(bucket):
		return damage("it holds no revisions of coconet's")
	}
	// A small bucket has its page in its value.
	if page = all[0].value[headerSize:]; len(page) == 0 || native.Uint64(all[0].value) != 0 {
		if page, err = p.read(native.Uint64(all[0].value)); err != nil {
			return err
		}
	}
	_, err = p.checkTree(page)
	return err
}

// checkTree returns the least key.
func (p *pages) checkTree(page []byte) (string, error) {
	all, err := elements(page)
	if err != nil {
		return "", err
	} else if len(all) == 0 {
		return "", damage("page %d is empty", native.Uint64(page))
	}
	check := p.checkLeaf
	if kind, _ := kindAndCount(page); kind == branchPage {
		check = p.checkBranch
	}
	for _, e := range all {
		if err := check(e); err != nil {
			return "", err
		}
	}
	return all[0].key, nil
}

func (p *pages) checkBranch(e element) error {
	child, err := p.read(e.child)
	if err != nil {
		return err
	}
	least, err := p.checkTree(child)
	if err == nil && least != e.key {
		err = damage("page %d is out of place", e.child)
	}
	return err
}

func (p *pages) checkLeaf(e element) error {
	if e.flags != 0 || e.key <= p.last {
		return damage("%.80q is out of place", e.key)
	}
	p.last = e.key
	_, err := unsealed(e.pair)
	return err
}
