package wan

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"coconet/internal/studies"
)

func TestReadsUntidyGraphML(t *testing.T) {
	text, err := os.ReadFile("testdata/untidy.graphml")
	if err != nil {
		t.Fatal(err)
	}
	// The node is named in Latin-1, and its edges by a character reference.
	latin := strings.Replace(string(text), "&#227;", "\xe3", 1)
	marked := "\ufeff" + strings.Replace(string(text), "ISO-8859-1", "UTF-8", 1)
	for _, text := range []string{string(text), latin, marked} {
		g, err := ReadGraphML(strings.NewReader(text))
		if want := (studies.Graph{{1, 2}, {0, 2, 3}, {1, 0}, {1}}); err != nil || !reflect.DeepEqual(g, want) {
			t.Errorf("got %v, %v; want %v", g, err, want)
		}
	}
}

func TestRefusesBadGraphML(t *testing.T) {
	graph := func(body string) string { return "<graphml><graph>" + body + "</graph></graphml>" }
	for text, want := range map[string]string{
		"":                 "no <graphml> element",
		"graph [ node ]":   "no <graphml> element",
		"<html/>":          "not GraphML",
		"<graphml><graph>": "not GraphML",
		"<graphml/>":       "0 graphs",

		`<?xml version="1.0" encoding="runes"?><graphml/>`: "UTF-8",

		graph("</graph><graph>"):                             "2 graphs",
		graph(""):                                            "no node",
		graph(`<node/>`):                                     "no id",
		graph(`<node id="a"/><node id="a"/>`):                `two nodes have the id "a"`,
		graph(`<node id="a"><graph/></node>`):                "holds a graph",
		graph(`<node id="a"/><hyperedge/>`):                  "hyperedge",
		graph(`<node id="a"/><edge source="a" target="b"/>`): `"b", which is not a node`,

		graph(`<node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/><edge source="c" target="c"/>`): `no path joins "a" and "c"`,
	} {
		if _, err := ReadGraphML(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestRefusesBadSizes(t *testing.T) {
	pair := studies.Graph{{1}, {0}}
	for _, c := range []struct {
		graph studies.Graph
		size  Size
		want  string
	}{
		{nil, Size{[]int{4}, 1}, "not 0"},
		{make(studies.Graph, 256), Size{[]int{4}, 1}, "not 256"},
		{make(studies.Graph, 2), Size{[]int{4}, 1}, "no path"},
		{pair, Size{[]int{4}, 0}, "one host"},
		{pair, Size{nil, 1}, "0 values of k"},
		{pair, Size{[]int{4, 4, 4}, 1}, "3 values of k"},
		{pair, Size{[]int{4, 3}, 1}, "not 3"},
		{pair, Size{[]int{0}, 1}, "not 0"},
		{pair, Size{[]int{64}, 1}, "not 64"},
	} {
		if _, err := Generate(c.graph, c.size, 1); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", c.size, err, c.want)
		}
	}
	if _, err := Waxman(-1, 1); err == nil {
		t.Error("a negative count of sites was taken")
	}
}
