package diag

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestDecode(t *testing.T) {
	for data, want := range map[string]string{
		"":                              "",
		"a\r\nb\rc\n":                   "a\nb\nc\n",
		"\xef\xbb\xbfé":                 "é",
		"\xff\xfea\x00\r\x00\n\x00":     "a\n",
		"\xfe\xff\x00a\xd8\x3d\xde\x00": "a\U0001f600",
		"a\x00b\x00":                    "ab",
		"\x00a\x00b":                    "ab",
		"é caf\xe9 \x93x\x94":           "é café “x”",
	} {
		if file, err := Decode("f", []byte(data)); err != nil || file.Text != want {
			t.Errorf("%q: got %+v, %v; want %q", data, file, err, want)
		}
	}
}

func TestReadRefusals(t *testing.T) {
	dir := t.TempDir()
	write := func(name, data string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	sparse := write("large", "")
	if err := os.Truncate(sparse, maxFileSize+1); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		dir:                          "unreadable-file",
		filepath.Join(dir, "absent"): "unreadable-file",
		sparse:                       "file-too-large",
		write("binary", "ELF\x00"):   "not-text",
		write("cut", "\xff\xfea"):    "not-text",
	} {
		_, err := Read(path)
		if d, ok := errors.AsType[*Diagnostic](err); !ok || d.Code != want {
			t.Errorf("%s: got %v, want %s", path, err, want)
		}
	}
}
