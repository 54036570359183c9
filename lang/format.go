package lang

import "coconet/lang/internal/format"

// Format gives a design, a .ccn configuration or a .ctl program its canonical layout,
// in the encoding and line ends that it has. It reads no imports and checks no types,
// but text with a syntax error is refused. Messages use the name.
func Format(name string, src []byte) ([]byte, error) { return format.Source(name, src) }
