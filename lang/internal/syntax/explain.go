package syntax

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/antlr4-go/antlr/v4"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

var (
	declarationWords = []string{"assume", "function", "host", "import", "property", "query", "refine", "role", "switch", "typedef"}
	statementWords   = []string{"assume", "filter", "fork", "havoc", "if", "let", "send"}

	// habits are tokens from other languages, with what to write here.
	habits = map[string]string{
		"&&": "write `and`",
		"||": "write `or`",
		"!":  "write `not`",
		"/*": "a comment is `(* ... *)`, or starts with `//`",
		"#":  "a comment is `(* ... *)`, or starts with `//`",
		"/":  "there is no division; a shift or a slice divides by a power of two",
	}
)

func tooDeep(at diag.Span) *diag.Diagnostic {
	return diag.Errorf(at, "too-deep", "this is nested more than %d deep", MaxDepth).
		Notef("help", "move a part of it into a function or a role of its own")
}

// explain words the failure of a rule that began at token `start`.
func (r *reader) explain(stop *failure, start int) *diag.Diagnostic {
	if stop.known != nil {
		return stop.known
	}
	found, wanted := r.tokens.get(r.tokens.furthest), ""
	switch before := r.tokens.get(r.tokens.furthest - 1); {
	case r.tokens.furthest == r.tokens.at:
		wanted = r.wanted(stop)
	case isOperator(before.kind):
		wanted = "an expression"
	}
	d := r.unexpected(found, wanted)
	if len(d.Notes) > 0 || d.Code != "syntax" {
		return d
	}
	if i := int(found.index); r.startsLine(found.start) && r.surelyStartsDeclaration(i) {
		d.Span = r.justBefore(found) // the fault is where the last declaration breaks off
	}
	if r.program {
		if better := r.explainProgram(d, stop, found); better != nil {
			return better
		}
	}
	_, inStatement := stop.rule.(*parser.StatementContext)
	switch {
	case isReserved(found.kind) && wanted == "a name" && d.Span == r.at(found):
		d.Notef("help", "`%s` is a reserved word", r.at(found).Text())
	case found.kind == parser.CoconetLexerDEFINE && wanted == "`:=`":
		d.Notef("help", "`:=` assigns")
	case found.kind == parser.CoconetLexerDEFINE && r.tokens.get(int(found.index)-2).kind == parser.CoconetLexerLET:
		d.Notef("help", "a variable's type comes first, as in `let bool b = true`")
	case found.kind == parser.CoconetLexerDEFINE:
		d.Notef("help", "`==` compares")
	case found.kind == parser.CoconetLexerELSE && r.tokens.get(int(found.index)-1).kind == parser.CoconetLexerSEMICOLON:
		d.Notef("help", "remove the `;` before `else`; several statements need braces")
	case inStatement && wanted == "`:=`":
		if word, ok := diag.Suggest(r.at(stop.rule.GetStart()).Text(), statementWords); ok {
			d.Notef("help", "did you mean `%s`?", word)
		}
	case inStatement && (wanted == "`}`" || wanted == "`)`") && r.startsStatement(found):
		return r.missingSemicolon(found)
	case wanted == "`default`":
		d.Notef("help", "a case ends with `default: VALUE`")
	case r.tokens.get(start).kind == parser.CoconetLexerASSUME && r.tokens.furthest-start <= 4:
		d.Notef("help", "an assumption lists its variables first, as in `assume (IP4 a) ...` or `assume () ...`")
	}
	return d
}

// wanted says what would have let the rule go on. It is empty if there is no short answer.
func (r *reader) wanted(stop *failure) string {
	switch stop.rule.(type) {
	case *parser.NameContext:
		return "a name"
	case *parser.OperandContext:
		return "an expression"
	case *parser.ConstantContext:
		return "the end of the value"
	}
	if stop.expected != nil {
		return r.list(stop.expected)
	}
	switch rule := stop.rule.(type) {
	case *parser.CompoundContext:
		if len(rule.GetBound()) > 0 && r.program {
			return "`:`"
		} else if len(rule.GetBound()) > 0 {
			return "`in`"
		}
	case *parser.TypeExprContext:
		return "a type"
	case *parser.StatementContext:
		return "a statement"
	case *parser.NodeDeclContext:
		return "a list of ports, as in `((In, Out))`"
	case *parser.PropertyDeclContext:
		return "`reaches` or `never reaches`"
	case *parser.ElementContext:
		return "an expression"
	}
	return ""
}

func (r *reader) list(kinds *antlr.IntervalSet) string {
	literals := parser.CoconetParserParserStaticData.LiteralNames
	var words []string
	for _, interval := range kinds.GetIntervals() {
		for kind := interval.Start; kind < interval.Stop; kind++ {
			switch {
			case kind == parser.CoconetLexerNUMBER:
				words = append(words, "a number")
			case kind == parser.CoconetLexerSTRING:
				words = append(words, "a file name in double quotes")
			case kind > 0 && kind < len(literals) && literals[kind] != "":
				words = append(words, "`"+strings.Trim(literals[kind], "'")+"`")
			}
		}
	}
	return strings.Join(words, " or ")
}

func (r *reader) unexpected(found *token, wanted string) *diag.Diagnostic {
	at := r.at(found)
	text := at.Text()
	var d *diag.Diagnostic
	switch shown := r.show(found); {
	case found.kind != parser.CoconetLexerSTRAY && wanted != "":
		d = diag.Errorf(at, "syntax", "expected %s, found %s", wanted, shown)
	case found.kind != parser.CoconetLexerSTRAY:
		d = diag.Errorf(at, "syntax", "did not expect %s here", shown)
	case text == "(*":
		d = diag.Errorf(at, "unclosed", "this comment is never closed").Notef("help", "comments nest: each `(*` needs its `*)`")
	case text == `"`:
		d = diag.Errorf(at, "unclosed", "these quotes are not closed on their line")
	case strings.Contains("([{", text):
		d = tooDeep(at)
	case text[0] >= utf8.RuneSelf || text[0] < ' ' || text[0] == 0x7f:
		char, size := utf8.DecodeRuneInString(r.file.Text[at.Start:])
		at.End = at.Start + int32(size)
		d = diag.Errorf(at, "bad-character", "the character %#U may stand only in a comment", char)
	default:
		d = diag.Errorf(at, "bad-character", "%s is not part of the language", shown)
	}
	if help, ok := habits[text]; ok {
		d.Notef("help", "%s", help)
	} else if word := r.quantifierBefore(found); word != "" && r.program {
		d.Notef("help", "write `%s`, as in `%[1]s(Host h: CONDITION)`", word)
	} else if found.kind == parser.CoconetLexerIF && wanted == "an expression" {
		d.Notef("help", "`if` is a statement; a value is chosen with `case { CONDITION: VALUE; default: VALUE }`")
	}
	return d
}

func (r *reader) show(t *token) string {
	if t.kind == antlr.TokenEOF {
		return "the end of the text"
	}
	return fmt.Sprintf("`%.40s`", r.at(t).Text())
}

// leftOver explains a token that neither continues `last` nor starts a declaration.
func (r *reader) leftOver(found *token, last Decl) *diag.Diagnostic {
	word, near := diag.Suggest(r.at(found).Text(), declarationWords)
	_, afterRole := last.(*Role)
	if afterRole && r.startsStatement(found) {
		return r.missingSemicolon(found)
	}
	wanted := "a declaration"
	if last != nil && !r.startsLine(found.start) {
		wanted = ""
	}
	d := r.unexpected(found, wanted)
	switch {
	case near && isName(found.kind):
		d.Notef("help", "did you mean `%s`?", word)
	case found.kind == parser.CoconetLexerELSE:
		d.Notef("help", "one statement stands between `then` and `else`, with no `;`; several need braces")
	case found.kind == parser.CoconetLexerDEFINE:
		d.Notef("help", "`==` compares")
	}
	return d
}

func (r *reader) startsStatement(t *token) bool {
	switch t.kind {
	case parser.CoconetLexerFILTER, parser.CoconetLexerLET, parser.CoconetLexerHAVOC, parser.CoconetLexerIF,
		parser.CoconetLexerSEND, parser.CoconetLexerQUESTION, parser.CoconetLexerFORK, parser.CoconetLexerASSUME:
		return true
	}
	next := r.tokens.get(int(t.index) + 1).kind
	return isName(t.kind) && (next == parser.CoconetLexerDOT || next == parser.CoconetLexerASSIGN)
}

// justBefore is the end of the token before t.
func (r *reader) justBefore(t *token) diag.Span {
	end := r.tokens.get(int(t.index) - 1).end
	return diag.Span{File: r.file, Start: end, End: end}
}

func (r *reader) missingSemicolon(found *token) *diag.Diagnostic {
	return diag.Errorf(r.justBefore(found), "syntax", "expected `;` before %s", r.show(found))
}

func (r *reader) unclosed(block *Refine, found *token) *diag.Diagnostic {
	return diag.Errorf(block.Head, "unclosed", "this refine block is never closed").
		Notef("help", "a `}` is missing before %s, at %s", r.show(found), r.at(found))
}

func isReserved(kind int32) bool {
	return parser.CoconetLexerAND <= kind && kind <= parser.CoconetLexerUINT
}

func isOperator(kind int32) bool {
	return parser.CoconetLexerSTAR <= kind && kind <= parser.CoconetLexerIMPLIES
}
