// Package v1model runs the syntax tree of a P4 program as BMv2 would. A program,
// its entries and a frame go in; the frames that leave come out. It is the plain
// meaning of the tree, and is stricter than a switch: widths that differ, or a
// read of what P4 leaves undefined, are errors.
package v1model

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"coconet/internal/p4"
	"coconet/internal/word"
)

// Departure is a frame that leaves by a port.
type Departure struct {
	Port  int
	Frame []byte
}

// Switch is safe for concurrent use.
type Switch struct {
	program *p4.Program
	fields  map[string]p4.Field   // by their paths from hdr and meta
	headers map[string][]p4.Field // likewise
	rows    map[*p4.Table][]p4.Entry
	misses  map[*p4.Table]p4.Entry
	groups  map[int][]p4.Replica
}

// fault is how a run is given up.
type fault string

func faultf(format string, args ...any) { panic(fault(fmt.Sprintf(format, args...))) }

func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case fault:
		*err = fmt.Errorf("v1model: %s", string(cause))
	default:
		panic(cause)
	}
}

// Load refuses entries that a switch would refuse.
func Load(program *p4.Program, entries p4.Entries) (s *Switch, err error) {
	defer catch(&err)
	s = &Switch{program, map[string]p4.Field{}, map[string][]p4.Field{}, map[*p4.Table][]p4.Entry{}, map[*p4.Table]p4.Entry{}, map[int][]p4.Replica{}}
	s.declare("hdr", p4.HeadersType)
	s.declare("meta", p4.MetadataType)
	for _, r := range []p4.Ref{p4.IngressPort, p4.EgressSpec, p4.EgressPort, p4.MulticastGroup, p4.ReplicaID, p4.PacketLength} {
		s.fields[r.Path] = p4.Field{Width: r.Width}
	}
	seen := map[string]bool{}
	for _, e := range entries.Rows {
		checkEntry(e)
		key := fmt.Sprint(e.Table.FullName, e.Default, e.Matches, e.Priority)
		if seen[key] {
			faultf("two entries are for %s", key)
		}
		if seen[key] = true; e.Default {
			s.misses[e.Table] = e
		} else if s.rows[e.Table] = append(s.rows[e.Table], e); len(s.rows[e.Table]) > e.Table.Size {
			faultf("%s is full", e.Table.FullName)
		}
	}
	for _, g := range entries.Groups {
		s.groups[g.ID] = g.Replicas
	}
	return s, nil
}

func (s *Switch) declare(path, record string) {
	r := s.program.Types[slices.IndexFunc(s.program.Types, func(r *p4.Record) bool { return r.Name == record })]
	if r.Header {
		s.headers[path] = r.Fields
	}
	for _, f := range r.Fields {
		if f.Type != "" {
			s.declare(path+"."+f.Name, f.Type)
		} else {
			s.fields[path+"."+f.Name] = f
		}
	}
}

func checkEntry(e p4.Entry) {
	t := e.Table
	if !slices.Contains(t.Actions, e.Action) || len(e.Args) != len(e.Action.Params) ||
		!e.Default && (len(e.Matches) != len(t.Keys) || len(t.Keys) == 0 || t.Prioritised() != (e.Priority > 0)) {
		faultf("an entry does not suit %s", t.FullName)
	}
	for i, arg := range e.Args {
		if arg.Len() > e.Action.Params[i].Width {
			faultf("%s is too wide for %s", arg, e.Action.FullName)
		}
	}
	for i, m := range e.Matches {
		width := t.Keys[i].Expr.Bits()
		prefix := word.Ones(width).AndNot(word.Ones(width - m.Mask.OnesCount()))
		if kind := t.Keys[i].Kind; m.Mask.Len() > width || !m.Value.AndNot(m.Mask).IsZero() ||
			kind == p4.Exact && m.Mask != word.Ones(width) || kind == p4.LPM && m.Mask != prefix {
			faultf("%v does not suit the key %s of %s", m, t.Keys[i].Name, t.FullName)
		}
	}
}

// packet is a frame inside the switch.
type packet struct {
	*Switch
	values  map[string]word.Word // a header's field is here once it is defined
	varbits map[string][]byte
	valid   map[string]bool

	rest        []byte // of the frame, past what is parsed
	cutShort    bool
	resubmitted bool
}

const dropPort = p4.MaxPort + 1

func (p *packet) std(r p4.Ref) int       { return int(p.values[r.Path].Lo) }
func (p *packet) setStd(r p4.Ref, n int) { p.values[r.Path] = word.Of(uint64(n)) }

// Run is what leaves when a frame arrives at a port.
func (s *Switch) Run(port int, frame []byte) (out []Departure, err error) {
	defer catch(&err)
	p := s.ingress(frame, map[string]word.Word{p4.IngressPort.Path: word.Of(uint64(port))})
	if p.resubmitted {
		maps.DeleteFunc(p.values, func(path string, _ word.Word) bool { return !s.fields[path].Kept })
		if p = s.ingress(frame, p.values); p.resubmitted {
			faultf("a frame is resubmitted twice")
		}
	}
	replicas := s.groups[p.std(p4.MulticastGroup)]
	if p.std(p4.MulticastGroup) == 0 && p.std(p4.EgressSpec) != dropPort {
		replicas = []p4.Replica{{Port: p.std(p4.EgressSpec)}}
	}
	for _, r := range replicas {
		own := *p
		own.values, own.valid = maps.Clone(p.values), maps.Clone(p.valid)
		own.setStd(p4.EgressPort, r.Port)
		own.setStd(p4.ReplicaID, r.Instance)
		own.setStd(p4.EgressSpec, 0)
		if own.run(s.program.Control(p4.Egress).Apply, top); own.std(p4.EgressSpec) != dropPort {
			out = append(out, Departure{r.Port, own.deparse()})
		}
	}
	return out, nil
}

func (s *Switch) ingress(frame []byte, values map[string]word.Word) *packet {
	p := &packet{Switch: s, values: values, varbits: map[string][]byte{}, valid: map[string]bool{}, rest: frame}
	p.setStd(p4.PacketLength, len(frame))
	p.parse()
	p.run(s.program.Control(p4.Ingress).Apply, top)
	return p
}

func (p *packet) parse() {
	for name, steps := "start", 0; name != "accept" && !p.cutShort; steps++ {
		i := slices.IndexFunc(p.program.Parser, func(s *p4.State) bool { return s.Name == name })
		if i < 0 || steps > len(p.program.Parser) {
			faultf("the parser is lost at %s", name)
		}
		state := p.program.Parser[i]
		if p.run(state.Body, top); p.cutShort {
			return
		}
		fits := func(c p4.Case) bool {
			for i, want := range c.Values {
				if want != nil && p.eval(p4.Binary{Op: "==", X: state.Select[i], Y: *want}, top).IsZero() {
					return false
				}
			}
			return true
		}
		if name = state.Next; slices.ContainsFunc(state.Cases, fits) {
			name = state.Cases[slices.IndexFunc(state.Cases, fits)].Next
		}
	}
}

// peek is some bits of what is left, or else zero and a parser error.
func (p *packet) peek(from, width int) (v word.Word) {
	if p.cutShort = p.cutShort || from+width > 8*len(p.rest); p.cutShort {
		return v
	}
	for bit := from; bit < from+width; bit++ {
		v = v.Shl(1).Or(word.Of(uint64(p.rest[bit/8] >> (7 - bit%8) & 1)))
	}
	return v
}

func (p *packet) extract(header string, varBits int) {
	bit := 0
	for _, f := range p.headers[header] {
		if !f.Varbit {
			p.values[header+"."+f.Name], bit = p.peek(bit, f.Width), bit+f.Width
		} else if p.cutShort = p.cutShort || varBits > f.Width || bit+varBits > 8*len(p.rest); !p.cutShort {
			p.varbits[header], bit = p.rest[bit/8:][:varBits/8], bit+varBits
		}
	}
	if !p.cutShort {
		if p.valid[header], p.rest = true, p.rest[bit/8:]; bit%8 != 0 || bit == 0 && p.varbits[header] == nil {
			faultf("%s is not a header of whole bytes", header)
		}
	}
}

func (p *packet) deparse() (frame []byte) {
	for _, header := range p.program.Emit {
		for i, bit := 0, 0; p.valid[header] && i < len(p.headers[header]); i++ {
			f := p.headers[header][i]
			if f.Varbit {
				frame = append(frame, p.varbits[header]...)
				continue
			}
			v := p.read(header + "." + f.Name)
			for at := f.Width - 1; at >= 0; at, bit = at-1, bit+1 {
				if bit%8 == 0 {
					frame = append(frame, 0)
				}
				frame[len(frame)-1] |= byte(word.Bool(v.Bit(at)).Lo) << (7 - bit%8)
			}
		}
	}
	return append(frame, p.rest...)
}

func headerOf(path string) (header string, inOne bool) {
	return path[:max(strings.LastIndex(path, "."), 0)], strings.HasPrefix(path, "hdr.")
}

// read lets a program look at a frame that is cut short, which it drops whatever it sees.
func (p *packet) read(path string) word.Word {
	v, defined := p.values[path]
	if header, inOne := headerOf(path); inOne && !(defined && p.valid[header]) && !p.cutShort {
		faultf("%s is read where it is undefined", path)
	}
	return v
}
