package lab

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"slices"
)

// rpcClient speaks JSON-RPC 1.0, which both the database and a daemon's control
// socket use. net/rpc/jsonrpc cannot: it sends exactly one parameter.
type rpcClient struct {
	conn    net.Conn
	replies *json.Decoder
}

type request struct {
	Method string `json:"method"`
	Params any    `json:"params"`
	ID     int    `json:"id"`
}

// newRPCClient closes conn when life ends.
func newRPCClient(life context.Context, conn net.Conn) *rpcClient {
	context.AfterFunc(life, func() { conn.Close() })
	return &rpcClient{conn, json.NewDecoder(conn)}
}

// call is the result of one request. Cancelling it ends the connection, since
// the reply would otherwise be taken for the next one's.
func (c *rpcClient) call(ctx context.Context, result any, method string, params any) error {
	return c.callEach(ctx, result, method, params)
}

// callEach makes a request for each of params, and keeps the last result. It
// sends several before it reads, since a daemon that has many bridges is slow
// to come round to its socket, and then serves all that it finds.
func (c *rpcClient) callEach(ctx context.Context, result any, method string, params ...any) error {
	const window = 64 // so few replies fit any socket's buffer
	if err := ctx.Err(); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { c.conn.Close() })()
	for batch := range slices.Chunk(params, window) {
		var text bytes.Buffer
		for _, p := range batch {
			if err := json.NewEncoder(&text).Encode(request{Method: method, Params: p}); err != nil {
				return err
			}
		}
		if _, err := text.WriteTo(c.conn); err != nil {
			return err
		}
		var refused error
		for range batch {
			reply := struct{ Result, Error any }{Result: result}
			if err := c.replies.Decode(&reply); err != nil {
				return err
			}
			if reply.Error != nil {
				refused = fmt.Errorf("%s: %v", method, reply.Error)
			}
		}
		if refused != nil {
			return refused
		}
	}
	return nil
}

// appctl does what ovs-appctl does, without a process.
func (l *Lab) appctl(ctx context.Context, command string, args ...string) (string, error) {
	var text string
	if err := l.control.call(ctx, &text, command, append([]string{}, args...)); err != nil {
		return "", l.explain(ctx, err)
	}
	return text, nil
}
