// Package directory lets one process find the lab that another runs. A lab
// listens at an abstract socket named after its user, design and name, which is
// no file, and so goes when the process does.
package directory

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// Entry describes a running lab.
type Entry struct {
	Hosts        []Host `json:"hosts"`
	NoNamespaces string `json:"noNamespaces,omitempty"` // why its hosts can run no programs
	Origin       Origin `json:"origin"`
}

// Origin is what a lab was built from. Paths are absolute and sorted.
type Origin struct {
	Configs  []string  `json:"configs"`
	Profiles string    `json:"profiles"`
	Target   string    `json:"target"` // the flags that chose its switches
	Sources  []string  `json:"sources"`
	Read     time.Time `json:"read"`
}

// Host is a host of a lab.
type Host struct {
	Name      string       `json:"name"`
	Instance  string       `json:"instance"`
	Addresses []netip.Addr `json:"addresses"`
	MACs      []string     `json:"macs"`
	Namespace string       `json:"namespace,omitempty"` // a path for nsenter
}

// ErrTaken says that a lab of that design and name already runs.
var ErrTaken = errors.New("the lab is already running")

func address(design, name string) string {
	if path, err := filepath.Abs(design); err == nil {
		design = path
	}
	if path, err := filepath.EvalSymlinks(design); err == nil {
		design = path
	}
	return fmt.Sprintf("@coconet-lab/%d/%x", os.Geteuid(), sha256.Sum256([]byte(design+"\x00"+name)))
}

// Listing is a lab's claim to its name.
type Listing struct{ listener net.Listener }

// Claim takes a name until Close. Those who look for it wait for Publish.
func Claim(design, name string) (*Listing, error) {
	if !supported {
		return &Listing{}, nil
	}
	listener, err := net.Listen("unix", address(design, name))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, ErrTaken
	}
	return &Listing{listener}, err
}

// Close gives the name up.
func (l *Listing) Close() error {
	if l.listener == nil {
		return nil
	}
	return l.listener.Close()
}

// Publish answers in the background. Each connection stays open until ctx ends, which tells the other side.
func (l *Listing) Publish(ctx context.Context, e Entry) {
	answer := func(conn net.Conn) {
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		if isOurs(conn) && json.NewEncoder(conn).Encode(e) == nil {
			_, _ = io.Copy(io.Discard, conn)
		}
	}
	go func() {
		for l.listener != nil {
			conn, err := l.listener.Accept()
			if err != nil {
				return
			}
			go answer(conn)
		}
	}()
}

// Find is nil if no such lab runs. Otherwise it calls stopped when the lab or ctx ends.
func Find(ctx context.Context, design, name string, stopped func()) (*Entry, error) {
	if !supported {
		return nil, nil
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", address(design, name))
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	if !isOurs(conn) {
		return nil, errors.New("another user holds the lab's name")
	}
	var e Entry
	if err := json.NewDecoder(conn).Decode(&e); err != nil {
		return nil, fmt.Errorf("the lab stopped before it was ready: %w", err)
	}
	go func() {
		_, _ = io.Copy(io.Discard, conn)
		stopped()
	}()
	return &e, nil
}
