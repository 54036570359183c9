package failover

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"

	"coconet/internal/api"
	"coconet/internal/controller"
	"coconet/internal/update"
)

// push is one row that a client has sent, with what it was told.
type push struct {
	id string
	change
	revision uint64 // 0 until it is acknowledged
	stored   uint64 // where the history had it when last read; 0 if nowhere
}

// ledger is all that the clients know.
type ledger struct {
	mutex   sync.Mutex
	pushes  []*push
	methods map[update.Method]int
}

func (l *ledger) add(c change) *push {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.pushes = append(l.pushes, &push{id: fmt.Sprint("push-", len(l.pushes)), change: c})
	return l.pushes[len(l.pushes)-1]
}

func (l *ledger) send(ctx context.Context, client *api.Client, p *push) (*controller.Result, error) {
	result, err := client.Push(ctx, "push.json", p.document, api.PushOptions{ID: p.id})
	if err == nil {
		l.mutex.Lock()
		defer l.mutex.Unlock()
		p.revision = result.Revision
		l.methods[result.Method]++
	}
	return result, err
}

// audit holds the whole history against the ledger, and returns its pushes in order. No client may be at work.
func (l *ledger) audit(t testing.TB, client *api.Client) (applied []*push) {
	t.Helper()
	history := must(client.History(t.Context(), 0, len(l.pushes)+2))(t)
	slices.Reverse(history)
	unseen := map[string]*push{}
	for _, p := range l.pushes {
		unseen[p.id] = p
	}
	for i, r := range history {
		p := unseen[r.RequestID]
		if r.Number != uint64(i+1) || i > 0 && p == nil {
			t.Fatalf("entry %d of the history is revision %d, made by %q, which was never sent or is there twice", i+1, r.Number, r.RequestID)
		} else if i == 0 {
			continue
		}
		if p.revision != 0 && p.revision != r.Number || p.stored != 0 && p.stored != r.Number {
			t.Fatalf("%s is revision %d; it was acknowledged as %d, and last seen as %d", p.id, r.Number, p.revision, p.stored)
		}
		delete(unseen, p.id)
		p.stored, applied = r.Number, append(applied, p)
	}
	for _, p := range unseen {
		if p.revision != 0 || p.stored != 0 {
			t.Fatalf("%s is lost; it was acknowledged as revision %d, and last seen as %d", p.id, p.revision, p.stored)
		}
	}
	return applied
}

// retry sends again each push that got no answer, and counts those that had been stored. It follows an audit.
func (l *ledger) retry(t testing.TB, client *api.Client) (stored int) {
	t.Helper()
	for _, p := range l.pushes {
		if p.revision != 0 {
			continue
		}
		// One that the audit did not see may still have been on its way, so the next audit judges it.
		if result := must(l.send(t.Context(), client, p))(t); p.stored != 0 {
			if stored++; !result.Repeated || result.Revision != p.stored {
				t.Fatalf("%s was stored as revision %d, and its retry gives %+v", p.id, p.stored, result)
			}
		}
	}
	return stored
}
