package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/textproto"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"go.lsp.dev/protocol"
)

const (
	editedTop = `typedef uint<8> ID
typedef struct { ID src, ID dst } Addresses
typedef struct { Addresses ip, uint<4> tag } Packet

// Whether a host is plugged in.
function isHost(ID id): bool

role A[ID a] = filter isHost(pkt.ip.dst); send Sink[pkt.ip.dst]
role B[ID b] = send Sink[b]
role Sink[ID s] = filter false
import "levels/one.ccn"
`
	editedLevel = `refine A, B {
  role A[ID own] = (* é😀 *) let ID to = pkt.ip.dst; filter isHost(to); send Sink[to]
  role B[ID b] = filter true; send Sink[b]
}
`
	editedConfig  = "function isHost(ID id): bool = id < 9\n"
	editedProject = "version = 1\ndesign = \"top.ccn\"\nconfig = [\"hosts.ccn\"]\n"
)

// editedFolder has a design of two files, in a folder whose name a URI must escape.
func editedFolder(t testing.TB) string {
	dir := filepath.Join(t.TempDir(), "my net")
	for name, text := range map[string]string{"top.ccn": editedTop, "levels/one.ccn": editedLevel, "hosts.ccn": editedConfig} {
		saveByRename(t, dir, name, text)
	}
	return dir
}

func saveByRename(t testing.TB, dir, name, text string) {
	path := filepath.Join(dir, name)
	mustDo(t, os.MkdirAll(filepath.Dir(path), 0o755))
	mustDo(t, os.WriteFile(path+"~", []byte(text), 0o644))
	mustDo(t, os.Rename(path+"~", path))
}

func mustDo(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// launch starts the command, which TestMain has put on the path. It is killed if the test hangs.
func launch(t testing.TB, dir string, args ...string) (*exec.Cmd, io.WriteCloser, *bufio.Reader) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	cmd := exec.CommandContext(ctx, "coconet", args...)
	cmd.Dir, cmd.Stderr = dir, t.Output()
	cmd.Env = append(os.Environ(), "HOME="+t.TempDir(), "XDG_CACHE_HOME="+t.TempDir(), "TMPDIR="+t.TempDir())
	in, err := cmd.StdinPipe()
	mustDo(t, err)
	out, err := cmd.StdoutPipe()
	mustDo(t, err)
	mustDo(t, cmd.Start())
	t.Cleanup(func() { cancel(); _ = cmd.Wait() })
	return cmd, in, bufio.NewReader(out)
}

type editor struct {
	testing.TB
	dir      string
	cmd      *exec.Cmd
	in       io.WriteCloser
	out      *bufio.Reader
	texts    map[string]string
	versions map[string]uint32
	shown    map[protocol.DocumentURI]protocol.PublishDiagnosticsParams
}

type editorMessage struct {
	Method         string
	Params, Result json.RawMessage
	Error          *struct{ Code int }
}

func newEditor(t testing.TB, dir string) *editor {
	e := &editor{TB: t, dir: dir, texts: map[string]string{}, versions: map[string]uint32{}, shown: map[protocol.DocumentURI]protocol.PublishDiagnosticsParams{}}
	e.cmd, e.in, e.out = launch(t, t.TempDir(), "lsp", "--stdio")
	var result protocol.InitializeResult
	if e.call("initialize", map[string]any{}, &result); result.Capabilities.HoverProvider != true {
		t.Fatalf("capabilities: %+v", result)
	}
	return e
}

func (e *editor) uri(name string) protocol.DocumentURI {
	return protocol.DocumentURI((&url.URL{Scheme: "file", Path: filepath.Join(e.dir, name)}).String())
}

func (e *editor) raw(body string) { fmt.Fprintf(e.in, "Content-Length: %d\r\n\r\n%s", len(body), body) }

func (e *editor) send(message map[string]any) {
	message["jsonrpc"] = "2.0"
	body, err := json.Marshal(message)
	mustDo(e, err)
	e.raw(string(body))
}

func (e *editor) next() (m editorMessage) {
	e.Helper()
	header, err := textproto.NewReader(e.out).ReadMIMEHeader()
	if err != nil {
		e.Fatalf("%v, with these shown: %+v", err, e.shown)
	}
	length, err := strconv.Atoi(header.Get("Content-Length"))
	mustDo(e, err)
	body := make([]byte, length)
	_, err = io.ReadFull(e.out, body)
	mustDo(e, err)
	mustDo(e, json.Unmarshal(body, &m))
	if m.Method == "textDocument/publishDiagnostics" {
		var p protocol.PublishDiagnosticsParams
		mustDo(e, json.Unmarshal(m.Params, &p))
		e.shown[p.URI] = p
	}
	return m
}

func (e *editor) response() editorMessage {
	for {
		if m := e.next(); m.Method == "" {
			return m
		}
	}
}

func (e *editor) call(method string, params, result any) {
	e.Helper()
	e.send(map[string]any{"id": 1, "method": method, "params": params})
	mustDo(e, json.Unmarshal(e.response().Result, result))
}

func (e *editor) tell(method, name string) {
	e.send(map[string]any{"method": "textDocument/" + method, "params": map[string]any{"textDocument": map[string]any{"uri": e.uri(name)}}})
}

// edit opens or changes a buffer, and returns the first diagnostics for its new text.
func (e *editor) edit(name, text string) []protocol.Diagnostic {
	e.Helper()
	e.texts[name] = text
	e.versions[name]++
	doc := map[string]any{"uri": e.uri(name), "version": e.versions[name]}
	if e.versions[name] == 1 {
		doc["text"] = text
		e.send(map[string]any{"method": "textDocument/didOpen", "params": map[string]any{"textDocument": doc}})
	} else {
		e.send(map[string]any{"method": "textDocument/didChange", "params": map[string]any{"textDocument": doc, "contentChanges": []any{map[string]any{"text": text}}}})
	}
	for e.shown[e.uri(name)].Version != e.versions[name] {
		e.next()
	}
	return e.shown[e.uri(name)].Diagnostics
}

// await waits until the messages on a file hold the text, or are none if it is empty.
func (e *editor) await(name, text string) {
	e.Helper()
	for {
		list := e.shown[e.uri(name)].Diagnostics
		if text == "" && len(list) == 0 || text != "" && slices.ContainsFunc(list, func(d protocol.Diagnostic) bool { return strings.Contains(d.Message, text) }) {
			return
		}
		e.next()
	}
}

// placeOf is the position of the ^ in a piece of text.
func placeOf(text, piece string) protocol.Position {
	lines := strings.Split(text[:strings.Index(text, strings.Replace(piece, "^", "", 1))+strings.Index(piece, "^")], "\n")
	return protocol.Position{Line: uint32(len(lines) - 1), Character: uint32(len(utf16.Encode([]rune(lines[len(lines)-1]))))}
}

func (e *editor) ask(method, name, piece string, result any) {
	e.Helper()
	e.call("textDocument/"+method, map[string]any{"textDocument": map[string]any{"uri": e.uri(name)}, "position": placeOf(e.texts[name], piece)}, result)
}

func (e *editor) hover(name, piece string) string {
	var h protocol.Hover
	e.ask("hover", name, piece, &h)
	return h.Contents.Value
}

func (e *editor) clean(name, text string) {
	e.Helper()
	if got := e.edit(name, text); len(got) > 0 {
		e.Fatalf("%s: %+v", name, got)
	}
}

const levelFile = "levels/one.ccn"

func TestLSPErrorsAsYouType(t *testing.T) {
	for _, withProject := range []bool{true, false} {
		e := newEditor(t, editedFolder(t))
		if withProject {
			saveByRename(t, e.dir, "coconet.hcl", editedProject)
		} else {
			e.clean("top.ccn", editedTop)
		}
		e.clean(levelFile, editedLevel)
		e.clean("hosts.ccn", editedConfig)

		slip := strings.NewReplacer("isHost", "isHast", "\n", "\r\n").Replace(editedLevel)
		want := protocol.Range{Start: placeOf(slip, "^isHast"), End: placeOf(slip, "isHast^")}
		if got := e.edit(levelFile, slip); len(got) != 1 || got[0].Range != want || !strings.Contains(got[0].Message, "did you mean `isHost`") {
			t.Errorf("got %+v, want one error at %v", got, want)
		}
		e.tell("didClose", levelFile) // the file on disk is sound
		e.await(levelFile, "")

		e.edit("hosts.ccn", "function isHost(ID id): bool = id\n")
		e.await("hosts.ccn", "expected bool")
		e.edit("top.ccn", strings.ReplaceAll(editedTop, "Sink", "Drain"))
		e.await(levelFile, "no role `Sink`")
		e.clean("top.ccn", editedTop)
		e.await(levelFile, "")
	}
}

func TestLSPVerdicts(t *testing.T) {
	e := newEditor(t, editedFolder(t))
	e.clean("top.ccn", editedTop)
	e.clean(levelFile, editedLevel)
	e.tell("didSave", levelFile)
	e.await(levelFile, "proved: A at level 1")
	if got := e.hover(levelFile, "role ^A"); !strings.Contains(got, "**proved**") {
		t.Errorf("hover: %s", got)
	}
	// An edit to another file withdraws the verdict, as does one that overtakes a proof.
	e.edit("top.ccn", strings.Replace(editedTop, "Sink[b]", "Sink[1]", 1))
	e.await(levelFile, "")
	e.clean("top.ccn", editedTop)
	e.tell("didSave", levelFile)
	e.clean(levelFile, strings.Replace(editedLevel, "filter true", "filter pkt.tag == 0", 1))
	if got := e.hover(levelFile, "role ^B"); strings.Contains(got, "proved") {
		t.Errorf("stale hover: %s", got)
	}
	e.tell("didSave", levelFile)
	e.await(levelFile, "refuted: level 1 loses a packet")
	if got := fmt.Sprint(e.shown[e.uri(levelFile)]); strings.Contains(got, "proved: B") || !strings.Contains(got, "tag=") {
		t.Errorf("want a counterexample for B: %s", got)
	}
	// So does a change on disk to a file that is not open.
	saveByRename(t, e.dir, "coconet.hcl", editedProject)
	e.tell("didClose", "top.ccn")
	e.await(levelFile, "proved: A")
	saveByRename(t, e.dir, "top.ccn", strings.Replace(editedTop, "filter isHost", "filter not isHost", 1))
	if got := e.hover(levelFile, "role ^A"); strings.Contains(got, "proved") {
		t.Errorf("stale hover: %s", got)
	}
	e.await(levelFile, "")
}

func TestLSPNavigation(t *testing.T) {
	e := newEditor(t, editedFolder(t))
	e.edit("top.ccn", editedTop)
	e.edit(levelFile, editedLevel)
	e.edit("hosts.ccn", editedConfig)
	for _, test := range [][5]string{
		{levelFile, "is^Host(to)", "top.ccn", "function ^isHost", "function isHost(ID id): bool\n```\n\nWhether a host is plugged in."},
		{levelFile, "Sink[t^o]", levelFile, "ID ^to", "ID to\ntypedef uint<8> ID"},
		{levelFile, "Sink[^b]", levelFile, "ID ^b", "ID b"},
		{levelFile, "ip.d^st", "top.ccn", "ID ^dst", "ID dst"},
		{levelFile, "let ^ID", "top.ccn", "> ^ID", "typedef uint<8> ID"},
		{levelFile, "role ^A", "top.ccn", "role ^A", "role A[ID own]\n"},
		{"top.ccn", "role ^B", levelFile, "role ^B", "role B[ID b]"},
		{"top.ccn", "levels/^one", levelFile, "^refine", ""},
		{"hosts.ccn", "^isHost", "top.ccn", "function ^isHost", "plugged in"},
	} {
		var got []protocol.Location
		e.ask("definition", test[0], test[1], &got)
		if len(got) == 0 || got[0].URI != e.uri(test[2]) || got[0].Range.Start != placeOf(e.texts[test[2]], test[3]) {
			t.Errorf("%s leads to %v, want %s", test[1], got, test[3])
		}
		if got := e.hover(test[0], test[1]); !strings.Contains(got, test[4]) {
			t.Errorf("hover on %s: %q, want %q", test[1], got, test[4])
		}
	}
	var outline []protocol.DocumentSymbol
	if e.ask("documentSymbol", levelFile, "^", &outline); len(outline) != 1 || outline[0].Name != "refine A, B" || len(outline[0].Children) != 2 {
		t.Errorf("outline: %+v", outline)
	}
}

func TestLSPCompletion(t *testing.T) {
	e := newEditor(t, editedFolder(t))
	e.edit("top.ccn", editedTop)
	for _, test := range []struct{ typed, want, not string }{
		{"role C[ID c] = filter pkt.", "ip tag", "src filter"},
		{"role C[ID c] = filter (pkt.ip.d", "src dst", "tag"},
		{"role C[[Addresses; 2] pair] = filter pair[0].", "src", "ip"},
		{"role C[ID c] = { let ID gone = 1 }; let uint<3> x = 1; fork (ID y | true) filter ", "c x y pkt isHost ID if", "gone own to entry"},
		{"role C[ID host] = filter host in {1} and ", "host", "own"},
		{"role C[ID c] invariant entry.", "ip", "c"},
		{"role C[ID c] = send ", "Sink A", "isHost c"},
		{"role C[ID c] = ?send Sink[.", "s", "c ip"},
		{"function f(Packet p): bool = p.ip.", "src", "tag"},
		{"assume (ID i) isHost(", "i", "pkt own"},
		{"query q: Sink when ", "s pkt isHost by", "own"},
		{"query q: Sink by pkt.", "ip tag", "s"},
		{"// pkt.", "", "ip role"},
	} {
		e.edit(levelFile, strings.Replace(editedLevel, "  role B", test.typed+"\n  role B", 1))
		var items []protocol.CompletionItem
		e.ask("completion", levelFile, test.typed+"^\n", &items)
		for _, label := range strings.Fields(test.want + " " + test.not) {
			offered := slices.ContainsFunc(items, func(item protocol.CompletionItem) bool { return item.Label == label })
			if offered != slices.Contains(strings.Fields(test.want), label) {
				t.Errorf("after %q, %s is offered: %t", test.typed, label, offered)
			}
		}
	}
}

func TestLSPFormatting(t *testing.T) {
	e := newEditor(t, t.TempDir())
	const messy = "typedef   bool  B\r\n// 😀"
	e.edit("new.ccn", messy)
	var edits []protocol.TextEdit
	e.ask("formatting", "new.ccn", "^", &edits)
	if len(edits) != 1 || edits[0].Range != (protocol.Range{End: placeOf(messy, "😀^")}) || edits[0].NewText != "typedef bool B\r\n// 😀\r\n" {
		t.Errorf("edits: %+v", edits)
	}
	e.edit("new.ccn", "typedef  ")
	if e.ask("formatting", "new.ccn", "^", &edits); len(edits) > 0 {
		t.Errorf("edits to text that does not parse: %+v", edits)
	}
}

func TestLSPSurvivesBadMessages(t *testing.T) {
	e := newEditor(t, editedFolder(t))
	io.WriteString(e.in, "Content-Length: many\r\n\r\n{}")
	for body, code := range map[string]int{
		`{"id":`: -32700, ``: -32700, `[1]`: -32600, `{"id":1}`: -32600, `{"id":1,"method":"dance"}`: -32601,
		`{"id":1,"method":"textDocument/hover","params":{"position":{"line":-1}}}`: -32602,
	} {
		if e.raw(body); e.response().Error.Code != code {
			t.Errorf("%s: want error %d", body, code)
		}
	}
	if got := e.edit("zero.ccn", "role \x00"); len(got) != 1 || got[0].Code != "not-text" {
		t.Errorf("a zero byte gives %+v", got)
	}
	// Every request is answered, wherever the typing has got to.
	for end := 0; end < len(editedTop); end += 3 {
		e.edit("top.ccn", editedTop[:end])
		for _, method := range []string{"hover", "definition", "completion", "documentSymbol"} {
			e.call("textDocument/"+method, map[string]any{"textDocument": map[string]any{"uri": e.uri("top.ccn")}, "position": protocol.Position{Line: 999}}, new(any))
		}
	}
	e.call("shutdown", nil, new(any))
	e.send(map[string]any{"method": "exit"})
	if rest, _ := io.ReadAll(e.out); len(rest) > 0 {
		t.Errorf("after exit: %s", rest)
	}
	mustDo(t, e.cmd.Wait())
}

// BenchmarkLSPErrors times an edit to a design of over 700 lines, from the key to the error in the editor.
func BenchmarkLSPErrors(b *testing.B) {
	var design strings.Builder
	design.WriteString(strings.TrimSuffix(editedTop, "import \"levels/one.ccn\"\n"))
	for i := range 100 {
		fmt.Fprintf(&design, `function route%[1]d(ID at, ID to): ID = case { at == to: 0; to in 1..%[1]d: at + 1; default: to }
assume (ID x, ID y) isHost(x) and isHost(y) => isHost(route%[1]d(x, y))
role R%[1]d[ID at] | isHost(at) / pkt.tag != 0 =
  let ID next = route%[1]d(at, pkt.ip.dst);
  filter isHost(next) and (pkt.ip.src != at or pkt.tag < 3);
  if next == 0 then { pkt.tag := 0; send Sink[at] }
  else fork (ID peer | isHost(peer) and peer[3:0] == pkt.tag) send Sink[peer]
`, i)
	}
	e := newEditor(b, b.TempDir())
	e.clean("large.ccn", design.String())
	var worst time.Duration
	for i := 0; b.Loop(); i++ {
		start := time.Now()
		if got := e.edit("large.ccn", fmt.Sprintf("%sassume () missing%d()", &design, i)); len(got) != 1 {
			b.Fatalf("got %+v", got)
		}
		worst = max(worst, time.Since(start))
	}
	b.ReportMetric(worst.Seconds()*1000, "worst-ms")
}
