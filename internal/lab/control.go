package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"

	"coconet/internal/topology"
)

// LoadTopology builds a network whose switches have no rules, for a controller to fill.
func (l *Lab) LoadTopology(ctx context.Context, t *topology.Topology) error {
	return l.LoadBare(ctx, t.File())
}

// LoadBare is LoadTopology for a network that comes from no design.
func (l *Lab) LoadBare(ctx context.Context, f *topology.File) error {
	text, err := json.Marshal(f)
	if err != nil {
		return err
	}
	files := map[string][]byte{topology.FileName: text}
	for _, node := range f.Nodes {
		if node.Kind == topology.KindSwitch {
			files[node.Name+".flows"] = nil
		}
	}
	return l.LoadFiles(ctx, files)
}

// Control has each switch of the loaded network connect to these OpenFlow controllers and no
// others. A target is IP:PORT, or in Open vSwitch's own form, such as unix:PATH. In a live lab,
// an IP address is one of the switch's own namespace. Control does not wait for the sessions.
//
// A switch that loses a controller keeps its rules, and tries again after a second. In version 3.1
// that pause doubles after each failure or short session, up to 8 s, whatever max_backoff says.
// A new target is tried at once. Open vSwitch empties a switch's tables when it gets its first
// controller, and when it is told to have none.
func (l *Lab) Control(ctx context.Context, targets ...string) error {
	const shortestBackoff = 1000 // ms
	l.loading.Lock()
	defer l.loading.Unlock()
	if l.network == nil {
		return errors.New("the lab has no network to control")
	}
	var t transaction
	for _, b := range l.network.bridges {
		controllers := []any{}
		for _, target := range targets {
			if host, _, err := net.SplitHostPort(target); err == nil && net.ParseIP(host) != nil {
				target = "tcp:" + target
			}
			controllers = append(controllers, t.insert("Controller", row{"target": target, "connection_mode": "out-of-band", "max_backoff": shortestBackoff}))
		}
		t = append(t, row{"op": "update", "table": "Bridge", "where": []any{[]string{"name", "==", b.device}}, "row": row{"controller": []any{"set", controllers}}})
	}
	return l.reconfigure(ctx, t)
}

// Settle makes the next frames meet the rules that the switches hold now. Without it, the
// datapath's cache may repeat a decision for a moment after a controller has changed the rules.
func (l *Lab) Settle(ctx context.Context) error {
	_, err := l.appctl(ctx, "revalidator/purge")
	return err
}

// Socket is where a switch of the loaded network takes OpenFlow sessions, in the form that ovs-ofctl reads.
func (l *Lab) Socket(node string) string { return fmt.Sprintf("unix:%s.mgmt", l.path(l.Bridge(node))) }
