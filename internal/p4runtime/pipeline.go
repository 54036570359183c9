package p4runtime

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"coconet/internal/p4"
	"coconet/internal/p4runtime/pb"
)

// Pipeline is a program as p4c compiled it.
type Pipeline struct {
	Cookie uint64 // tells pipelines apart; a switch keeps it and gives it back

	info, device []byte
	tables       []*pb.TableInfo
	actions      map[uint32]*pb.ActionInfo
	names        map[uint32]string // ids of different kinds never clash
}

// NewPipeline takes a P4Info, binary or text, and the target's own file, which for
// BMv2 is JSON. The cookie is a hash of both.
func NewPipeline(p4info, deviceConfig []byte) (*Pipeline, error) {
	if len(p4info) == 0 {
		return nil, errors.New("the P4Info is empty")
	}
	if isText(p4info) {
		// Text has no field numbers, so a field that we do not know cannot be passed on.
		var info pb.Info
		err := prototext.Unmarshal(p4info, &info)
		if err == nil {
			p4info, err = proto.MarshalOptions{Deterministic: true}.Marshal(&info)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot read the P4Info as text (its binary form may hold any field): %w", err)
		}
	}
	first := sha256.Sum256(p4info)
	sum := sha256.Sum256(append(first[:], deviceConfig...))
	return pipelineOf(p4info, deviceConfig, binary.BigEndian.Uint64(sum[:]))
}

// isText relies on the binary tags of tables and actions being control characters.
func isText(b []byte) bool {
	return !slices.ContainsFunc(b, func(c byte) bool { return c < ' ' && c != '\n' && c != '\r' && c != '\t' })
}

func pipelineOf(p4info, device []byte, cookie uint64) (*Pipeline, error) {
	var info pb.Info
	if err := proto.Unmarshal(p4info, &info); err != nil {
		return nil, fmt.Errorf("cannot read the P4Info: %w", err)
	}
	p := &Pipeline{cookie, p4info, device, info.Tables, map[uint32]*pb.ActionInfo{}, map[uint32]string{}}
	for _, t := range info.Tables {
		p.names[t.Preamble.GetId()] = t.Preamble.GetName()
	}
	for _, a := range info.Actions {
		p.names[a.Preamble.GetId()], p.actions[a.Preamble.GetId()] = a.Preamble.GetName(), a
	}
	return p, nil
}

func (p *Pipeline) table(id uint32) *pb.TableInfo {
	for _, t := range p.tables {
		if t.Preamble.GetId() == id {
			return t
		}
	}
	return nil
}

// Has reports whether p4c has kept a table.
func (p *Pipeline) Has(table uint32) bool { return p.table(table) != nil }

// Explain names the tables in a *WriteError, and returns any error that it is given.
func (p *Pipeline) Explain(err error) error {
	if refused, ok := errors.AsType[*WriteError](err); ok {
		for i, f := range refused.Failures {
			refused.Failures[i].Table = p.names[f.Update.Entity.TableEntry.GetTableId()]
		}
	}
	return err
}

// ErrMismatch is wrapped by the error for entries that were made for another program.
var ErrMismatch = errors.New("the pipeline is not the one that the entries are for")

// Check makes sure that each id of the program means the same to the pipeline.
// p4c removes a table that no packet can reach, so the pipeline may lack some.
func (p *Pipeline) Check(program *p4.Program) error {
	known := map[uint32]bool{}
	for _, t := range tablesOf(program) {
		known[t.ID] = true
		if info := p.table(t.ID); info != nil {
			if err := p.checkTable(t, info); err != nil {
				return err
			}
		}
	}
	for _, t := range p.tables {
		if !known[t.Preamble.GetId()] {
			return fmt.Errorf("%w: the program has no table %s with id %d", ErrMismatch, t.Preamble.GetName(), t.Preamble.GetId())
		}
	}
	return nil
}

func tablesOf(program *p4.Program) (tables []*p4.Table) {
	for _, c := range program.Controls {
		tables = append(tables, c.Tables...)
	}
	return tables
}

func (p *Pipeline) checkTable(t *p4.Table, info *pb.TableInfo) error {
	var have, want []string
	for _, k := range info.MatchFields {
		have = append(have, fmt.Sprintf("%d=%s bit<%d> %s", k.Id, k.Name, k.Bitwidth, strings.ToLower(k.MatchType.String())))
	}
	for i, k := range t.Keys {
		want = append(want, fmt.Sprintf("%d=%s bit<%d> %s", i+1, k.Name, k.Expr.Bits(), k.Kind))
	}
	if err := p.checkSignature(t.ID, t.FullName, have, want); err != nil {
		return err
	}
	for _, a := range t.Actions {
		have, want = nil, nil
		for _, param := range p.actions[a.ID].GetParams() {
			have = append(have, fmt.Sprintf("%d=%s bit<%d>", param.Id, param.Name, param.Bitwidth))
		}
		for i, param := range a.Params {
			want = append(want, fmt.Sprintf("%d=%s bit<%d>", i+1, param.Name, param.Width))
		}
		if err := p.checkSignature(a.ID, a.FullName, have, want); err != nil {
			return err
		}
	}
	return nil
}

func (p *Pipeline) checkSignature(id uint32, name string, have, want []string) error {
	if err := p.checkName(id, name); err != nil || slices.Equal(have, want) {
		return err
	}
	return fmt.Errorf("%w: %s takes (%s), not (%s)", ErrMismatch, name, strings.Join(have, ", "), strings.Join(want, ", "))
}

func (p *Pipeline) checkName(id uint32, name string) error {
	switch have, found := p.names[id]; {
	case !found:
		return fmt.Errorf("%w: it lacks %s, id %d", ErrMismatch, name, id)
	case have != name:
		return fmt.Errorf("%w: id %d is %s, not %s", ErrMismatch, id, have, name)
	}
	return nil
}

// checkFile goes by the file's comments, since all our programs count their ids from 1.
func (p *Pipeline) checkFile(f *File) error {
	for _, id := range slices.Sorted(maps.Keys(f.Names)) {
		if err := p.checkName(id, f.Names[id]); err != nil {
			return err
		}
	}
	return p.checkIDs(f.State)
}

func (p *Pipeline) checkIDs(s State) error {
	for _, e := range s {
		t := e.TableEntry
		if t == nil {
			continue
		}
		if _, found := p.names[t.TableId]; !found {
			return fmt.Errorf("%w: it has no table with id %d", ErrMismatch, t.TableId)
		}
		if id := t.Action.GetAction().GetActionId(); p.actions[id] == nil {
			return fmt.Errorf("%w: it has no action with id %d", ErrMismatch, id)
		}
	}
	return nil
}

// isImplicit reports whether a default action is the one that p4c gives a table that names none.
func (p *Pipeline) isImplicit(t *pb.TableEntry) bool {
	id := t.Action.GetAction().GetActionId()
	return id == 0 || p.names[id] == "NoAction" && slices.ContainsFunc(p.table(t.TableId).GetActionRefs(), func(use *pb.TableInfo_Use) bool {
		return use.Id == id && use.Scope == pb.TableInfo_Use_DEFAULT_ONLY
	})
}
