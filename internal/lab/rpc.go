package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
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
	if err := ctx.Err(); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { c.conn.Close() })()
	if err := json.NewEncoder(c.conn).Encode(request{Method: method, Params: params}); err != nil {
		return err
	}
	reply := struct{ Result, Error any }{Result: result}
	if err := c.replies.Decode(&reply); err != nil {
		return err
	}
	if reply.Error != nil {
		return fmt.Errorf("%s: %v", method, reply.Error)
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
