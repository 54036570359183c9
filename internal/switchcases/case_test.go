package switchcases

import (
	"slices"
	"strings"
	"testing"
)

func TestCheckNoticesEachKindOfFault(t *testing.T) {
	for _, f := range []Frame{tcp("10.0.0.1", 80), udp("10.0.0.1", 7)} {
		trial, data := passes("trial", 0, f, 1), must(f.Bytes())(t)
		flipped := func(at int) []Delivery {
			changed := slices.Clone(data)
			changed[at] ^= 1
			return []Delivery{{Host(1), changed}}
		}
		if err := trial.Check([]Delivery{{Host(1), data}}); err != nil {
			t.Error(err)
		}
		for name, c := range map[string]struct {
			got  []Delivery
			want string
		}{
			"lost":       {nil, "want"},
			"doubled":    {[]Delivery{{Host(1), data}, {Host(1), data}}, "want"},
			"misrouted":  {[]Delivery{{Host(2), data}}, "want"},
			"MAC":        {flipped(5), "want"},
			"IP address": {flipped(33), "checksum of IPv4"},
			"payload":    {flipped(len(data) - 1), "checksum of " + f.protocol.String()},
		} {
			if err := trial.Check(c.got); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: got %v, want %q", name, err, c.want)
			}
		}
	}
}
