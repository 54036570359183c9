package flowgen

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/pipeline"
	"coconet/internal/project"
)

func (t *translator) lacking(at diag.Span, what string) error {
	return diag.Errorf(at, "needs-extension", "a switch with the profile %s cannot %s, which a packet that comes this way needs", t.hardware.Profile, what).
		Notef("help", "give %s the profile %s, or take the value from a function of the configuration", t.Node.Decl.Role.Name, project.OpenVSwitch)
}

// fit makes the tables suit the profile, and holds them to the budgets.
func (t *translator) fit() (err error) {
	largest := slices.MaxFunc(t.out.Tables, func(a, b flow.Table) int { return len(a.Rules) - len(b.Rules) })
	culprit := &largest
	single := t.hardware.Profile == project.SingleTable
	if t.standard {
		if at, what := t.out.Extension(); what != "" && (!single || what != flow.UsesRegisters) {
			return t.lacking(at, what)
		}
	}
	if single {
		if t.out, culprit, err = t.out.Fused(t.hardware.MaxRules); err != nil {
			return err
		}
	}
	t.out.DropUnusedGroups()
	if budget := t.hardware.MaxRules; budget > 0 && t.out.Len() > budget {
		return diag.Errorf(culprit.At, "too-many-rules", "the switch needs %d rules, and its budget is %d", t.out.Len(), budget).
			Notef("lookup", "%s, with %d rules of its own", culprit.Title, len(culprit.Rules))
	}
	if budget := t.hardware.MaxTables; budget > 0 && len(t.out.Tables) > budget {
		// The tables that send cannot be spared, so the blame is on the last call of a function that pushes them out.
		blamed := t.Stages[len(t.Stages)-1]
		for _, stage := range t.Stages {
			if stage.IsLookup() && (!blamed.IsLookup() || slices.ContainsFunc(stage.Rules, readsRow)) {
				blamed = stage
			}
		}
		d := diag.Errorf(blamed.At, "too-many-tables", "the switch needs %d tables, and its budget is %d", len(t.out.Tables), budget).
			Notef("lookup", "%s", blamed.Title)
		for number, table := range t.out.Tables {
			d.Notef("table", "%d: %s", number, table.Title)
		}
		return d.Notef("help", "raise max_tables, or use the profile %s, which multiplies the lookups out", project.SingleTable)
	}
	return nil
}

func readsRow(r diagram.Rule[*pipeline.Effect]) bool { return r.Row.File != nil }
