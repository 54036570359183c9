package controller

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/app/run"
	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/project"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// CodeOwned is the code of a configuration that does not suit the program.
const CodeOwned = "owned-function"

// Suits refuses a configuration that the proof of a program does not cover. That proof has
// each write change one entry of one function, and all else stay as it is. p may be nil.
func Suits(p *app.Program, settings project.Settings, s *config.Snapshot) error {
	if p == nil {
		return nil
	}
	var faults diag.List
	isOwned := func(f *tree.Func) bool { return p.StateOf(f) != nil }
	for _, state := range p.State {
		if f := state.Func; state.Owned && owns(settings.Links, f.Name) {
			faults = append(faults, diag.Errorf(state.Span, CodeOwned, "the program owns %s, and a link block has it follow ports", f.Name).
				Notef("help", "remove the block, and change %s in `on link`", f.Name))
		} else if state.Owned && rowsOf(s, f) == nil {
			d := diag.Errorf(state.Span, CodeOwned, "the program owns %s, so the configuration must give it as rows", f.Name)
			if def := s.Written()[f]; def != nil {
				d.Notef("defined", "%s", def.Span)
			}
			faults = append(faults, d.Notef("help", "give it `rows` or `csv`"))
		}
	}
	byName := func(f, g *tree.Func) int { return strings.Compare(f.Name, g.Name) }
	for _, f := range slices.SortedFunc(maps.Keys(s.Written()), byName) {
		if f.Level == tree.ConfigLevel || isOwned(f) {
			continue
		}
		used := s.Uses(&tree.Call{Func: f})
		if i := slices.IndexFunc(used, isOwned); i >= 0 {
			faults = append(faults, diag.Errorf(s.Written()[f].Span, CodeOwned, "function %s depends on %s, which the program owns", f.Name, used[i].Name).
				Notef("cause", "the program's proof takes %s as fixed, and here it would change with %s", f.Name, used[i].Name).
				Notef("help", "define it without %s, or give it rows and have the program own it too", used[i].Name))
		}
	}
	run.Reads(p, p.Definitions, func(at tree.Stmt, f *tree.Func) {
		used := s.Uses(&tree.Call{Func: f})
		if i := slices.IndexFunc(used, s.External); i >= 0 && len(faults) == 0 {
			faults = append(faults, diag.Errorf(at.Span(), "external-function", "this reads %s, which is external, and a handler cannot wait for a service", used[i].Name))
		}
	})
	return faults.Err()
}

// rowsOf is nil unless a push can edit f row by row.
func rowsOf(s *config.Snapshot, f *tree.Func) *table.Table {
	if s.Table(f) == nil || s.Follows(f) {
		return nil
	}
	rows, _ := s.Table(f).Editable(f)
	return rows
}

// documentFor is the update that makes some changes to a configuration that suits the program.
func documentFor(s *config.Snapshot, changes []machine.Change) *diag.File {
	edits := map[string]map[string][]any{}
	for _, c := range changes {
		f, rows, cells, edit := c.Func, rowsOf(s, c.Func), map[string]any{}, "upsert"
		for i, leaf := range tree.LeavesOf(f.Params) {
			cells[leaf.Path] = notation.Value(leaf.Path, leaf.Type, c.Args[i:i+1])
		}
		// A row for just these arguments wins over every other of its priority.
		matching := rows.Fitting(c.Args, slices.Repeat([]bool{true}, len(c.Args)))
		if matching != nil && matching[0].Priority != 0 {
			cells["priority"] = matching[0].Priority
		}
		isWide := func(k tree.Key) bool { return k.Lo != k.Hi }
		if len(matching) == 1 && !slices.ContainsFunc(matching[0].Keys, isWide) && slices.Equal(c.Value, rows.Default()) {
			edit = "delete" // or else the table would only ever grow
		} else {
			cells["value"] = notation.Value(f.Name, f.Result, c.Value)
		}
		if edits[f.Name] == nil {
			edits[f.Name] = map[string][]any{}
		}
		edits[f.Name][edit] = append(edits[f.Name][edit], cells)
	}
	text, _ := json.Marshal(map[string]any{"rdf": edits}) // it holds only strings and numbers
	return &diag.File{Name: "app.json", Text: string(text)}
}
