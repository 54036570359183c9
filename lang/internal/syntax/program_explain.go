package syntax

import (
	"cmp"
	"slices"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

var (
	programWords = []string{
		"assume", "function", "import", "init", "invariant", "network", "on", "own", "property",
		"relation", "strengthen", "topology", "transition", "typedef", "use", "variable",
	}
	networkWords = []string{"cable", "function", "host", "switch", "unreliable"}
	stepWords    = []string{"assert", "assume", "barrier", "flood", "for", "forward", "if", "insert", "install", "let", "remove", "while"}

	// quantifiers are those of other languages, with ours.
	quantifiers = map[string]string{"forall": "all", "exists": "any"}
)

// explainProgram improves on d for the slips that only programs have, and is nil for any other.
func (r *reader) explainProgram(d *diag.Diagnostic, stop *failure, found *token) *diag.Diagnostic {
	if d.Span != r.at(found) {
		return nil // the declaration breaks off
	}
	expected := func(what string) *diag.Diagnostic { return r.unexpected(found, what) }
	misspelt := func(t *token, words []string) *diag.Diagnostic {
		if word, ok := diag.Suggest(r.at(t).Text(), words); ok && t.kind == parser.CoconetLexerNAME {
			return diag.Errorf(r.at(t), "syntax", "did not expect %s here", r.show(t)).Notef("help", "did you mean `%s`?", word)
		}
		return nil
	}
	switch rule := stop.rule.(type) {
	case *parser.BlockContext:
		if r.startsStep(found) && found.index == int32(r.tokens.at) {
			return r.missingSemicolon(found)
		}
	case *parser.FieldTestContext:
		return expected("`=`").Notef("help", "a match gives each field its value with `=`, as in `{port = 1, dst = h}`")
	case *parser.ProgramDeclContext:
		if rule.GetStart().GetTokenType() == parser.CoconetLexerNETWORK && rule.GetId() != nil && stop.expected == nil || len(rule.GetParts()) > 0 {
			return cmp.Or(misspelt(found, networkWords), expected("a switch, host, cable or function, or `}`"))
		}
	case *parser.StepContext:
		first, before := rule.GetStart().(*token), r.at(r.tokens.get(int(found.index)-1)).Text()
		switch {
		case found.kind == parser.CoconetLexerDEFINE && first.kind == parser.CoconetLexerNAME:
			return expected("`:=`").Notef("help", "`:=` assigns")
		case first == found:
			return expected("a statement")
		case found.kind == parser.CoconetLexerIF && (before == "(" || before == "to"):
			return expected("an expression")
		case r.at(first).Text() == "drop" && found.index == first.index+1:
			return diag.Errorf(r.at(first), "syntax", "`drop` is a port, and not a statement").Notef("help", "write `forward to drop`")
		case first.kind == parser.CoconetLexerFORWARD && stop.expected == nil && !isOperator(r.tokens.get(int(found.index)-1).kind):
			return expected("`to`").Notef("help", "write `forward [PACKET] [at SWITCH] [from PORT] to PORT`")
		}
		return misspelt(first, stepWords)
	}
	return nil
}

// quantifierBefore is our word for a foreign quantifier just before found. That
// reads as a name or a call, so the parser stops only within its first variable.
func (r *reader) quantifierBefore(found *token) string {
	for _, t := range r.tokens.all[max(found.index-3, 0):found.index] {
		if ours, ok := quantifiers[r.at(&t).Text()]; ok {
			return ours
		}
	}
	return ""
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
