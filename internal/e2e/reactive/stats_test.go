package reactive

import "coconet/internal/e2e/rig"

func (p *player) counts() map[group]count {
	counts := map[group]count{}
	for _, q := range rig.Must(p.Stats(p.Context()))(p).Queries {
		for _, g := range q.Groups {
			counts[group{q.Name, g.Group}] = count{g.Packets, g.Bytes}
		}
	}
	return counts
}

// asked is how many packets have gone to the controller.
func (p *player) asked() (n int) {
	for _, s := range rig.Must(p.Stats(p.Context()))(p).Switches {
		if s.Dropped+s.Uncounted > 0 {
			p.Errorf("the controller passed over packets: %+v", s)
		}
		n += int(s.PacketIns)
	}
	return n
}
