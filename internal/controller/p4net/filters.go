package p4net

import (
	"context"
	"reflect"
	"slices"

	"coconet/internal/config"
	"coconet/internal/flowgen"
	"coconet/internal/live"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// filters finds the changes that only open or close filters, and so suit any order of the switches.
// That is a fact about the roles, which package live reads off their OpenFlow rules. So this keeps
// those rules too, for a design in which the two targets treat every packet alike.
type filters struct {
	network *live.Network // nil if it cannot tell
}

func newFilters(design *tree.Design, settings project.Settings) *filters {
	settings.Hardware = nil // no switch has to hold these rules
	own, ownErr := settings.ForP4().Bind(design)
	theirs, err := settings.Bind(design)
	// OpenFlow drops some values of these fields whatever the roles say, so its rules could hide a change.
	if ownErr != nil || err != nil || !reflect.DeepEqual(own, theirs) || own.Labels() || slices.ContainsFunc([]wire.Field{wire.ARPOp, wire.IPv4Proto, wire.IPv6Proto}, own.Has) {
		return &filters{}
	}
	network, err := live.New(design, settings, false)
	if err != nil {
		return &filters{}
	}
	return &filters{network}
}

// verdict is what is known of a change. The zero value knows nothing.
type verdict struct{ change *live.Change }

func (v verdict) anyOrder() bool { return v.change != nil && v.change.FiltersOnly }

func (v verdict) filters() live.Filters {
	if v.change == nil {
		return live.Filters{}
	}
	return v.change.Filters
}

// judge has no error: what OpenFlow cannot express may still be right for P4.
func (f *filters) judge(ctx context.Context, next *config.Snapshot, edits []flowgen.Edit) verdict {
	if f.network == nil {
		return verdict{}
	}
	change, err := f.network.Prepare(ctx, next, edits)
	if err != nil {
		return verdict{}
	}
	return verdict{change}
}

// commit gives up for the rest of the term once the rules have fallen behind.
func (f *filters) commit(v verdict) {
	if v.change == nil {
		f.network = nil
	} else {
		f.network.Commit(v.change)
	}
}
