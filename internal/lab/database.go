package lab

import (
	"context"
	"fmt"
	"maps"

	"coconet/internal/diag"
)

const rootTable = "Open_vSwitch"

// row is a row or an operation, in the notation of RFC 7047.
type row = map[string]any

var everyRow = []any{}

func ovsMap(keysAndValues ...string) []any {
	var pairs [][]string
	for i := 0; i < len(keysAndValues); i += 2 {
		pairs = append(pairs, keysAndValues[i:i+2])
	}
	return []any{"map", pairs}
}

// transaction collects insertions.
type transaction []row

// insert returns a reference to the new row.
func (t *transaction) insert(table string, r row) any {
	name := fmt.Sprint("row", len(*t))
	*t = append(*t, row{"op": "insert", "table": table, "row": r, "uuid-name": name})
	return []string{"named-uuid", name}
}

// transact returns the rows that the operations select.
func (l *Lab) transact(ctx context.Context, operations ...row) ([]row, error) {
	params := []any{rootTable}
	for _, op := range operations {
		params = append(params, op)
	}
	var results []struct {
		Rows           []row
		Error, Details string
	}
	if err := l.database.call(ctx, &results, "transact", params); err != nil {
		return nil, l.explain(ctx, err)
	}
	var rows []row
	for _, r := range results {
		if r.Error != "" {
			return nil, l.explain(ctx, fmt.Errorf("%s: %s", r.Error, r.Details))
		}
		rows = append(rows, r.Rows...)
	}
	return rows, nil
}

// describe is a port's row in the Interface table.
func (l *Lab) describe(p *port) row {
	if p.remote.IsValid() {
		return row{"name": p.device + "t", "type": "vxlan", "ofport_request": p.at.Port, "options": ovsMap("key", "flow", "remote_ip", p.remote.String())}
	}
	if l.live != nil {
		return row{"name": p.device, "ofport_request": p.at.Port, "mtu_request": LinkMTU}
	}
	return row{"name": p.device, "type": "dummy", "ofport_request": p.at.Port, "mtu_request": LinkMTU, "options": ovsMap("tx_pcap", l.capturePath(p))}
}

// replaceBridges makes these the only bridges, and returns once the switch has acted on that.
func (l *Lab) replaceBridges(ctx context.Context, bridges []*bridge) error {
	datapath := "dummy"
	if l.live != nil {
		datapath = "netdev"
	}
	var t transaction
	references := []any{}
	for _, b := range bridges {
		ports := []any{}
		for _, p := range b.ports {
			device := l.describe(p)
			ports = append(ports, t.insert("Port", row{"name": device["name"], "interfaces": t.insert("Interface", device)}))
		}
		if b.local {
			device := t.insert("Interface", row{"name": b.device, "type": "internal"})
			ports = append(ports, t.insert("Port", row{"name": b.device, "interfaces": device}))
		}
		references = append(references, t.insert("Bridge", row{
			"name": b.device, "datapath_type": datapath, "ports": []any{"set", ports},
			"fail_mode":    "secure", // no rule but those that we load
			"other_config": ovsMap("datapath-id", b.dpid, "hwaddr", bridgeMAC, "disable-in-band", "true"),
		}))
	}
	l.loads++
	return l.reconfigure(ctx, append(t, row{"op": "update", "table": rootTable, "where": everyRow, "row": row{"bridges": []any{"set", references}}}))
}

// reconfigure returns once the switch has acted on the transaction.
func (l *Lab) reconfigure(ctx context.Context, t transaction) error {
	l.changes++
	t = append(t, row{"op": "update", "table": rootTable, "where": everyRow, "row": row{"next_cfg": l.changes}})
	if _, err := l.transact(ctx, t...); err != nil {
		return err
	}
	_, err := l.transact(ctx, row{"op": "wait", "table": rootTable, "where": everyRow,
		"columns": []string{"cur_cfg"}, "until": "==", "rows": []row{{"cur_cfg": l.changes}}})
	return err
}

// checkBridges is needed because the switch acknowledges a bridge or port that it failed to make.
func (l *Lab) checkBridges(ctx context.Context, bridges []*bridge) error {
	rows, err := l.transact(ctx,
		row{"op": "select", "table": "Bridge", "where": everyRow, "columns": []string{"name", "datapath_id"}},
		row{"op": "select", "table": "Interface", "where": everyRow, "columns": []string{"name", "ofport", "error"}})
	if err != nil {
		return err
	}
	state := map[any]row{}
	for _, r := range rows {
		maps.Copy(r, state[r["name"]]) // a bridge and its local port have one name
		state[r["name"]] = r
	}
	for _, b := range bridges {
		if state[b.device]["datapath_id"] != b.dpid {
			return diag.Environmentf("Open vSwitch did not bring up %s with datapath id %s%s", b.name, b.dpid, l.logTail("ovs-vswitchd"))
		}
		for _, p := range b.ports {
			if r := state[l.describe(p)["name"]]; r["ofport"] != float64(p.at.Port) {
				reason, _ := r["error"].(string)
				return diag.Environmentf("Open vSwitch did not bring up port %s with that number: %s%s", p.at, reason, l.logTail("ovs-vswitchd"))
			}
		}
	}
	return nil
}
