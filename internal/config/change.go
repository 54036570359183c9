package config

import "coconet/internal/tree"

// Change is what one update does to one function: it replaces it, or else edits its rows.
type Change struct {
	Func    *tree.Func
	Replace *tree.Definition
	Upsert  []tree.Row // each takes the place of the row with the same keys and priority, if there is one
	Delete  []tree.Row // only the keys, the priority and the span count
}
