package config

import (
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// External reports whether a service or a callback answers for f while the controller runs.
func (s *Snapshot) External(f *tree.Func) bool { return s.external[f] != nil }

// Externals lists the external functions, by name.
func (s *Snapshot) Externals() []*tree.Func { return slices.SortedFunc(maps.Keys(s.external), byName) }

// ExternalDefinition says who answers for f. It is nil unless f is external.
func (s *Snapshot) ExternalDefinition(f *tree.Func) *tree.Definition { return s.external[f] }

// Foreseeable is nil unless one of funcs is external, and then says that its value is not known ahead of time.
func (s *Snapshot) Foreseeable(funcs ...*tree.Func) error {
	if i := slices.IndexFunc(funcs, s.External); i >= 0 {
		return s.external[funcs[i]].Unknown()
	}
	return nil
}

// checkExternals refuses external functions where the design has a definition, or needs a value before any packet comes.
func (s *Snapshot) checkExternals() (faults diag.List) {
	if len(s.external) == 0 {
		return nil
	}
	roles := slices.Clone(s.level.Roles)
	for _, node := range s.level.Nodes {
		roles = append(roles, node.Role)
	}
	for _, f := range s.Externals() {
		at := s.external[f].Span
		if first := s.level.Definitions[f]; first != nil {
			faults = append(faults, diag.Errorf(at, "defined-twice", "function %s is already defined by the design", f.Name).Notef("first", "%s", first.Span))
		} else if i := slices.IndexFunc(roles, func(r *tree.Role) bool { return slices.Contains(s.Uses(r.Range), f) }); i >= 0 {
			faults = append(faults, diag.Errorf(at, "external-topology", "function %s cannot be external, since it says which instances of %s exist", f.Name, roles[i].Name).
				Notef("used at", "%s", roles[i].Span).Notef("help", "give it rows or an expr"))
		}
	}
	return faults
}

// keepsExternals refuses a change that would have the controller ask someone else, or stop asking.
func (d *draft) keepsExternals(c Change) bool {
	if !d.base.External(c.Func) && (c.Replace == nil || c.Replace.External == nil) {
		return true
	}
	d.faults = append(d.faults, diag.Errorf(c.span(), "external-update", "an update cannot change external function %s, or make a function external", c.Func.Name).
		Notef("help", "change the configuration files, and load them with `coconet serve --reload`"))
	return false
}
