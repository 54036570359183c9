package project

import (
	"strings"
	"testing"
)

func TestANodeBlockGivesASwitchItsAddress(t *testing.T) {
	_, s, err := settingsWith(t, "node \"Edge[]\" { address = \"127.0.0.1:9559\" }\nnode \"Core[]\" { address = \"[::1]:9560/0\" }")
	if err != nil || len(s.Devices) != 2 {
		t.Fatalf("got %v, %v", s.Devices, err)
	}
	for i, want := range []struct {
		role, address string
		id            uint64
	}{{"Edge", "127.0.0.1:9559", 1}, {"Core", "[::1]:9560", 0}} {
		if d := s.Devices[i]; d.Node.Role.Name != want.role || d.Address != want.address || d.ID != want.id {
			t.Errorf("got %+v, want %+v", d, want)
		}
	}
	for block, want := range map[string]string{
		`node "Server[]" { address = "127.0.0.1:1" }`:   "is a host",
		`node "Edge[]" { address = "127.0.0.1" }`:       "HOST:PORT",
		`node "Edge[]" { address = ":9559" }`:           "HOST:PORT",
		`node "Edge[]" { address = "127.0.0.1:70000" }`: "HOST:PORT",
		`node "Edge[]" { address = "127.0.0.1:1/x" }`:   "HOST:PORT",
	} {
		if _, _, err := settingsWith(t, block); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", block, err, want)
		}
	}
}
