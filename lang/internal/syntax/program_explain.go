package syntax

import (
	"slices"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

var (
	programWords = []string{
		"function", "import", "init", "invariant", "network", "on", "own", "property",
		"relation", "topology", "transition", "typedef", "use", "variable",
	}
	stepWords = []string{"assert", "assume", "barrier", "flood", "for", "forward", "if", "insert", "install", "let", "remove", "while"}
)

// explainProgram improves on d for the slips that only programs have, and is nil for any other.
func (r *reader) explainProgram(d *diag.Diagnostic, stop *failure, found *token) *diag.Diagnostic {
	if _, inBlock := stop.rule.(*parser.BlockContext); inBlock && d.Span == r.at(found) && r.startsStep(found) {
		return r.missingSemicolon(found)
	}
	return nil
}

func (r *reader) startsStep(t *token) bool {
	next := r.tokens.get(int(t.index) + 1).kind
	return slices.Contains(stepWords, r.at(t).Text()) || isName(t.kind) && (next == parser.CoconetLexerASSIGN || r.startsLine(t.start))
}

// leftOverInProgram explains a token that neither continues a declaration nor starts one.
func (r *reader) leftOverInProgram(found *token) *diag.Diagnostic {
	text, wanted := r.at(found).Text(), ""
	if r.startsLine(found.start) {
		wanted = "a declaration"
	}
	d := r.unexpected(found, wanted)
	switch word, near := diag.Suggest(text, programWords); {
	case slices.Contains(stepWords, text):
		d.Notef("help", "a statement stands in a handler, or in `init`")
	case text == "switch" || text == "host" || text == "cable":
		d.Notef("help", "switches, hosts and cables stand in `network NAME { ... }`")
	case slices.Contains(declarationWords, text):
		d.Notef("help", "`%s` belongs in a design, and this is a controller program", text)
	case near && isName(found.kind):
		d.Notef("help", "did you mean `%s`?", word)
	case found.kind == parser.CoconetLexerDEFINE:
		d.Notef("help", "`==` compares")
	}
	return d
}
