package etcdtest

import (
	"context"
	"net"
	"sync"
	"testing"
)

// Cable is a TCP proxy. While it is cut, nothing passes and nobody is told, as in a partition.
// What was sent meanwhile arrives once it is mended, as TCP would send it again.
type Cable struct {
	Address string

	mutex sync.Mutex
	whole chan struct{} // closed unless it is cut
}

// NewCable leads to HOST:PORT until the test ends.
func NewCable(t testing.TB, to string) *Cable {
	listener, ctx := listen(t), t.Context()
	c := &Cable{Address: listener.Addr().String(), whole: make(chan struct{})}
	c.Mend()
	context.AfterFunc(ctx, func() { listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", to)
			if err != nil {
				near.Close()
				continue
			}
			go c.carry(ctx, near, far)
			go c.carry(ctx, far, near)
		}
	}()
	return c
}

// Cut needs a cable that is whole.
func (c *Cable) Cut() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.whole = make(chan struct{})
}

// Mend needs a cable that is cut.
func (c *Cable) Mend() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	close(c.whole)
}

func (c *Cable) carry(ctx context.Context, from, to net.Conn) {
	defer to.Close()
	for buffer := make([]byte, 1<<16); ; {
		n, err := from.Read(buffer)
		c.mutex.Lock()
		whole := c.whole
		c.mutex.Unlock()
		select {
		case <-ctx.Done():
			return
		case <-whole:
		}
		if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
			return
		}
	}
}
