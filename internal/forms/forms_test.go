package forms_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/lang"
)

func design(t testing.TB) *tree.Design {
	d, err := lang.Load("testdata/design.ccn")
	if err != nil {
		t.Fatal(err)
	}
	return tree.Unwrap((*tree.Handle)(d))
}

// load takes names and texts in turn. A CSV file that is not the first is left for another to name.
func load(t testing.TB, d *tree.Design, files ...string) (*config.Snapshot, error) {
	dir := t.TempDir()
	var paths []string
	for file := range slices.Chunk(files, 2) {
		path := filepath.Join(dir, file[0])
		if err := os.WriteFile(path, []byte(file[1]), 0o600); err != nil {
			t.Fatal(err)
		}
		if paths == nil || filepath.Ext(path) != ".csv" {
			paths = append(paths, path)
		}
	}
	return config.Load(t.Context(), d, 0, paths...)
}

// expect checks lines such as "zone 10.0.0.1 -> 2".
func expect(t *testing.T, s *config.Snapshot, lines ...string) {
	t.Helper()
	for _, line := range lines {
		call, want, _ := strings.Cut(line, " -> ")
		name, text, _ := strings.Cut(call, " ")
		funcs := s.Level().Funcs
		f := funcs[slices.IndexFunc(funcs, func(f *tree.Func) bool { return f.Name == name })]
		args, err := notation.ParseKeys(text, &tree.Role{Name: name, Keys: f.Params})
		if err != nil {
			t.Fatal(err)
		}
		if v, err := s.Call(f, args); err != nil || notation.Value("", f.Result, v) != want {
			t.Errorf("%s gives %v, %v; want %s", call, v, err, want)
		}
	}
}

func TestSamplesOfFormat1(t *testing.T) {
	for _, name := range []string{"site.hcl", "site.json"} {
		s, err := config.Load(t.Context(), design(t), 0, "testdata/format1/"+name)
		if err != nil {
			t.Fatal(err)
		}
		expect(t, s, "zone 10.0.1.6 -> 1", "zone 10.0.1.7 -> 2", "zone 10.0.2.0 -> 9", "known 10.0.1.255 -> true", "known 10.0.0.255 -> false",
			"acl {10.0.1.1,10.0.5.8,1024} -> true", "acl {10.0.1.1,10.0.5.8,2048} -> false", "acl {10.0.1.1,10.0.5.7,2047} -> false",
			"placeOf 02:00:00:ff:00:01 -> {3,true}", "placeOf 02:00:01:00:00:00 -> {0,false}", "lanes -> 0x2",
			"wide ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff -> 18446744073709551615", "wide ffff:ffff:ffff:ffff:ffff:ffff:ffff:fffe -> 0")
		file, err := diag.Read("testdata/format1/update.json")
		if err != nil {
			t.Fatal(err)
		}
		changes, err := s.ReadChanges(t.Context(), file)
		if err != nil {
			t.Fatal(err)
		}
		next, _, _, err := s.Update(t.Context(), changes)
		if err != nil {
			t.Fatal(err)
		}
		expect(t, next, "zone 10.0.1.7 -> 1", "zone 10.0.2.0 -> 4", "known 10.0.2.0 -> true")
	}
}

func inUTF16(text string) string {
	out := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	const clean = "ip,value\n10.0.0.1,1\n10.0.0.2,2\n"
	d := design(t)
	for name, text := range map[string]string{
		"clean":        clean,
		"marked":       "\ufeff" + clean,
		"UTF-16 tabs":  inUTF16(strings.ReplaceAll(clean, ",", "\t")),
		"CRLF":         strings.ReplaceAll(clean, "\n", "\r\n"),
		"semicolons":   "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
		"padded":       " IP , \"Value\"\n 10.0.0.1 ,\u00a01\n10.0.0.2, 2",
		"blank rows":   "\n,\n" + strings.ReplaceAll(clean, "\n", "\n\n , \n"),
		"title":        "Zones, by address,\nfor the 19\" racks\nZone\n" + clean,
		"code page":    "# caf\xe9\n" + clean + "#10.0.0.3,3\n# \"r\xe9serv\xe9\n",
		"spare":        "Name,value,,IP,\na,1,,10.0.0.1,\n\"b\nc\",2,x,10.0.0.2,\n",
		"named":        "ip,Zone\n10.0.0.1,1.0\n10.0.0.2,0x2\n",
		"concatenated": "ip,value\n10.0.0.1,1\nip,value\n10.0.0.2,2\n",
	} {
		t.Run(name, func(t *testing.T) {
			s, err := load(t, d, "zone.csv", text)
			if err != nil {
				t.Fatal(err)
			}
			expect(t, s, "zone 10.0.0.1 -> 1", "zone 10.0.0.2 -> 2", "zone 10.0.0.3 -> 0")
		})
	}
}

func TestFormsCallEachOther(t *testing.T) {
	s, err := load(t, design(t),
		"known.csv", "ip\n10.0.0.1\n",
		"a.ccn", "function half(IP4 a): uint<8> = a[8:1]\nfunction acl(Packet q): bool = known(q.srcIP) and zone(q.dstIP) == 3",
		"piped", "rdf \"zone\" {\n expr = <<-END\n  half(ip)\n   + 1\n END\n}")
	if err != nil {
		t.Fatal(err)
	}
	expect(t, s, "acl {10.0.0.1,4,0} -> true", "acl {10.0.0.2,4,0} -> false", "acl {10.0.0.1,6,0} -> false")
}

// brief is each diagnostic as its place and code.
func brief(err error) string {
	list, _ := errors.AsType[diag.List](err)
	var texts []string
	for _, d := range list {
		texts = append(texts, filepath.Base(d.Span.String())+" "+d.Code)
	}
	return strings.Join(texts, "; ")
}

func TestBadInput(t *testing.T) {
	row := func(pairs string) []string { return []string{"a.hcl", "rdf \"zone\" { rows = [\n{ " + pairs + " }] }"} }
	table := func(name, text string) []string { return []string{name + ".csv", text} }
	d := design(t)
	for _, test := range []struct {
		files []string
		want  string
	}{
		{[]string{"a.hcl", `rdf "zoen" {}`}, "a.hcl:1:5 unknown-function"},
		{[]string{"a.hcl", `rdf "fixed" {}`}, "a.hcl:1:5 defined-twice"},
		{[]string{"a.hcl", `rdf "zone" {}`, "b.json", `{"rdf": {"zone": {}}}`}, "b.json:1:10 defined-twice"},
		{[]string{"a.hcl", `rdf "zone" {}`, "b.ccn", `function zone(IP4 a): uint<8> = 1`}, "a.hcl:1:5 defined-twice"},
		{[]string{"a.hcl", `rdf "zone" { row = [] }`}, "a.hcl:1:14 unknown-setting"},
		{[]string{"a.hcl", `rdf "zone" { upsert = [] }`}, "a.hcl:1:14 bad-setting"},
		{[]string{"a.hcl", `rdf "zone" { csv = "none.csv" }`}, "a.hcl:1:20 unreadable-file"},
		{[]string{"a.hcl", `rdf "zone" { expr = "1 + ipp" }`}, "a.hcl:1:26 unknown-variable"},
		{[]string{"a.hcl", "x = " + strings.Repeat("[", 1000)}, "a.hcl:1:37 too-deep"},
		{[]string{"a.json", `{"version": 2, "other": 1}`}, "a.json:1:13 unknown-version"},
		{[]string{"a.json", "{\"rdf\": {\n},}"}, "a.json:2:3 syntax"},
		{[]string{"a.json", `{"rdf": {"zone": {"rows": [{"ip": 1, "ip": 2, "value": 1}]}}}`}, "a.json:1:44 duplicate-field"},
		{[]string{"a.json", `{"rdf": {"zone": {"rows": [{"ip": null, "value": 1e2}]}}}`}, "a.json:1:35 bad-value; a.json:1:50 ambiguous-value"},
		{row(`ipp = 1, value = 1`), "a.hcl:2:3 unknown-column"},
		{row(`ip = 1`), "a.hcl:2:1 missing-value"},
		{row(`ip = 1, value = 256`), "a.hcl:2:19 value-too-wide"},
		{row(`ip = 10.0.0.1, value = 1`), "a.hcl:2:8 syntax"},
		{row(`ip = "010.001.001.001", value = 1`), "a.hcl:2:8 ambiguous-value"},
		{row(`ip = "10.0.0.1/24", value = 1`), "a.hcl:2:8 ambiguous-value"},
		{row(`ip = "10.0.0.0/33", value = 1`), "a.hcl:2:8 bad-value"},
		{row(`ip = "1024/8", value = 1`), "a.hcl:2:8 ambiguous-value"},
		{row(`ip = "10.0.0.1-9", value = 1`), "a.hcl:2:8 ambiguous-value"},
		{row(`ip = "9..1", value = 1`), "a.hcl:2:8 bad-value"},
		{row(`ip = "", value = 1`), "a.hcl:2:8 bad-value"},
		{table("zone", "ip,value\n1..5,1\n4..9,2\n"), "zone.csv:3:1 conflicting-rows"},
		{table("zone", "ip,value\n1.2E+11,1\n#N/A,1\n"), "zone.csv:2:1 ambiguous-value; zone.csv:3:1 bad-value"},
		{table("zone", "ip,value\n1,1,5\n2\n,3\n4,\n"), "zone.csv:2:1 wrong-count; zone.csv:3:1 wrong-count; zone.csv:4:1 ambiguous-value; zone.csv:5:1 missing-value"},
		{table("zone", "ip,value,note\n1,1,\"open\n2,2,x\n"), "zone.csv:2:1 syntax"},
		{table("zone", "1,1\nip,value\n"), "zone.csv:1:1 ambiguous-value"},
		{table("zone", "name,ip,value\n#7,1,1\n"), "zone.csv:2:1 ambiguous-value"},
		{table("zone", "ip,value,priorty\n"), "zone.csv:1:10 unknown-column"},
		{table("zone", "ip,IP,value\n"), "zone.csv:1:4 duplicate-field"},
		{table("zone", "ip,Prio,value\n"), "zone.csv:1:4 unknown-column"},
		{table("zone", "ip,value,zone\n"), "zone.csv:1:10 ambiguous-value"},
		{table("zone", "ip,value\n10.0,1\n"), "zone.csv:2:1 bad-value"},
		{table("placeOf", "mac,value.unit,value.tagged\n525400123456,1,no\n10.0.0.1,1,no\n"), "placeOf.csv:2:1 ambiguous-value; placeOf.csv:3:1 bad-value"},
		{table("zone", ""), "zone.csv:1:1 missing-column"},
		{table("known", "ip,allowed\n1,false\n"), "known.csv:1:1 missing-column"},
		{table("acl", "p.srcIP,p.dst,value\n1,2,true\n"), "acl.csv:1:9 unknown-column"},
	} {
		if _, err := load(t, d, test.files...); brief(err) != test.want {
			t.Errorf("%q: want %s, got\n%v", test.files, test.want, err)
		}
	}
}

func TestUpdatesLoseNothingAndNameNoFile(t *testing.T) {
	s, err := config.Load(t.Context(), design(t), 0, "testdata/format1/site.hcl")
	if err != nil {
		t.Fatal(err)
	}
	for _, body := range []string{`"csv": "testdata/format1/hosts.csv"`, ``, `"default": 1`, `"upsert": [], "rows": []`} {
		file := &diag.File{Name: "push", Text: fmt.Sprintf(`{"rdf": {"zone": {%s}}}`, body)}
		if _, err := s.ReadChanges(t.Context(), file); !strings.HasSuffix(brief(err), "bad-setting") {
			t.Errorf("{%s} gives %v", body, err)
		}
	}
}

func fuzzForm(f *testing.F, name, sample string) {
	seed, err := os.ReadFile("testdata/format1/" + sample)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(seed))
	f.Add("p.srcIP;p.port;priority;value\n10.0.0.0/8;1-5;2;yes\n")
	d := design(f)
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, `"/`) || strings.Contains(text, "../") || strings.Contains(text, `\u002`) {
			t.Skip("it may name a file outside its folder")
		}
		s, err := load(t, d, name, text)
		if (s == nil) != (brief(err) != "") || err != nil && err.Error() == "" {
			t.Fatalf("neither a snapshot nor diagnostics: %v", err)
		}
	})
}

func FuzzHCL(f *testing.F)  { fuzzForm(f, "a.hcl", "site.hcl") }
func FuzzJSON(f *testing.F) { fuzzForm(f, "a.json", "site.json") }
func FuzzCSV(f *testing.F)  { fuzzForm(f, "acl.csv", "hosts.csv") }
