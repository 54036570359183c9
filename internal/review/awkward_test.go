package review

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"coconet/internal/flowgen"
	"coconet/internal/mininet"
	"coconet/internal/p4gen"
	"coconet/internal/picture"
	"coconet/internal/report"
)

// Text that means something in one of the formats that coconet writes.
const (
	awkwardComment = `</script></pre><img src=x><i> ]]> <!-- &amp; "' """ {{.}} */ $(x) \`
	awkwardStem    = "<img src=x><i>\"'&amp; ]]> $(x) `x` {{.}} %s \\\nactions=drop\n#include"
	awkwardPin     = "7--étage.网"
)

// code is the lines of a file without their comments.
func code(text []byte, comment string) (lines []string) {
	for line := range strings.Lines(strings.NewReplacer("\\\n", "", "\r", "\n").Replace(string(text))) {
		if line, _, _ = strings.Cut(line, comment); strings.TrimSpace(line) != "" {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

// outline is the names of a document's elements and attributes, and apart from them all of its text.
type outline struct {
	names []string
	text  string
}

func htmlOutline(page []byte) (o outline) {
	for n := range must(html.Parse(bytes.NewReader(page))).Descendants() {
		if n.Type == html.TextNode {
			o.text += n.Data
			continue
		}
		o.names = append(o.names, n.Data)
		for _, a := range n.Attr {
			o.names = append(o.names, a.Key)
		}
	}
	return o
}

func xmlOutline(text []byte) (o outline) {
	for decoder := xml.NewDecoder(bytes.NewReader(text)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return o
		}
		switch token := must(token, err).(type) {
		case xml.CharData:
			o.text += string(token)
		case xml.StartElement:
			o.names = append(o.names, token.Name.Local)
			for _, a := range token.Attr {
				o.names, o.text = append(o.names, a.Name.Local), o.text+a.Value
			}
		}
	}
}

// outputs is all that coconet writes about a design, as its readers would take it apart.
func outputs(t *testing.T, s star) map[string]outline {
	in := must(s.load(t))
	c := in.Configuration
	flows, programs := must(flowgen.Compile(t.Context(), c.Snapshot, c.Settings, nil)), must(p4gen.Compile(t.Context(), c.Snapshot, c.Settings, nil))
	run := report.Run{Design: in.Design.Files[0].Name, Diagnostics: diagnostics(in.Proofs.Err())}
	var junit bytes.Buffer
	if err := report.JUnit(&junit, run); err != nil {
		t.Fatal(err)
	}
	p4 := must(programs.Files())
	all := map[string]outline{
		"HTML": htmlOutline(must(Page(t.Context(), in))), "SVG": xmlOutline(picture.SVG(flows.Topology)), "JUnit": xmlOutline(junit.Bytes()),
		"flows":    {code(flows.Switches[0].Flows, "#"), string(flows.Switches[0].Flows)},
		"P4":       {code(p4["Star.p4"], "//"), string(p4["Star.p4"])},
		"commands": {code(p4[s.pin+".commands"], "#"), ""},
	}
	through := func(input []byte, program string, args ...string) []byte {
		if _, err := exec.LookPath(program); err != nil {
			t.Logf("%s is not installed, so its format is not checked", program)
			return nil
		}
		cmd := exec.CommandContext(t.Context(), program, args...)
		cmd.Stdin = bytes.NewReader(input)
		return must(cmd.Output())
	}
	if svg := through(picture.DOT(flows.Topology), "dot", "-Tsvg"); svg != nil {
		all["DOT"] = xmlOutline(svg)
	}
	const walk = `import ast, sys
nodes = list(ast.walk(ast.parse(sys.stdin.buffer.read())))
sys.stdout.buffer.write((" ".join(type(n).__name__ for n in nodes) + "\n" + " ".join(str(n.value) for n in nodes if isinstance(n, ast.Constant))).encode())`
	if syntax := through(must(mininet.Script(flows.Topology)), "python3", "-c", walk); syntax != nil {
		names, text, _ := strings.Cut(string(syntax), "\n")
		all["Mininet"] = outline{strings.Fields(names), text}
	}
	return all
}

// Awkward names and comments must change the text of each output, and nothing of its structure.
func TestAwkwardTextStaysText(t *testing.T) {
	plain := outputs(t, star{stem: "star", comment: "plain", pin: "sw", slip: true, hosts: 3})
	awkward := outputs(t, star{stem: awkwardStem, comment: awkwardComment, pin: awkwardPin, slip: true, hosts: 3})
	oneLine := strings.ReplaceAll(awkwardStem, "\n", " ")
	shows := map[string][]string{
		"HTML": {awkwardStem, awkwardComment, awkwardPin}, "JUnit": {awkwardStem}, "flows": {oneLine}, "P4": {oneLine},
		"SVG": {awkwardPin}, "DOT": {awkwardPin}, "Mininet": {awkwardPin},
	}
	for format, got := range awkward {
		if want := plain[format].names; len(want) == 0 || !slices.Equal(got.names, want) {
			t.Errorf("%s has another structure:\n%q\nwant\n%q", format, got.names, want)
		}
		for _, text := range shows[format] {
			if !strings.Contains(got.text, text) {
				t.Errorf("%s lacks the text %q", format, text)
			}
		}
	}
	// A node's name also names its files and reaches commands, so it is limited and not escaped.
	for _, pin := range []string{`a"b`, "a<b", "a b", "a\nb", `a\`, "../a", "-a", "a;b", "a$b"} {
		if _, err := (star{stem: "star", pin: pin, hosts: 1}).load(t); err == nil {
			t.Errorf("a switch may be named %q", pin)
		}
	}
}
