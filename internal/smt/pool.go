package smt

import (
	"cmp"
	"context"
	"io"
)

// Pool lends solver processes to one session after another. Z3 takes far longer
// to start than to answer a small question. A Pool is not safe for concurrent use.
type Pool struct {
	ctx       context.Context
	options   Options
	all, idle []*process
}

// largePages spares Z3 most of the page faults of its start, where the C library is GNU's.
const largePages = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1"

// NewPool starts a first process, which gets ready while the caller builds its terms.
func NewPool(ctx context.Context, o Options) *Pool {
	pool := &Pool{ctx: ctx, options: o}
	_ = pool.grow() // the first session tries again, and reports it
	return pool
}

func (pool *Pool) grow() error {
	p, err := startProcess(pool.ctx, cmp.Or(pool.options.Solver, "z3"), pool.options.Memory, largePages)
	if err != nil {
		return err
	}
	pool.all, pool.idle = append(pool.all, p), append(pool.idle, p)
	_, _ = io.WriteString(p.in, preamble(pool.options.Solver)+"(push 1)\n") // the next question finds out
	return nil
}

func (pool *Pool) session(ctx context.Context, sorts *Sorts) (*Session, error) {
	if len(pool.idle) == 0 {
		if err := pool.grow(); err != nil {
			return nil, err
		}
	}
	p := pool.idle[0]
	pool.idle = pool.idle[1:]
	spare := context.AfterFunc(ctx, p.stop)
	return &Session{printer: newPrinter(sorts), process: p, close: func() {
		if !spare() {
			return
		}
		if _, err := io.WriteString(p.in, "(pop 1)\n(push 1)\n"); err == nil {
			pool.idle = append(pool.idle, p)
		}
	}}, nil
}

// Close ends all processes.
func (pool *Pool) Close() {
	for _, p := range pool.all {
		p.close()
	}
}
