package lang

import (
	"bytes"
	"encoding/binary"
	"flag"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"coconet/internal/app"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/lang/internal/syntax"
)

var rewriteLayouts = flag.Bool("rewrite-layouts", false, "rewrite testdata/format/*.golden")

func contents(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func mustFormat(t testing.TB, name string, src []byte) []byte {
	t.Helper()
	out, err := Format(name, src)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// filesUnder lists the files with an extension, and fails if there is none.
func filesUnder(t testing.TB, dir, ext string) (paths []string) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && filepath.Ext(path) == ext {
			paths = append(paths, filepath.Join(dir, path))
		}
		return err
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("no %s files in %s (%v)", ext, dir, err)
	}
	return paths
}

// layoutInputs have a golden file each. A program goes by its own extension.
func layoutInputs(t testing.TB) []string {
	return append(filesUnder(t, "testdata/format", ".in"), filesUnder(t, "testdata/format", ".ctl")...)
}

func TestFormatGoldenFiles(t *testing.T) {
	for _, path := range layoutInputs(t) {
		src, golden := contents(t, path), strings.TrimSuffix(path, filepath.Ext(path))+".golden"
		got := mustFormat(t, path, src)
		if *rewriteLayouts {
			if err := os.WriteFile(golden, got, 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if !bytes.Equal(got, contents(t, golden)) {
			t.Errorf("%s is laid out as\n%s", path, got)
		}
		checkFormat(t, path, src)
	}
}

func TestFormatLeavesTheCaseStudiesAlone(t *testing.T) {
	for _, path := range append(filesUnder(t, "../casestudies", ".ccn"), filesUnder(t, "../casestudies", ".ctl")...) {
		if src := contents(t, path); !bytes.Equal(src, mustFormat(t, path, src)) {
			t.Errorf("%s is not in the canonical layout: run coconet fmt -w casestudies", path)
		}
	}
}

func TestFormatEveryFileOfTheRepository(t *testing.T) {
	checkFolder(t, corpus.Root(t), ".ccn")
	checkFolder(t, corpus.Root(t), ".ctl")
}

func TestFormatTheCorpus(t *testing.T) { checkFolder(t, corpus.Path(t, ""), ".ccn") }

func checkFolder(t *testing.T, dir, ext string) {
	for _, path := range filesUnder(t, dir, ext) {
		checkFormat(t, path, contents(t, path))
	}
}

func TestFormatWithBreaksAndCommentsAnywhere(t *testing.T) {
	gaps := []string{" ", " ", " ", " ", "\n", "\n", "\n\n\n", " // a \n", "\n// b\n", " (* c *) ", "(* d\n e *)", "\n(* f *)\n"}
	random := rand.New(rand.NewPCG(2, 3))
	for _, path := range layoutInputs(t) {
		code, _ := syntax.Scan(&diag.File{Text: string(contents(t, path))}, app.IsProgram(path))
		for range 25 {
			var src []byte
			for _, token := range code {
				src = append(src, token.Text()+gaps[random.IntN(len(gaps))]...)
			}
			mustFormat(t, path, src)
			checkFormat(t, path, src)
		}
	}
}

func FuzzFormat(f *testing.F) {
	for _, path := range layoutInputs(f) {
		f.Add(contents(f, path))
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		checkFormat(t, "fuzz.ccn", src)
		checkFormat(t, "fuzz.ctl", src)
	})
}

// checkFormat demands all that Format promises for any input.
func checkFormat(t *testing.T, name string, src []byte) {
	t.Helper()
	out, err := Format(name, src)
	source, invalid := diag.Decode(name, src)
	if invalid == nil {
		parse := syntax.Parse
		if app.IsProgram(name) {
			parse = syntax.ParseProgram
		}
		_, errs := parse(source)
		invalid = errs.Err()
	}
	if (err == nil) != (invalid == nil) {
		t.Fatalf("%s: the parser says %v, and Format %v", name, invalid, err)
	}
	if err != nil {
		return
	}
	if !bytes.Equal(visible(src), visible(out)) {
		t.Fatalf("%s: more than white space changed:\n%s", name, out)
	}
	result, err := diag.Decode(name, out)
	if err != nil || !slices.Equal(pieceTexts(source), pieceTexts(result)) {
		t.Fatalf("%s: tokens or comments changed (%v):\n%s", name, err, out)
	}
	if again := mustFormat(t, name, out); !bytes.Equal(out, again) {
		t.Fatalf("%s: a second run turns\n%s\ninto\n%s", name, out, again)
	}
	if other := mustFormat(t, name, scramble(source)); string(other) != result.Text {
		t.Fatalf("%s: other spacing turns\n%s\ninto\n%s", name, out, other)
	}
}

// visible drops white space, and the zero bytes that it has in UTF-16.
func visible(src []byte) []byte {
	return slices.DeleteFunc(slices.Clone(src), func(b byte) bool { return strings.IndexByte(" \t\r\n\f\x00", b) >= 0 })
}

// pieces are the tokens and comments, in order.
func pieces(source *diag.File) []diag.Span {
	all := slices.Concat(syntax.Scan(source, app.IsProgram(source.Name)))
	slices.SortFunc(all, func(a, b diag.Span) int { return int(a.Start - b.Start) })
	return all
}

func pieceTexts(source *diag.File) (texts []string) {
	for _, piece := range pieces(source) {
		texts = append(texts, strings.TrimRight(piece.Text(), " \t"))
	}
	return texts
}

// scramble keeps the line breaks, and puts random blanks around every token.
func scramble(source *diag.File) []byte {
	random := rand.New(rand.NewPCG(1, uint64(len(source.Text))))
	var out []byte
	blanks := func() { out = append(out, "  \t   "[random.IntN(6):]...) }
	end := int32(0)
	for _, piece := range pieces(source) {
		blanks()
		for range strings.Count(source.Text[end:piece.Start], "\n") {
			out = append(out, '\n')
			blanks()
		}
		out, end = append(out, piece.Text()...), piece.End
	}
	return out
}

func TestFormatKeepsTheEncoding(t *testing.T) {
	wide := func(order binary.AppendByteOrder, mark string) func(string) string {
		return func(text string) string {
			var out []byte
			for _, unit := range utf16.Encode([]rune(mark + strings.ReplaceAll(text, "\n", "\r\n"))) {
				if unit == 'é' {
					unit = 0xd800 // half a pair, which no decoder keeps
				}
				out = order.AppendUint16(out, unit)
			}
			return string(out)
		}
	}
	for name, encode := range map[string]func(string) string{
		"CRLF":            strings.NewReplacer("\n", "\r\n").Replace,
		"CR":              strings.NewReplacer("\n", "\r").Replace,
		"byte order mark": func(text string) string { return "\ufeff" + text },
		"Windows-1252":    strings.NewReplacer("é", "\xe9", "𝄞", "\x81").Replace,
		"partly UTF-8":    strings.NewReplacer("é", "\xe9").Replace,
		"UTF-16LE":        wide(binary.LittleEndian, "\ufeff"),
		"UTF-16BE":        wide(binary.BigEndian, "\ufeff"),
		"bare UTF-16LE":   wide(binary.LittleEndian, ""),
		"bare UTF-16BE":   wide(binary.BigEndian, ""),
	} {
		src := encode("(* café\n 𝄞 *)\ntypedef  bool B// é")
		want := encode("(* café\n 𝄞 *)\ntypedef bool B   // é\n")
		if got := mustFormat(t, name, []byte(src)); string(got) != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func BenchmarkFormat(b *testing.B) {
	src := contents(b, "../casestudies/campus/campus.ccn")
	b.SetBytes(int64(len(src)))
	for b.Loop() {
		mustFormat(b, "campus.ccn", src)
	}
}
