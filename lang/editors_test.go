package lang

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestEditorsKnowEveryKeyword(t *testing.T) {
	keywords := regexp.MustCompile(`(?m)^[A-Z]+ *: '([a-z]+)';`).FindAllSubmatch(contents(t, "CoconetLexer.g4"), -1)
	if len(keywords) == 0 {
		t.Fatal("found no keyword in the lexer's grammar")
	}
	var textMateRules, vimRules []string
	for _, language := range []string{"coconet", "coconetctl"} {
		var grammar any
		if err := json.Unmarshal(contents(t, "../editors/vscode/syntaxes/"+language+".tmLanguage.json"), &grammar); err != nil {
			t.Fatal(err)
		}
		textMateRules = append(textMateRules, matchRules(grammar)...)
		vim := string(contents(t, "../editors/vim/syntax/"+language+".vim"))
		vimRules = append(vimRules, regexp.MustCompile(`(?m)^syntax (keyword|match) .*`).FindAllString(vim, -1)...)
	}
	// A word that a rule only looks ahead to gets no colour from that rule.
	noise := regexp.MustCompile(`\\ze.*|\(\?!\(\?:[a-z|]+\)|\(\?=\\s\+[a-z]+|\\[a-z]`)
	for editor, rules := range map[string][]string{"TextMate": textMateRules, "Vim": vimRules} {
		words := regexp.MustCompile(`\w+`).FindAllString(noise.ReplaceAllString(strings.Join(rules, "\n"), " "), -1)
		for _, keyword := range keywords {
			if !slices.Contains(words, string(keyword[1])) {
				t.Errorf("the %s grammar lacks %s", editor, keyword[1])
			}
		}
	}
}

// matchRules are the patterns anywhere in a TextMate grammar.
func matchRules(part any) (rules []string) {
	switch part := part.(type) {
	case []any:
		for _, item := range part {
			rules = append(rules, matchRules(item)...)
		}
	case map[string]any:
		if pattern, ok := part["match"].(string); ok {
			return []string{pattern}
		}
		for _, member := range part {
			rules = append(rules, matchRules(member)...)
		}
	}
	return rules
}
