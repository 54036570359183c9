package ofwire

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/lab"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/internal/update"
	"coconet/lang"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// bridge is the first switch of a design, loaded by ovs-ofctl, with a session to it.
type bridge struct {
	*Conn
	socket string
	want   flow.Contents
}

func load(t *testing.T, l *lab.Lab, path string) *bridge {
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(path))(t)))
	snapshot := must(config.Load(t.Context(), design, design.Last().Index))(t)
	network := must(flowgen.Compile(t.Context(), snapshot, project.Settings{}, nil))(t)
	must(0, l.LoadFiles(t.Context(), must(network.Files())(t)))(t)
	c := must(pipeline.NewCompiler(t.Context(), snapshot, project.Settings{}))(t)
	node := c.Topology.Switches()[0]
	_, tables, err := flowgen.Tables(t.Context(), c, nil, node, project.Settings{}.HardwareOf(node.Decl))
	b := &bridge{socket: filepath.Join(l.Dir(), l.Bridge(node.Name)+".mgmt"), want: must(tables, err)(t).Contents()}
	b.Conn = must(Open(t.Context(), must(net.Dial("unix", b.socket))(t), Options{Patience: time.Minute}))(t)
	if b.DPID != node.DPID || !b.Bundles {
		t.Fatalf("the switch is %x, and has bundles: %t", b.DPID, b.Bundles)
	}
	return b
}

func (b *bridge) ofctl(t *testing.T, command string, args ...string) string {
	t.Helper()
	// A notice would put the time of day in a dump.
	out, err := exec.Command("ovs-ofctl", append([]string{"-vconsole:warn", "-O", "OpenFlow13", "--no-stats", "--no-names", command, "unix:" + b.socket}, args...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}

func (b *bridge) dump(t *testing.T) []string {
	lines := strings.Split(b.ofctl(t, "dump-flows")+b.ofctl(t, "dump-groups"), "\n")
	slices.Sort(lines)
	return lines
}

func (b *bridge) repair(t *testing.T, want flow.Contents, changes int) {
	t.Helper()
	if got := must(b.Repair(want, nil))(t); got != changes {
		t.Errorf("%d rules and groups were changed, want %d", got, changes)
	}
}

func startLab(t *testing.T) *lab.Lab {
	l := must(lab.Start(t.Context()))(t)
	t.Cleanup(func() { l.Close() })
	return l
}

func casesDir(t *testing.T) string {
	return filepath.Join(corpus.Root(t), "backend", "openflow", "testdata", "cases")
}

// TestBytesMeanWhatTheTextMeans has ovs-ofctl as its oracle.
func TestBytesMeanWhatTheTextMeans(t *testing.T) {
	l := startLab(t)
	for i, path := range must(filepath.Glob(filepath.Join(casesDir(t), "*.ccn")))(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			b := load(t, l, path)
			b.Bundles = i%2 == 0
			fromText, all := b.dump(t), len(b.want.Entries)+len(b.want.Groups)
			b.repair(t, flow.NewContents(), all)
			b.repair(t, b.want, all)
			for i, line := range b.dump(t) {
				if i >= len(fromText) || line != fromText[i] {
					t.Fatalf("the switch has\n%s\nand from the text\n%s", line, fromText[min(i, len(fromText)-1)])
				}
			}
			b.repair(t, b.want, 0)
		})
	}
}

func TestRepairUndoesTampering(t *testing.T) {
	b := load(t, startLab(t), filepath.Join(casesDir(t), "copies.ccn"))
	must(b.Repair(b.want, nil))(t)
	good := b.dump(t)
	for _, b.Bundles = range []bool{true, false} {
		b.ofctl(t, "add-group", "group_id=7,type=all,bucket=output:1")
		b.ofctl(t, "add-flow", "table=9,priority=5,udp,actions=group:7")
		b.ofctl(t, "mod-flows", "table=0,dl_vlan=0,actions=output:2") // which keeps its cookie
		b.ofctl(t, "del-flows", "table=1,in_port=2")
		if must(b.Repair(b.want, nil))(t) > 5 || !slices.Equal(b.dump(t), good) {
			t.Errorf("with bundles %t, the switch is left with\n%s", b.Bundles, strings.Join(b.dump(t), "\n"))
		}
	}
}

func TestARefusedBundleChangesNothing(t *testing.T) {
	b := load(t, startLab(t), filepath.Join(casesDir(t), "broadcast.ccn"))
	must(b.Repair(b.want, nil))(t)
	before, good := b.dump(t), flow.NewEntry(20, 1, flow.Match{}, &flow.Instructions{})
	for _, bad := range []*flow.Instructions{{Goto: 3}, {Apply: []flow.Action{flow.ToGroup{ID: 99}}}} {
		err := b.Apply(flow.Delta{Add: []flow.Entry{good, flow.NewEntry(21, 1, flow.Match{}, bad)}}, update.EachSwitch)
		if _, refused := errors.AsType[*Refusal](err); !refused || !slices.Equal(b.dump(t), before) {
			t.Errorf("%s: got %v, and\n%s", bad, err, strings.Join(b.dump(t), "\n"))
		}
	}
	must(0, b.Apply(flow.Delta{Add: []flow.Entry{good, flow.NewEntry(21, 1, flow.Match{}, &flow.Instructions{})}}, update.EachSwitch))(t)
}

func TestADeposedMasterCannotWrite(t *testing.T) {
	old := load(t, startLab(t), filepath.Join(casesDir(t), "broadcast.ccn"))
	next := must(Open(t.Context(), must(net.Dial("unix", old.socket))(t), Options{Patience: time.Minute}))(t)
	must(0, errors.Join(old.Claim(5), next.Claim(6)))(t)
	_, repairing := old.Repair(flow.NewContents(), nil)
	for _, err := range []error{repairing, old.Claim(5)} {
		if r, refused := errors.AsType[*Refusal](err); !refused || !r.Deposed() {
			t.Errorf("got %v", err)
		}
	}
}

// scripted is a switch that sends some bytes, and reads whatever it is sent.
type scripted struct {
	net.Conn
	io.Reader
}

func (s scripted) Read(b []byte) (int, error)     { return s.Reader.Read(b) }
func (scripted) Write(b []byte) (int, error)      { return len(b), nil }
func (scripted) SetReadDeadline(time.Time) error  { return nil }
func (scripted) SetWriteDeadline(time.Time) error { return nil }
func (scripted) Close() error                     { return nil }

func FuzzDecode(f *testing.F) {
	rule := held(flowgen.Gate(true))
	listed := append(make(buffer, 46).match(matchFields(flow.Match{}.Marked(true))), rule.instructions...)
	f.Add([]byte(append(buffer(nil).u16(uint16(2+len(listed))), listed...)))
	f.Add([]byte(buffer(nil).message(hello, 0, buffer(nil).u16(1).u16(8).u32(16)).message(featuresReply, 1, make([]byte, 24)).message(portStatus, 0, make([]byte, 72))))
	f.Fuzz(func(t *testing.T, data []byte) {
		rules, err := decodeRules(data)
		if err != nil && rules != nil {
			t.Error("rules came with an error")
		}
		for _, r := range rules {
			canonical(r.match)
		}
		canonical(data)
		_, _ = decodeGroups(data, map[uint32][]byte{}), decodeRefusal(data).Error()
		_, _ = decodePortStatus(data)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		if c, err := Open(ctx, scripted{Reader: bytes.NewReader(data)}, Options{Patience: time.Minute}); err == nil {
			if _, err := c.Repair(flow.NewContents(), nil); err == nil {
				<-c.Done() // the bytes run out
			}
		}
	})
}
