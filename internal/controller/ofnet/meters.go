package ofnet

import (
	"errors"
	"time"

	"coconet/internal/ofwire"
)

// Open vSwitch credits a cached flow's packets to the rules that it finds when it next looks. So a
// new rule's counter can get packets that the controller has counted already. A meter counts
// in the datapath, as packets pass, and so each of its counting rules gets one.

// meters is guarded by the reactor's lock.
type meters struct {
	byMeter   map[uint32]*lesson
	lastMeter uint32
	swept     bool // the switch has no meter of an earlier controller
	meterless bool // it has refused one, so its rules' own counters must do
}

const maxMeters = 1 << 16

// meter gives lessons their meters, if the switch needs them and has room.
func (r *reactor) meter(conn *ofwire.Conn, come []*lesson) error {
	r.lock.Lock()
	wanted, swept := !r.meterless && r.plain.Reactive != nil && r.plain.Caches && r.plain.Counted >= 0 && len(come) > 0, r.swept
	r.lock.Unlock()
	if !wanted {
		return nil
	}
	var err error
	if !swept {
		err = r.pollMeters(conn)
	}
	var ids []uint32
	r.lock.Lock()
	for _, l := range come {
		for l.tallies != nil && l.Meter == 0 && len(r.byMeter) < maxMeters {
			if r.lastMeter = r.lastMeter%maxMeters + 1; r.byMeter[r.lastMeter] == nil {
				l.Meter, r.byMeter[r.lastMeter], ids = r.lastMeter, l, append(ids, r.lastMeter)
			}
		}
	}
	r.lock.Unlock()
	if err == nil {
		err = conn.AddMeters(ids)
	}
	if refusal, refused := errors.AsType[*ofwire.Refusal](err); !refused || refusal.Deposed() {
		return err
	}
	r.Log.Warn("a switch refuses a meter, so its counts can be a little too high", "reason", err)
	r.lock.Lock()
	defer r.lock.Unlock()
	r.meterless = true
	for _, l := range come {
		delete(r.byMeter, l.Meter)
		l.Meter = 0
	}
	return nil
}

// pollMeters reads all meters, and removes those that can count no more.
func (r *reactor) pollMeters(conn *ofwire.Conn) error {
	const lag = 5 * time.Second // for which the cache may go on using a rule that has gone
	readings, err := conn.Meters()
	if err != nil {
		return err
	}
	var spent []uint32
	kept := map[uint32]*lesson{}
	r.lock.Lock()
	for _, reading := range readings {
		l := r.byMeter[uint32(reading.ID)]
		if l != nil {
			r.count(l, reading)
		}
		if l == nil || l.place == nil && time.Since(l.since) > lag {
			spent = append(spent, uint32(reading.ID))
		} else {
			kept[l.Meter] = l
		}
	}
	r.byMeter, r.swept = kept, true
	r.lock.Unlock()
	return conn.RemoveMeters(spent)
}
