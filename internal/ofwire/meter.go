package ofwire

import "fmt"

// A meter serves here only to count: its one band has a rate that no switch reaches.

type meterName uint32

func (id meterName) String() string { return fmt.Sprint("meter ", uint32(id)) }

func (c *Conn) sendMeters(command uint16, ids []uint32, bands buffer) error {
	const meterMod, inPackets, withStats = 29, 2, 8
	mods := make([]mod, len(ids))
	for i, id := range ids {
		mods[i] = mod{meterMod, append(buffer(nil).u16(command).u16(inPackets|withStats).u32(id), bands...), meterName(id)}
	}
	return c.send(mods)
}

// AddMeters needs ids that the switch does not have.
func (c *Conn) AddMeters(ids []uint32) error {
	const add, dropBand, bandSize, unreachable = 0, 1, 16, 2_000_000_000
	return c.sendMeters(add, ids, buffer(nil).u16(dropBand).u16(bandSize).u32(unreachable).zeros(8))
}

// RemoveMeters also removes the rules that use them.
func (c *Conn) RemoveMeters(ids []uint32) error {
	const remove = 2
	return c.sendMeters(remove, ids, nil)
}

// Meters gives what each meter has counted.
func (c *Conn) Meters() (readings []Reading, err error) {
	const listMeters, allMeters = 9, 0xffffffff
	err = c.list(listMeters, buffer(nil).u32(allMeters).zeros(4), func(body []byte) error {
		for all := (cursor{rest: body}); len(all.rest) > 0; {
			id := all.number(4)
			one := cursor{rest: all.take(int(all.number(2)) - 6)}
			one.take(10)
			if readings = append(readings, Reading{id, one.number(8), one.number(8)}); one.failed {
				return errMalformed
			}
		}
		return nil
	})
	return readings, err
}
