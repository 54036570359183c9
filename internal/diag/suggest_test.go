package diag

import (
	"slices"
	"testing"
)

func TestSuggest(t *testing.T) {
	candidates := []string{"cHost", "zone", "acl", "aclSrc", "aclDst", "x", "ip2", "ip1"}
	for name, want := range map[string]string{
		"chost": "cHost", "cHots": "cHost", "zones": "zone", "aclsrc": "aclSrc", "X": "x", "ip3": "ip1",
		"y": "", "router": "", "zone": "", "": "",
	} {
		for range 2 {
			slices.Reverse(candidates)
			if got, ok := Suggest(name, candidates); got != want || ok != (want != "") {
				t.Errorf("%q: got %q, want %q", name, got, want)
			}
		}
	}
}
