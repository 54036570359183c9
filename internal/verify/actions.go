package verify

import (
	"slices"

	"coconet/internal/wire"
)

func (a *arrival) get(f *frame, field *field) vector {
	v := f[field.parts[0]]
	for _, part := range field.parts[1:] {
		if field.isTag() {
			v = slices.Concat(v, f[part])
		} else {
			v = zip(v, f[part], a.or)
		}
	}
	return v
}

// reaches is the condition that a switch finds a field in f.
func (a *arrival) reaches(f *frame, field *field) bit {
	headers := field.headers()
	found := bitOf(headers == nil)
	for _, h := range headers {
		found = a.or(found, a.shows(f, h))
	}
	return found
}

// region is the packets in both of two sets. Most actions never need the two joined.
type region struct{ reach, hit bit }

func (r *ruleRun) within(where region, cond bit) bit {
	return r.and(r.and(where.hit, cond), where.reach)
}

// perform runs a list of actions on f, for the packets of a region.
func (r *ruleRun) perform(where region, f *frame, actions []action) {
	for _, a := range actions {
		need := func(cond bit, lack string) {
			if bad := r.within(where, cond.not()); bad != no {
				r.fail(bad, "runs %s on a frame that %s", a.text, lack)
			}
		}
		switch a.kind {
		case output:
			r.send(r.within(where, yes), a.number, *f)
		case toGroup:
			g := r.program.groups[a.number]
			r.note(where, g.line)
			for _, bucket := range g.buckets {
				own := *f
				// A bucket is an action set.
				for k := range output + 1 {
					r.perform(where, &own, ofKind(bucket, k))
				}
			}
		case pushTag:
			need(f[tagged][0].not(), "has a tag")
			f[tagged] = vector{yes}
		case popTag:
			need(f[tagged][0], "has no tag")
			f.clear(tagged, serviceTag, wire.VLANID, wire.VLANPriority)
		case pushLabel:
			need(f[labelled][0].not(), "has a label")
			// Switches differ on what they put in a new label.
			fresh := r.variables(forkVariables, labelVariables)
			f[wire.MPLSLabel], f[wire.MPLSClass], f[labelTTL] = fresh[:20], fresh[20:23], fresh[23:]
			f[labelled], f[wire.MPLSBottom], f[wire.EthType] = vector{yes}, vector{yes}, number(wire.TypeMPLS, 16)
		case popLabel:
			need(r.and(f[wire.MPLSBottom][0], bitOf(r.binding.Labels() && a.number == int(r.binding.CarriedType()))), "is not known to have that under a lone label")
			f.clear(labelled, labelTTL, wire.MPLSLabel, wire.MPLSClass, wire.MPLSBottom)
			f[wire.EthType] = number(uint64(a.number), 16)
		case set:
			r.set(f, a, need)
		}
	}
}

func (f *frame) clear(parts ...wire.Field) {
	for _, part := range parts {
		f[part] = make(vector, widthOf(part))
	}
}

func (r *ruleRun) set(f *frame, a action, need func(cond bit, lack string)) {
	value, to := a.value, a.to.field
	if a.from.field != nil {
		need(r.reaches(f, a.from.field), "lacks the source")
		value = r.get(f, a.from.field)[a.from.lo:][:a.from.width]
	}
	written := func(old vector) vector {
		now := slices.Clone(old)
		for i, b := range value {
			if a.mask.Bit(i) {
				now[a.to.lo+i] = b
			}
		}
		return now
	}
	need(r.reaches(f, to), "lacks the field")
	if to.isTag() {
		need(f[tagged][0], "has no tag")
		now := written(r.get(f, vlanTCI))
		f[wire.VLANID], f[wire.VLANPriority] = now[:12], now[13:]
		return
	}
	for _, part := range to.parts {
		takes := yes
		if part < wire.NumFields {
			// Open vSwitch ignores a write to an IP header whose protocol is 0.
			takes = r.and(r.shows(f, part.Header()), r.lacksProtocol(f, part.Header()).not())
		}
		f[part] = r.choose(takes, written(f[part]), f[part])
	}
	if to.parts[0] == wire.ARPOp {
		need(r.is(f[wire.ARPOp][arpOpBits:], 0), "would get an operation above 255")
	}
}

// send adds a copy. A switch ignores an output to the arrival port by its number.
func (r *ruleRun) send(cond bit, port int, f frame) {
	if port != back {
		r.emit(&r.sent, r.and(cond, r.at(port).not()), port, &f)
		return
	}
	for _, p := range r.node.Ports {
		r.emit(&r.sent, r.and(cond, r.at(p.Number)), p.Number, &f)
		cond = r.and(cond, r.at(p.Number).not())
	}
	r.fail(cond, "sends a frame back out of a port that the design lacks")
}
