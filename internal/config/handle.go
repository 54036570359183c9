package config

// Handle hides a Snapshot inside an exported type: rdf.Config is a Handle.
type Handle struct{ snapshot *Snapshot }

// Wrap hides s.
func Wrap(s *Snapshot) *Handle { return &Handle{s} }

// Unwrap undoes Wrap.
func Unwrap(h *Handle) *Snapshot { return h.snapshot }
