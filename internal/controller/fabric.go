package controller

import (
	"context"
	"time"

	"coconet/internal/config"
	"coconet/internal/flowgen"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/update"
)

// Southbound reaches the switches of one target.
type Southbound interface {
	// Begin starts a term as leader, which ends with ctx. generation is as in store.Term.
	Begin(ctx context.Context, generation uint64, events Events) (Fabric, error)
}

// Events is what switches tell the controller. The functions never block, and may be called at any time.
type Events struct {
	Deposed func()                                // a switch has a later master
	Port    func(port topology.Endpoint, up bool) // also for each port when its switch connects

	// Stray gets the frames that come in by ports which the design does not use, at the switches that Listens accepts. Both may be nil.
	Stray   func(port topology.Endpoint, frame []byte)
	Listens func(*tree.Node) bool
}

// Fabric is what the switches should hold during one term. It starts empty.
// Switches may be called at any time, and the rest by one goroutine.
type Fabric interface {
	// Prepare changes nothing. edits lead to next from the last Commit, and are nil if they are not known.
	// Its error is update.ErrNoMark if the consistency cannot be had.
	Prepare(ctx context.Context, next *config.Snapshot, edits []flowgen.Edit, wanted update.Consistency) (Transition, error)
	// Release lets it write to switches. Until then, a Round changes only what they should hold.
	// With wait, it returns once they all hold that, or have had time enough to connect.
	Release(ctx context.Context, wait bool)
	Topology() *topology.Topology // as of the last Commit
	Switches() []SwitchStatus
}

// Transition is a prepared change. Prepare gives the same one for the same two configurations.
type Transition interface {
	Method() update.Method
	Rounds() int
	// Overtakes reports whether a packet that has been on its way since then could meet both this
	// change and an earlier one, and so fare as under neither.
	Overtakes(since time.Time) bool
	// Round makes one round, or undoes it, and returns when each connected switch has confirmed
	// it. missed names the others. After an error, which is a switch's refusal, the round must be undone.
	Round(ctx context.Context, round int, undo bool) (missed []string, err error)
	// Commit follows the last round.
	Commit(revision uint64)
	// Changes lists the switches whose rules change, by name. It spells the rules out only if asked.
	Changes(spelled bool) []SwitchChange
}

// SwitchChange is the change to one switch's rules.
type SwitchChange struct {
	Name    string   `json:"name"`
	Added   int      `json:"added"`
	Removed int      `json:"removed"`
	Add     []string `json:"add,omitempty"`
	Remove  []string `json:"remove,omitempty"`
}

// SwitchStatus is the state of one switch. One that the design does not have is without a name.
type SwitchStatus struct {
	Name      string `json:"name"`
	DPID      string `json:"dpid"`
	Address   string `json:"address,omitempty"`
	Connected bool   `json:"connected"`
	Applied   uint64 `json:"applied"` // the last revision that it is known to have held; 0 if none
	Rules     int    `json:"rules"`
	Repairs   int    `json:"repairs"` // rules that were found wrong or missing
	Error     string `json:"error,omitempty"`
}
