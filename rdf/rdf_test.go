package rdf_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/lang"
	"coconet/rdf"
)

func TestLoadAndValidate(t *testing.T) {
	design, err := lang.Parse("design.ccn", []byte(`typedef struct {uint<12> vid} Packet
function vlan(uint<12> vid): bool
assume tagged (uint<12> vid) vlan(vid) => vid != 0
role Vlan[uint<12> vid] | vlan(vid) = filter false`))
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"function vlan(uint<12> vid): bool = vid == 1": "",
		"function vlan(uint<12> vid): bool = vid < 5":  "assumption tagged does not hold",
		"function vlan(uint<12> vid): bool = vod == 1": "vod",
		"": "function vlan is not defined",
	} {
		path := filepath.Join(t.TempDir(), "site.ccn")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		config, err := rdf.Load(t.Context(), design, path)
		if err == nil {
			err = config.Validate(t.Context())
		}
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}
