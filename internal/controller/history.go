package controller

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/reach"
	"coconet/internal/render"
	"coconet/internal/store"
	"coconet/internal/tree"
)

func wholeOf(s *config.Snapshot) (string, error) { return render.Editable(s).JSON() }

// read takes a whole configuration, which the design may have outgrown since it was stored.
func (c *Controller) read(ctx context.Context, revision uint64, whole string) (*config.Snapshot, error) {
	s, err := config.LoadFile(ctx, c.Design, &diag.File{Name: fmt.Sprintf("revision-%d.json", revision), Text: whole})
	if err != nil {
		return nil, err
	}
	report, err := s.Validate(ctx, config.Options{})
	if err != nil {
		return nil, err
	}
	return s, report.Err()
}

// load is the configuration at a revision. Only that has to meet the assumptions, which may have changed since earlier ones.
func (c *Controller) load(ctx context.Context, revision uint64) (*config.Snapshot, error) {
	at, whole, err := c.Store.Checkpoint(ctx, revision)
	if err != nil {
		return nil, err
	}
	s, err := config.LoadFile(ctx, c.Design, &diag.File{Name: fmt.Sprintf("revision-%d.json", at), Text: whole})
	const page = 256
	for ; err == nil && at < revision; at += page {
		var revisions []store.Revision
		revisions, err = c.Store.Revisions(ctx, at+1, min(at+page, revision))
		for i := 0; err == nil && i < len(revisions); i++ {
			s, err = s.Replay(ctx, &diag.File{Name: revisions[i].Name, Text: revisions[i].Document})
		}
	}
	if err != nil {
		return nil, err
	}
	report, err := s.Validate(ctx, config.Options{})
	if err != nil {
		return nil, err
	}
	return s, report.Err()
}

// at is the configuration at a revision, where 0 is the latest.
func (c *Controller) at(ctx context.Context, revision uint64) (*state, error) {
	t, err := c.leading(ctx)
	if err != nil {
		return nil, err
	}
	switch now := t.now.Load(); {
	case revision == 0 || revision == now.revision:
		return now, nil
	case revision > now.revision:
		return nil, refusal(CodeNoRevision, "there is no revision %d: the latest is %d", revision, now.revision)
	}
	snapshot, err := c.load(ctx, revision)
	return &state{revision: revision, snapshot: snapshot}, err
}

// Config is the whole configuration at a revision, as JSON. 0 is the latest.
func (c *Controller) Config(ctx context.Context, revision uint64) (string, error) {
	s, err := c.at(ctx, revision)
	if err != nil {
		return "", err
	}
	return wholeOf(s.snapshot)
}

// History lists some revisions, the latest first, from one down. 0 is the latest.
func (c *Controller) History(ctx context.Context, from uint64, count int) ([]store.Revision, error) {
	now, err := c.at(ctx, 0)
	if err != nil {
		return nil, err
	}
	if from == 0 || from > now.revision {
		from = now.revision
	}
	return c.Store.Revisions(ctx, from, from-min(from, uint64(count))+1)
}

// Difference is what changed between two revisions.
type Difference struct {
	From      uint64           `json:"from"`
	To        uint64           `json:"to"`
	Functions []FunctionChange `json:"functions"`
	Access    *Access          `json:"access"`
}

// FunctionChange has rows, and defaults and formulas, as JSON.
type FunctionChange struct {
	Name    string   `json:"name"`
	Added   []string `json:"added"`
	Removed []string `json:"removed"`
}

// function is one as a whole configuration has it.
type function struct {
	Expr     *string           `json:"expr,omitempty"`
	External json.RawMessage   `json:"external,omitempty"`
	Timeout  string            `json:"timeout,omitempty"`
	Default  json.RawMessage   `json:"default,omitempty"`
	Rows     []json.RawMessage `json:"rows,omitzero"`
}

type document struct {
	Functions map[string]function `json:"rdf"`
}

func documentOf(s *config.Snapshot) (d document, err error) {
	whole, err := wholeOf(s)
	if err == nil {
		err = json.Unmarshal([]byte(whole), &d)
	}
	return d, err
}

func (f function) lines() (lines []string) {
	if f.External != nil {
		return []string{strings.TrimSpace("external = " + string(f.External) + " " + f.Timeout)}
	}
	if f.Expr != nil {
		return []string{fmt.Sprintf("expr = %q", *f.Expr)}
	}
	if f.Default != nil {
		lines = []string{"default = " + string(f.Default)}
	}
	for _, row := range f.Rows {
		lines = append(lines, string(row))
	}
	return lines
}

func without(lines, others []string) []string {
	known := make(map[string]bool, len(others))
	for _, line := range others {
		known[line] = true
	}
	return append([]string{}, slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return known[line] })...)
}

// compare gives the functions that differ, and the second configuration.
func compare(from, to *config.Snapshot) ([]FunctionChange, document, error) {
	older, err := documentOf(from)
	newer, newerErr := documentOf(to)
	changes := []FunctionChange{}
	for _, name := range slices.Sorted(maps.Keys(newer.Functions)) {
		was, is := older.Functions[name].lines(), newer.Functions[name].lines()
		if change := (FunctionChange{name, without(is, was), without(was, is)}); len(change.Added)+len(change.Removed) > 0 {
			changes = append(changes, change)
		}
	}
	return changes, newer, errors.Join(err, newerErr)
}

// Diff compares two revisions. 0 is the latest.
func (c *Controller) Diff(ctx context.Context, from, to uint64) (*Difference, error) {
	older, err := c.at(ctx, from)
	if err != nil {
		return nil, err
	}
	newer, err := c.at(ctx, to)
	if err != nil {
		return nil, err
	}
	changes, _, err := compare(older.snapshot, newer.snapshot)
	if err != nil {
		return nil, err
	}
	return &Difference{older.revision, newer.revision, changes, compareAccess(ctx, older.snapshot, newer.snapshot)}, nil
}

// Rollback pushes each function that differs from an earlier revision as it was then, but for those
// that follow ports, which cannot go back. p has no Document.
func (c *Controller) Rollback(ctx context.Context, revision uint64, p Push) (*Result, error) {
	target, err := c.at(ctx, revision)
	if err != nil {
		return nil, err
	}
	// The document is right for one revision only, so a push in between means starting again.
	const tries = 8
	for try, expected := 1, p.Expect; ; try++ {
		now, err := c.at(ctx, 0)
		if err != nil {
			return nil, err
		}
		changes, whole, err := compare(now.snapshot, target.snapshot)
		if err != nil {
			return nil, err
		}
		maps.DeleteFunc(whole.Functions, func(name string, _ function) bool {
			return owns(c.Settings.Links, name) || !slices.ContainsFunc(changes, func(change FunctionChange) bool { return change.Name == name })
		})
		text, err := json.Marshal(whole)
		if err != nil {
			return nil, err
		}
		if p.Document, p.restores, p.Expect = (&diag.File{Name: "rollback.json", Text: string(text)}), target.revision, now.revision; expected != 0 && expected != now.revision {
			p.Expect = expected
		}
		result, err := c.Push(ctx, p)
		if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != CodeConflict || expected != 0 || try == tries {
			return result, err
		}
	}
}

// Access is who gains and loses access, by the top level of the design.
type Access struct {
	Pairs     []Pair `json:"pairs"`
	Undecided string `json:"undecided,omitempty"` // why Pairs is not known
}

// Pair is a sender and a receiver, with a packet that arrives only now and one that arrived only before.
type Pair struct {
	Change string `json:"change"` // gained, lost or changed
	From   string `json:"from"`
	To     string `json:"to"`
	Gained string `json:"gained,omitempty"`
	Lost   string `json:"lost,omitempty"`
}

func compareAccess(ctx context.Context, before, after *config.Snapshot) *Access {
	const patience = 20 * time.Second
	ctx, stop := context.WithTimeout(ctx, patience)
	defer stop()
	a := &Access{Pairs: []Pair{}}
	d, err := reach.Compare(ctx, before, after, reach.Options{})
	if fault, ok := errors.AsType[*diag.Diagnostic](err); ok {
		a.Undecided = fault.Message
	} else if err != nil {
		a.Undecided = fmt.Sprint("there was no answer within ", patience)
	}
	example := func(packet tree.Value) string {
		if packet == nil {
			return ""
		}
		return notation.Packet(before.Design().Pkt.Type, packet)
	}
	for i := 0; err == nil && i < len(d.Changes); i++ {
		c := d.Changes[i]
		a.Pairs = append(a.Pairs, Pair{c.Kind(), notation.Instance(c.From), notation.Instance(c.To), example(c.Gained), example(c.Lost)})
	}
	return a
}
