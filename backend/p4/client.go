package p4

import (
	"context"
	"crypto/tls"

	"coconet/internal/p4runtime"
)

// Target says how to reach one P4Runtime device.
type Target struct {
	Address    string // HOST:PORT
	DeviceID   uint64
	ElectionID uint64      // the client with the highest may change the switch; 0 means 1
	TLS        *tls.Config // authorities and client certificates; nil trusts the system's authorities
	Plaintext  bool        // no TLS at all
}

// Client is the primary controller of one switch.
type Client struct{ session *p4runtime.Client }

// Connect fails unless the switch makes this client its primary controller.
func Connect(ctx context.Context, t Target) (*Client, error) {
	session, err := p4runtime.Connect(ctx, p4runtime.Options{Address: t.Address, DeviceID: t.DeviceID, ElectionID: t.ElectionID, TLS: t.TLS, Plaintext: t.Plaintext})
	if err != nil {
		return nil, err
	}
	if !session.Primary() {
		session.Close()
		return nil, p4runtime.ErrNotPrimary
	}
	return &Client{session}, nil
}

// SetPipeline installs what p4c made of a program: its P4Info, binary or text, and
// the target's own file. That empties the tables, unless the switch runs the same already.
func (c *Client) SetPipeline(ctx context.Context, p4info, deviceConfig []byte) error {
	pipeline, err := p4runtime.NewPipeline(p4info, deviceConfig)
	if err != nil {
		return err
	}
	return c.session.EnsurePipeline(ctx, pipeline)
}

// Load makes the switch hold exactly the entries in the contents of a NAME.txtpb file.
// Rows and groups that are right already are left alone.
func (c *Client) Load(ctx context.Context, entries []byte) error {
	file, err := p4runtime.ParseText(entries)
	if err == nil {
		_, err = c.session.Load(ctx, file)
	}
	return err
}

// Close ends the session. The switch keeps its entries.
func (c *Client) Close() error { return c.session.Close() }
