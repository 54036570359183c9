package config

import (
	"context"

	"coconet/internal/diag"
	"coconet/internal/forms"
	"coconet/internal/tree"
)

// Load reads configuration files of any form. Functions may be left open. With
// a level below the last, the files may define what a later level defines.
func Load(ctx context.Context, design *tree.Design, level int, paths ...string) (*Snapshot, error) {
	if err := checkLevel(design, level); err != nil {
		return nil, err
	}
	defs, err := forms.Load(ctx, design, level, paths...)
	if err != nil {
		return nil, err
	}
	return New(design, level, defs)
}

// ReadChanges reads an update to s from a document, which can name no other file.
func (s *Snapshot) ReadChanges(ctx context.Context, file *diag.File) ([]Change, error) {
	entries, err := forms.Update(ctx, s.design, s.level.Index, file)
	changes := make([]Change, len(entries))
	for i, e := range entries {
		changes[i] = Change{Func: e.Func, Replace: e.Definition, Upsert: e.Upsert, Delete: e.Delete}
	}
	return changes, err
}

// LoadFile is Load, at the last level, for one file that is at hand.
func LoadFile(ctx context.Context, design *tree.Design, file *diag.File) (*Snapshot, error) {
	defs, err := forms.Read(ctx, design, design.Last().Index, file)
	if err != nil {
		return nil, err
	}
	return New(design, design.Last().Index, defs)
}
