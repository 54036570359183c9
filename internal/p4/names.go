package p4

import (
	"fmt"
	"strings"
)

// reserved has the words of the language, what core.p4 and v1model.p4 declare, and the names that String writes.
var reserved = func() map[string]bool {
	words := map[string]bool{}
	for _, w := range strings.Fields(`
		_ abstract action actions apply bit bool break const continue control default else entries enum error exit extern false for
		header header_union if in inout int key list match_kind out package parser pragma priority return select size state string
		struct switch table this transition true tuple type typedef value_set varbit void accept reject start
		isValid setValid setInvalid defined include
		NoAction packet_in packet_out verify static_assert exact ternary lpm range optional selector
		CounterType MeterType HashAlgorithm CloneType counter direct_counter meter direct_meter register action_profile action_selector
		random digest mark_to_drop hash Checksum16 verify_checksum update_checksum verify_checksum_with_payload update_checksum_with_payload
		clone clone3 clone_preserving_field_list resubmit resubmit_preserving_field_list recirculate recirculate_preserving_field_list
		truncate assert assume log_msg Parser VerifyChecksum Ingress Egress ComputeChecksum Deparser V1Switch PortId_t
		V1MODEL_VERSION V1MODEL_METER_COLOR_GREEN V1MODEL_METER_COLOR_YELLOW V1MODEL_METER_COLOR_RED
		MainIngress MainEgress Parse Keep Deparse main packet hdr meta std ` + HeadersType + " " + MetadataType + " " + StandardType) {
		words[w] = true
	}
	return words
}()

// Scope hands out identifiers that P4 allows, and that hide none of an outer scope. The zero value is the outermost.
type Scope struct {
	outer *Scope
	taken map[string]bool
	below map[string]bool // by the scopes within it
}

// Inner is a new scope within s.
func (s *Scope) Inner() *Scope { return &Scope{outer: s} }

func (s *Scope) free(name string) bool {
	for outer := s; outer != nil; outer = outer.outer {
		if outer.taken[name] {
			return false
		}
	}
	return !reserved[name] && !s.below[name]
}

// Name takes the first of the wishes that is free, or else the last with a number.
func (s *Scope) Name(wishes ...string) string {
	var name string
	for _, wish := range wishes {
		if name = identifier(wish); reserved[name] {
			name += "_"
		}
		if s.free(name) {
			break
		}
	}
	for stem, n := strings.TrimSuffix(name, "_"), 2; !s.free(name); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	mark(&s.taken, name)
	for outer := s.outer; outer != nil; outer = outer.outer {
		mark(&outer.below, name)
	}
	return name
}

func mark(set *map[string]bool, name string) {
	if *set == nil {
		*set = map[string]bool{}
	}
	(*set)[name] = true
}

// identifier keeps letters and digits. A name with two underscores in front might be the preprocessor's.
func identifier(text string) string {
	name := strings.Trim(strings.Map(func(r rune) rune {
		switch {
		case r >= 'a' && r <= 'z', r >= 'A' && r <= 'Z', r >= '0' && r <= '9':
			return r
		case r == ']':
			return -1
		}
		return '_'
	}, text), "_")
	if name == "" || name[0] <= '9' {
		return "x" + name
	}
	return name
}
