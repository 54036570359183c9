package controller

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
)

// links pushes the state of ports into the functions that the project names for that.
type links struct {
	term    *term
	mutex   sync.Mutex
	up      map[topology.Endpoint]bool // of the ports that a switch has told of
	changed chan struct{}
}

func newLinks(t *term) *links {
	return &links{term: t, up: map[topology.Endpoint]bool{}, changed: make(chan struct{}, 1)}
}

func (l *links) note(port topology.Endpoint, up bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if was, known := l.up[port]; !known || was != up {
		l.up[port] = up
		l.review()
		if l.term.program != nil {
			l.term.program.notePort(port, up)
		}
	}
}

// review has the rows compared with the ports, after either has changed.
func (l *links) review() {
	select {
	case l.changed <- struct{}{}:
	default:
	}
}

func (l *links) ports() map[topology.Endpoint]bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return maps.Clone(l.up)
}

// warnings tells of what the configuration counts on, and the switches do not have.
func (l *links) warnings() []string {
	up, told, all := l.ports(), map[string]bool{}, []string{}
	for port := range up {
		told[port.Node] = true
	}
	for _, node := range l.term.now.Load().topology.Switches() {
		for _, p := range node.Ports {
			if isUp, known := up[p.Endpoint()]; told[node.Name] && !isUp {
				all = append(all, fmt.Sprintf("port %s is %s", p.Endpoint(), map[bool]string{false: "missing", true: "down"}[known]))
			}
		}
	}
	for _, d := range l.due() {
		all = append(all, d.what+" is due and not in force; if that lasts, the log says why")
	}
	return all
}

// owns reports whether a function's rows follow ports.
func owns(links []project.Link, function string) bool {
	return slices.ContainsFunc(links, func(l project.Link) bool { return l.Call.Func.Name == function })
}

// correction is the push that brings one row in line with its ports.
type correction struct{ what, document string }

// follow pushes each row by itself, since the assumptions may allow one failure and not the next.
// One that is refused is tried again when another has passed, or a port or the configuration changes.
func (l *links) follow() {
	for {
		select {
		case <-l.term.ctx.Done():
			return
		case <-l.changed:
		}
		for slices.ContainsFunc(l.due(), l.push) {
		}
	}
}

func (l *links) push(c correction) bool {
	_, err := l.term.Push(l.term.ctx, Push{Document: &diag.File{Name: "ports.json", Text: c.document}, Author: "ports", Comment: c.what})
	return err == nil
}

// due lists an update for each row that disagrees with its ports. A link is down if one of them is.
func (l *links) due() (all []correction) {
	if l.term.Settings.Links == nil {
		return nil
	}
	up := l.ports()
	type row struct {
		link project.Link
		args tree.Value
		up   bool
	}
	now, rows := l.term.now.Load(), map[string]row{}
	for _, node := range now.topology.Switches() {
		for _, p := range node.Ports {
			for _, link := range l.term.Settings.Links {
				portUp, known := up[p.Endpoint()]
				if !known || link.Role != p.In.Role && link.Role != p.Out.Role {
					continue
				}
				args, err := arguments(now.snapshot, link, p.In.Keys)
				if err != nil {
					l.term.Log.Warn("a port has no row", "port", p.Endpoint(), "reason", err)
					continue
				}
				key := link.Call.Func.Name + "(" + notation.Bindings(link.Call.Func.Params, args) + ")"
				earlier, seen := rows[key]
				rows[key] = row{link, args, portUp && (earlier.up || !seen)}
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(rows)) {
		r := rows[key]
		f, wanted := r.link.Call.Func, r.up == r.link.WhenUp
		if value, err := now.snapshot.Call(f, r.args); err == nil && value[0].IsZero() != wanted {
			continue
		}
		cells := map[string]any{"value": wanted}
		for i, leaf := range tree.LeavesOf(f.Params) {
			cells[leaf.Path] = notation.Value(leaf.Path, leaf.Type, r.args[i:i+1])
		}
		text, _ := json.Marshal(map[string]any{"rdf": map[string]any{f.Name: map[string]any{"upsert": []any{cells}}}}) // it holds only strings and a bool
		all = append(all, correction{fmt.Sprint(key, " = ", wanted), string(text)})
	}
	return all
}

func arguments(s *config.Snapshot, link project.Link, keys tree.Value) (args tree.Value, err error) {
	env := config.Env{}
	for _, v := range link.Keys {
		env[v], keys = keys[:len(v.Type.Leaves)], keys[len(v.Type.Leaves):]
	}
	for _, e := range link.Call.Args {
		value, err := s.Eval(e, env)
		if err != nil {
			return nil, err
		}
		args = append(args, value...)
	}
	return args, nil
}
