package p4runtime

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"coconet/internal/p4runtime/pb"
)

// Options says which device to control, and how to reach it.
type Options struct {
	Address    string // HOST:PORT
	DeviceID   uint64
	ElectionID uint64      // the highest is primary; 0 means 1
	TLS        *tls.Config // nil trusts the system's authorities
	Plaintext  bool
	Wait       bool                                                        // keep trying until the context ends, as for a switch that is starting
	Dial       func(ctx context.Context, address string) (net.Conn, error) // nil is TCP
}

// LoadTLS reads PEM files. With no CA the system's are trusted, and with no
// certificate and key the client shows none.
func LoadTLS(caFile, certFile, keyFile string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", caFile)
		}
	}
	if (certFile == "") != (keyFile == "") {
		return nil, errors.New("a client certificate and its key must be given together")
	}
	if certFile != "" {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("cannot use %s with %s: %w", certFile, keyFile, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// ErrNotPrimary is the error for a change by a client that may only read.
var ErrNotPrimary = errors.New("this client is not the switch's primary controller; it needs the highest election id")

// Client is one session with one device. It does not reconnect, since a switch that
// comes back may have lost everything. Its methods may be called concurrently,
// but two changes at once interleave.
type Client struct {
	conn     *grpc.ClientConn
	service  pb.P4RuntimeClient
	device   uint64
	election *pb.ElectionID
	hangUp   context.CancelFunc
	ended    chan struct{}

	mu       sync.Mutex
	standing Standing
}

// Standing is a client's place among a switch's controllers at one moment.
type Standing struct {
	Primary bool
	Err     error           // why the session ended, if it has
	Changed <-chan struct{} // closed when there is a newer Standing; nil once the session has ended
}

// Connect returns once the switch has said whether this client is primary. The context bounds only that.
func Connect(ctx context.Context, o Options) (*Client, error) {
	conn, err := dial(o)
	if err != nil {
		return nil, err
	}
	session, hangUp := context.WithCancel(context.Background())
	c := &Client{conn: conn, service: pb.NewP4RuntimeClient(conn), device: o.DeviceID,
		election: &pb.ElectionID{Low: max(o.ElectionID, 1)}, hangUp: hangUp, ended: make(chan struct{})}
	answered := make(chan struct{})
	go c.attend(session, o.Wait, answered)
	select {
	case <-answered:
		err = c.Standing().Err
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("cannot connect to device %d at %s: %w", o.DeviceID, o.Address, err)
	}
	return c, nil
}

func dial(o Options) (*grpc.ClientConn, error) {
	const (
		maxReply   = 1 << 30 // a switch may send all its entries in one
		maxTrailer = 1 << 24 // the reasons for a whole batch come in one
	)
	if _, _, err := net.SplitHostPort(o.Address); err != nil {
		return nil, fmt.Errorf("a switch's address is HOST:PORT, not %q", o.Address)
	}
	security := credentials.NewTLS(o.TLS)
	if o.Plaintext {
		if o.TLS != nil {
			return nil, errors.New("a connection cannot use both plaintext and TLS")
		}
		security = insecure.NewCredentials()
	}
	if o.Dial == nil {
		// Unlike gRPC's own, this takes no proxy from the environment, and its keep-alives soon find a dead switch.
		o.Dial = func(ctx context.Context, address string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", address)
		}
	}
	retry := backoff.DefaultConfig
	retry.BaseDelay, retry.MaxDelay = 20*time.Millisecond, time.Second
	return grpc.NewClient("passthrough:///"+o.Address, grpc.WithTransportCredentials(security), grpc.WithContextDialer(o.Dial),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: retry, MinConnectTimeout: 20 * time.Second}),
		grpc.WithMaxHeaderListSize(maxTrailer), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReply)))
}

// attend holds the stream open, and publishes each verdict that comes down it.
func (c *Client) attend(session context.Context, wait bool, changed chan struct{}) {
	defer close(c.ended)
	publish := func(s Standing, next chan struct{}) {
		c.mu.Lock()
		defer c.mu.Unlock()
		close(changed)
		c.standing, changed = s, next
	}
	stream, err := c.service.StreamChannel(session, grpc.WaitForReady(wait))
	if err == nil {
		// If this fails, Recv has the reason.
		_ = stream.Send(&pb.StreamMessage{Arbitration: &pb.Arbitration{DeviceId: c.device, ElectionId: c.election}})
	}
	for err == nil {
		var m *pb.StreamMessage
		if m, err = stream.Recv(); m.GetArbitration() != nil {
			next := make(chan struct{})
			publish(Standing{Primary: codes.Code(m.Arbitration.Status.GetCode()) == codes.OK, Changed: next}, next)
		}
	}
	publish(Standing{Err: fmt.Errorf("the session ended: %w", plain(err))}, nil)
}

// Standing is the switch's latest word on this client.
func (c *Client) Standing() Standing {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.standing
}

// Primary reports whether this client may change the switch.
func (c *Client) Primary() bool { return c.Standing().Primary }

func (c *Client) mayChange() error {
	s := c.Standing()
	if s.Err == nil && !s.Primary {
		return ErrNotPrimary
	}
	return s.Err
}

// Close ends the session. The switch keeps its entries.
func (c *Client) Close() error {
	c.hangUp()
	<-c.ended
	return c.conn.Close()
}

// callError is a failed call without gRPC's preamble. status.Code still reads it.
type callError struct{ status *status.Status }

func (e callError) GRPCStatus() *status.Status { return e.status }
func (e callError) Error() string              { return reason(e.status.Code(), e.status.Message()) }

func (e callError) Is(target error) bool {
	return target == context.Canceled && e.status.Code() == codes.Canceled ||
		target == context.DeadlineExceeded && e.status.Code() == codes.DeadlineExceeded
}

func reason(code codes.Code, message string) string {
	if message == "" {
		return code.String()
	}
	return fmt.Sprintf("%s (%s)", message, code)
}

func plain(err error) error {
	if s, ok := status.FromError(err); ok && err != nil {
		return callError{s}
	}
	return err
}

// refusal explains a failed change. The news of a rival may come after its effect.
func refusal(err error) error {
	if status.Code(err) == codes.PermissionDenied {
		return fmt.Errorf("%w: %w", ErrNotPrimary, plain(err))
	}
	return plain(err)
}
