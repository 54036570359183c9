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

func TestUpdate(t *testing.T) {
	design, err := lang.Load("../casestudies/campus/campus.ccn")
	if err != nil {
		t.Fatal(err)
	}
	config, err := rdf.Load(t.Context(), design, "../casestudies/campus/campus.hcl")
	if err != nil {
		t.Fatal(err)
	}
	const zone = `"zoneOf": {"upsert": [{"addr": "10.0.1.9", "value": 1}]}`
	if next, _, err := config.Update(t.Context(), "half", []byte(`{"rdf": {`+zone+`}}`)); next != nil || err == nil || !strings.Contains(err.Error(), "10.0.1.9") {
		t.Errorf("a host with no port gives %v", err)
	}
	next, changed, err := config.Update(t.Context(), "whole", []byte(`{"rdf": {`+zone+`,
		"portOf": {"upsert": [{"addr": "10.0.1.9", "value": 20}]},
		"hostAt": {"upsert": [{"zone": 1, "port": 20, "value": "10.0.1.9"}]}}}`))
	if err != nil || strings.Join(changed, " ") != "hostAt portOf zoneOf" {
		t.Fatalf("changed %v: %v", changed, err)
	}
	if err := next.Validate(t.Context()); err != nil {
		t.Error(err)
	}
}
