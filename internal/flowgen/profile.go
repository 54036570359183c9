package flowgen

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/flow"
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
		// The tables that send come last and cannot be spared, so the blame is on the last lookup that pushes them out.
		last := len(t.Stages) - 1
		for last > 0 && !t.Stages[last].IsLookup() {
			last--
		}
		d := diag.Errorf(t.Stages[last].At, "too-many-tables", "the switch needs %d tables, and its budget is %d", len(t.out.Tables), budget).
			Notef("lookup", "%s", t.Stages[last].Title)
		for number, table := range t.out.Tables {
			d.Notef("table", "%d: %s", number, table.Title)
		}
		return d.Notef("help", "the profile %s needs one table, and more rules", project.SingleTable)
	}
	return nil
}
