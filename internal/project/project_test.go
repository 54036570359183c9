package project

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang"
)

func TestSettingsAreRefusedToAnotherDesign(t *testing.T) {
	other, err := lang.Parse("campus.ccn", []byte("typedef struct { bool b } Packet role R[] = filter false"))
	if err != nil {
		t.Fatal(err)
	}
	_, err = LoadSettings("../../casestudies/campus/coconet.hcl", tree.Unwrap((*tree.Handle)(other)))
	if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != "other-design" {
		t.Errorf("got %v", err)
	}
}

func FuzzLoad(f *testing.F) {
	for _, seed := range []string{
		"", "version = null", "version = 1\ndesign = [1]", "config = " + strings.Repeat("[", 10000), `design = "${x}"`,
		"version = 1\ndesign = \"a\"\nheaders = { a.b = \"vid\" }\nnode \"S[1]\" {\ndpid = \"0x1\"\nports = { \"I[1]\" = 2 }\n}",
	} {
		f.Add(seed)
	}
	path := filepath.Join(f.TempDir(), FileName)
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if p, err := Load(path); err == nil && p.Design == "" || err != nil && err.Error() == "" {
			t.Errorf("got %+v, %v", p, err)
		}
	})
}
