package controller

import (
	"context"
	"slices"
	"sync"

	"coconet/internal/topology"
)

// inbox is what ports have told, and a program has not yet heard. Each port has a share of it, so none can starve the rest.
type inbox struct {
	mutex   sync.Mutex
	queue   []news
	waiting map[share]int
	wake    chan struct{}
}

// news is a frame, or else the state of a port.
type news struct {
	port  topology.Endpoint
	frame []byte
	up    bool
}

type share struct {
	port   topology.Endpoint
	frames bool
}

const shareSize = 4

func (n news) share() share { return share{n.port, n.frame != nil} }

func newInbox() *inbox { return &inbox{waiting: map[share]int{}, wake: make(chan struct{}, 1)} }

func (b *inbox) notePacket(port topology.Endpoint, frame []byte) {
	if frame != nil {
		b.add(news{port: port, frame: frame})
	}
}

// notePort is told of changes alone, so a port's states alternate.
func (b *inbox) notePort(port topology.Endpoint, up bool) { b.add(news{port: port, up: up}) }

// add loses a frame for which there is no room. A state cancels the one before it, which leaves the last one right.
func (b *inbox) add(n news) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if s := n.share(); b.waiting[s] < shareSize {
		b.queue = append(b.queue, n)
		b.waiting[s]++
	} else if !s.frames {
		last := len(b.queue) - 1
		for b.queue[last].share() != s {
			last--
		}
		b.queue = slices.Delete(b.queue, last, last+1)
		b.waiting[s]--
	}
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

// next waits for news, and fails when ctx ends.
func (b *inbox) next(ctx context.Context) (news, bool) {
	for ctx.Err() == nil {
		if n, ok := b.take(); ok {
			return n, true
		}
		select {
		case <-ctx.Done():
		case <-b.wake:
		}
	}
	return news{}, false
}

func (b *inbox) take() (n news, ok bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if len(b.queue) == 0 {
		return n, false
	}
	n, b.queue[0] = b.queue[0], news{}
	b.queue = b.queue[1:]
	b.waiting[n.share()]--
	return n, true
}
