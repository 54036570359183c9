package store

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"path"
	"strings"
	"sync/atomic"
	"time"

	etcd "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/concurrency"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"coconet/internal/diag"
)

const (
	leaseSeconds = 2 // the least that etcd grants with its usual timeouts
	etcdPatience = 3 * time.Second
)

// gRPC's own pauses grow to two minutes, for which a controller would stay out after etcd is back.
var redial = grpc.ConnectParams{
	Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
	MinConnectTimeout: etcdPatience,
}

type cluster struct {
	client       *etcd.Client
	prefix, name string
	election     atomic.Pointer[concurrency.Election] // that this controller last won
}

// OpenEtcd takes etcd://HOST:PORT[,HOST:PORT...][/PREFIX]. Other controllers will know this one by name. secure is nil for plain TCP.
func OpenEtcd(address, name string, secure *tls.Config) (*Store, error) {
	rest, ok := strings.CutPrefix(address, "etcd://")
	hosts, prefix, _ := strings.Cut(rest, "/")
	if !ok || hosts == "" {
		return nil, diag.Errorf(diag.Span{}, "usage", "%q is not a store", address).Notef("help", "write etcd://HOST:PORT[,HOST:PORT...][/PREFIX]")
	}
	c := &cluster{prefix: path.Join("/coconet", prefix) + "/", name: name}
	s := &Store{c, address}
	var err error
	c.client, err = etcd.New(etcd.Config{
		Endpoints: strings.Split(hosts, ","), TLS: secure, Logger: zap.NewNop(),
		DialKeepAliveTime: 10 * time.Second, DialKeepAliveTimeout: etcdPatience,
		DialOptions: []grpc.DialOption{grpc.WithConnectParams(redial)},
	})
	return s, s.failure(err)
}

// patiently tells a silent etcd from a caller that has given up.
func patiently[T any](ctx context.Context, job func(context.Context) (T, error)) (T, error) {
	timed, stop := context.WithTimeout(ctx, etcdPatience)
	defer stop()
	result, err := job(timed)
	switch {
	case err == nil:
		return result, nil
	case timed.Err() != nil && ctx.Err() == nil:
		err = errors.New("etcd does not answer")
	}
	return result, unsure(err)
}

// unsure covers reads too, so that a leader which has lost etcd sends its clients on to the next.
func unsure(err error) error { return fmt.Errorf("%w: %w", err, ErrUnsure) }

func (c *cluster) list(ctx context.Context, key string, options ...etcd.OpOption) (found []pair, err error) {
	answer, err := patiently(ctx, func(ctx context.Context) (*etcd.GetResponse, error) {
		return c.client.Get(ctx, c.prefix+key, options...)
	})
	if err != nil {
		return nil, err
	}
	for _, kv := range answer.Kvs {
		found = append(found, pair{strings.TrimPrefix(string(kv.Key), c.prefix), kv.Value})
	}
	return found, nil
}

func (c *cluster) get(ctx context.Context, key string) ([]byte, error) {
	found, err := c.list(ctx, key)
	if len(found) == 0 {
		return nil, err
	}
	return found[0].value, nil
}

func (c *cluster) span(ctx context.Context, first, last string, limit int) ([]pair, error) {
	order := etcd.SortAscend
	if first > last {
		first, last, order = last, first, etcd.SortDescend
	}
	return c.list(ctx, first, etcd.WithRange(c.prefix+last+"\x00"), etcd.WithSort(etcd.SortByKey, order), etcd.WithLimit(int64(limit)))
}

// write succeeds only while the key with which this controller won its election is there.
func (c *cluster) write(ctx context.Context, changes []pair) error {
	var operations []etcd.Op
	for _, change := range changes {
		if change.value == nil {
			operations = append(operations, etcd.OpDelete(c.prefix+change.key))
		} else {
			operations = append(operations, etcd.OpPut(c.prefix+change.key, string(change.value)))
		}
	}
	won := c.election.Load()
	if won == nil {
		return ErrUnsure
	}
	answer, err := patiently(ctx, func(ctx context.Context) (*etcd.TxnResponse, error) {
		return c.client.Txn(ctx).If(etcd.Compare(etcd.CreateRevision(won.Key()), "=", won.Rev())).Then(operations...).Commit()
	})
	switch {
	case err != nil:
		return err
	case !answer.Succeeded:
		return ErrUnsure
	}
	return nil
}

func (c *cluster) lead(ctx context.Context) (Term, error) {
	lease, err := patiently(ctx, func(ctx context.Context) (*etcd.LeaseGrantResponse, error) { return c.client.Grant(ctx, leaseSeconds) })
	if err != nil {
		return Term{}, err
	}
	session, err := concurrency.NewSession(c.client, concurrency.WithLease(lease.ID), concurrency.WithTTL(leaseSeconds))
	if err != nil {
		return Term{}, unsure(err)
	}
	resign := func() { _ = session.Close() } // a lease that cannot be revoked runs out
	waiting, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(session.Ctx(), stop)()
	election := concurrency.NewElection(session, c.prefix+"leader")
	won := make(chan error, 1)
	// A campaign that is called off resigns without a time limit, so it is not waited for.
	go func() { won <- election.Campaign(waiting, c.name) }()
	select {
	case err = <-won:
	case <-waiting.Done():
		err = waiting.Err()
	case <-session.Done():
		err = errors.New("the lease has run out")
	}
	if err != nil {
		resign()
		return Term{}, unsure(err)
	}
	c.election.Store(election)
	return Term{uint64(election.Rev()), session.Done(), resign}, nil
}

func (c *cluster) leader(ctx context.Context) (string, error) {
	found, err := c.list(ctx, "leader/", etcd.WithFirstCreate()...)
	if len(found) == 0 {
		return "", err
	}
	return string(found[0].value), nil
}

func (c *cluster) close() error { return c.client.Close() }
