package ofwire

import (
	"bytes"
	"errors"
	"net"
	"path/filepath"
	"testing"
	"time"

	"coconet/internal/flow"
)

// beforeCommit calls a function once, when a bundle is about to be committed.
type beforeCommit struct {
	net.Conn
	call func()
}

func (c *beforeCommit) Write(b []byte) (int, error) {
	if bytes.HasSuffix(b, bundleControl(commitBundle).body) && c.call != nil {
		c.call()
		c.call = nil
	}
	return c.Conn.Write(b)
}

func TestAMasterThatWasDeposedWithinABundleCanLeadAgain(t *testing.T) {
	b := load(t, startLab(t), must(filepath.Glob(filepath.Join(casesDir(t), "*.ccn")))(t)[0])
	all := len(b.want.Entries) + len(b.want.Groups)
	b.repair(t, flow.NewContents(), all)
	interrupted := &beforeCommit{must(net.Dial("unix", b.socket))(t), func() { must(0, b.Claim(2))(t) }}
	c := must(Open(t.Context(), interrupted, Options{Patience: time.Minute}))(t)
	must(0, c.Claim(1))(t)
	_, err := c.Repair(b.want, nil)
	if refusal, ok := errors.AsType[*Refusal](err); !ok || !refusal.Deposed() {
		t.Fatalf("got %v", err)
	}
	must(0, c.Claim(3))(t)
	must(c.Repair(b.want, nil))(t)
	b.repair(t, b.want, 0)
}
