// Package rdf gives values to a design's run-time defined functions, those that
// it leaves open. A design and configuration files go in; a Config comes out,
// which can be checked against the design's assumptions and then compiled.
package rdf

import (
	"context"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang"
)

// Config is a design with a configuration. It never changes, and is safe for concurrent use.
type Config config.Handle

// Load reads configuration files for a design: .ccn, HCL, JSON or CSV. A design that
// defines all its functions needs none. Load does not check the assumptions: Validate does.
func Load(ctx context.Context, design *lang.Design, paths ...string) (*Config, error) {
	d := tree.Unwrap((*tree.Handle)(design))
	snapshot, err := config.Load(ctx, d, d.Last().Index, paths...)
	if err != nil {
		return nil, err
	}
	return (*Config)(config.Wrap(snapshot)), nil
}

// Validate returns nil only if every function that the design uses is defined,
// and every assumption holds for all values of its variables. Otherwise the
// error names each assumption that fails, with values and rows that break it.
func (c *Config) Validate(ctx context.Context) error {
	report, err := config.Unwrap((*config.Handle)(c)).Validate(ctx, config.Options{})
	if err != nil {
		return err
	}
	return report.Err()
}

// Update applies a JSON or HCL document of upserts, deletes and replacements, all
// or none, and leaves c as it is. Messages call the document by name. It returns a
// valid Config and the names of the functions that the document changed, or else
// an error as Validate does. Once c is known to be valid, only what reads a
// changed row is checked again.
func (c *Config) Update(ctx context.Context, name string, document []byte) (next *Config, changed []string, err error) {
	snapshot := config.Unwrap((*config.Handle)(c))
	file, err := diag.Decode(name, document)
	if err != nil {
		return nil, nil, err
	}
	changes, err := snapshot.ReadChanges(ctx, file)
	if err != nil {
		return nil, nil, err
	}
	snapshot, delta, report, err := snapshot.Update(ctx, changes)
	if err != nil {
		return nil, nil, err
	}
	if snapshot == nil {
		return nil, nil, report.Err()
	}
	for _, f := range delta.Changed {
		changed = append(changed, f.Name)
	}
	return (*Config)(config.Wrap(snapshot)), changed, nil
}
