package flow

import (
	"slices"

	"coconet/internal/wire"
	"coconet/internal/word"
)

// Departure is a frame that leaves a switch.
type Departure struct {
	Port  int
	Parts wire.Parts
}

// packet is a frame inside a switch.
type packet struct {
	wire.Parts
	state [numFields]word.Word // of the fields that no header holds
}

func (p *packet) field(f Field) *word.Word {
	if f < InPort {
		return &p.Fields[f]
	}
	return &p.state[f]
}

func (p *packet) write(to Bits, value word.Word) { to.put(p.field(to.Field), value) }

// ControllerPort stands for the controller in a Departure.
const ControllerPort = -1

func arrived(inPort int, frame *wire.Parts) packet {
	p := packet{Parts: *frame}
	p.state[InPort], p.state[tagged], p.state[fragment] = word.Of(uint64(inPort)), word.Bool(p.Has[wire.VLAN]), word.Bool(p.Fragment)
	return p
}

func (p *packet) meets(m Match) bool {
	return m.cube.Holds(func(f int) word.Word { return *p.field(Field(f)) })
}

// Holds reports whether a frame meets m as it arrives.
func (m Match) Holds(inPort int, frame *wire.Parts) bool {
	p := arrived(inPort, frame)
	return p.meets(m)
}

// Eval runs a frame through the tables. It is the plain meaning of a Switch.
func (s *Switch) Eval(inPort int, frame *wire.Parts) (out []Departure) {
	if s.DropsFragments && frame.Fragment {
		return nil
	}
	p := arrived(inPort, frame)
	var set []Action
	for table := 0; ; {
		rules := s.Tables[table].Rules
		i := slices.IndexFunc(rules, func(r Rule) bool { return p.meets(r.Match) })
		if i < 0 { // a switch is changing, or has no rules yet
			return out
		}
		r := rules[i]
		out, set = s.apply(out, &p, r.Apply), append(set, r.Write...)
		p.state[Metadata] = word.Of(p.state[Metadata].Lo&^r.MetadataMask | r.Metadata)
		if table = r.Goto; table == 0 {
			// The compiler writes a set in the order in which a switch runs it, for each field.
			return s.apply(out, &p, set)
		}
	}
}

func (s *Switch) apply(out []Departure, p *packet, actions []Action) []Departure {
	arrival := int(p.state[InPort].Lo)
	for _, action := range actions {
		switch a := action.(type) {
		case Output:
			if a.Port != arrival {
				out = append(out, Departure{a.Port, p.Parts})
			}
		case ToController:
			out = append(out, Departure{ControllerPort, p.Parts})
		case OutputBack:
			out = append(out, Departure{arrival, p.Parts})
		case ToGroup:
			for _, bucket := range s.group(a.ID).Buckets {
				own := *p
				out = s.apply(out, &own, bucket)
			}
		case PushTag, PopTag:
			_, p.Has[wire.VLAN] = a.(PushTag)
			p.Fields[wire.VLANID], p.Fields[wire.VLANPriority] = word.Word{}, word.Word{}
		case PushLabel:
			p.Has[wire.MPLS], p.Fields[wire.EthType], p.Fields[wire.MPLSBottom] = true, word.Of(wire.TypeMPLS), word.Of(1)
		case PopLabel:
			p.Has[wire.MPLS], p.Fields[wire.EthType] = false, word.Of(uint64(a.EtherType))
			clear(p.Fields[wire.MPLSLabel : wire.MPLSBottom+1])
		case Set:
			p.write(a.To, a.Value)
		case Move:
			p.write(a.To, p.field(a.From.Field).Shr(a.From.Lo))
		}
	}
	return out
}
