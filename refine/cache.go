package refine

import (
	"bytes"
	"context"
	"crypto/sha256"
	"debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"coconet/internal/tree"
)

// cacheFormat names the folder of the entries. One build never reads another's, since its identity is in every key.
const cacheFormat = "proofs-v1"

// entry is a cached finding. A counterexample is replayed when it is read, so only a proof is taken on trust.
type entry struct {
	Verdict   Verdict
	Used      []string // fingerprints of the assumptions that a proof needs
	Witnesses []storedWitness
}

type storedWitness struct {
	Config             map[string]storedFunction
	Keys, Packet, Vars tree.Value
	Choices            []tree.Value
	Stuck              bool
}

type storedFunction struct {
	Signature string
	Keys      [][]tree.Key
	Values    []tree.Value // one for each of Keys, and then the default
}

// buildIdentity changes with any change to the program. It is empty if the program cannot be read.
var buildIdentity = sync.OnceValue(func() string {
	path, err := os.Executable()
	if err != nil {
		return ""
	}
	if program, err := elf.Open(path); err == nil {
		defer program.Close()
		if note := program.Section(".note.go.buildid"); note != nil {
			// Some packagers set the id to a fixed short word.
			if id, err := note.Data(); err == nil && len(id) > 64 {
				return string(id)
			}
		}
	}
	program, err := os.ReadFile(path)
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(program))
})

// cachePath is empty if the cache is off.
func (ob *obligation) cachePath(o Options) string {
	if o.CacheDir == "" || o.QueryDir != "" || buildIdentity() == "" {
		return ""
	}
	f := newFingerprint()
	f.add(buildIdentity(), o.Solver, o.Hops)
	ob.fingerprint(f)
	return filepath.Join(o.CacheDir, cacheFormat, f.String())
}

// seal ties content to its file's name, so that an entry that is damaged or moved does not count.
func seal(path string, content []byte) []byte {
	return fmt.Appendf(nil, "%x\n%s", sha256.Sum256(append([]byte(filepath.Base(path)), content...)), content)
}

// unseal reads a file's JSON into v, and reports whether it was there and whole.
func unseal(path string, v any) bool {
	sealed, err := os.ReadFile(path)
	_, content, _ := bytes.Cut(sealed, []byte("\n"))
	return err == nil && bytes.Equal(sealed, seal(path, content)) && json.Unmarshal(content, v) == nil
}

func signature(f *tree.Func) string {
	print := newFingerprint()
	print.variables(f.Params...)
	print.layout(f.Result)
	return print.String()
}

func (ob *obligation) prints(assumptions []*tree.Assumption) (prints []string) {
	for _, a := range assumptions {
		prints = append(prints, assumptionPrint(ob.level, a))
	}
	return prints
}

// premisesWith lists the premises that have one of the prints. The cache cannot
// tell apart two that say the same, so a fresh proof names both as well.
func (ob *obligation) premisesWith(prints []string) []*tree.Assumption {
	if len(prints) == 0 {
		return nil
	}
	return slices.DeleteFunc(premises(ob.level), func(a *tree.Assumption) bool { return !slices.Contains(prints, assumptionPrint(ob.level, a)) })
}

// store keeps a finding that more time or another assumption could not improve. A cache that cannot be written is no error.
func (ob *obligation) store(path string, f finding) {
	if path == "" || len(f.problems)+len(f.doubts) > 0 {
		return
	}
	e := entry{Verdict: f.verdict, Used: ob.prints(f.used)}
	for _, r := range f.replays {
		w := storedWitness{map[string]storedFunction{}, r.keys, r.packet, r.vars, r.choices, r.stuck}
		for fn, def := range r.config {
			s := storedFunction{Signature: signature(fn)}
			for _, row := range def.Rows {
				s.Keys, s.Values = append(s.Keys, row.Keys), append(s.Values, row.Value)
			}
			s.Values = append(s.Values, def.Default)
			w.Config[fn.Name] = s
		}
		e.Witnesses = append(e.Witnesses, w)
	}
	if content, err := json.Marshal(e); err == nil {
		_ = writeFile(path, seal(path, content))
	}
}

// recall reports false unless the entry is whole and still applies.
func (ob *obligation) recall(ctx context.Context, path string) (finding, bool) {
	var e entry
	if !unseal(path, &e) {
		return finding{}, false
	}
	f := finding{verdict: e.Verdict, used: ob.premisesWith(e.Used)}
	for _, present := range ob.prints(f.used) {
		e.Used = slices.DeleteFunc(e.Used, func(used string) bool { return used == present })
	}
	for _, stored := range e.Witnesses {
		w, ok := ob.restore(stored)
		if !ok {
			return finding{}, false
		}
		r, _ := ob.replay(ctx, w, nil) // after a failure the solver starts afresh, and meets it again
		if r == nil || r.refutes() != (e.Verdict == Refuted) {
			return finding{}, false
		}
		f.replays = append(f.replays, r)
	}
	return f, e.Verdict == Proved && len(e.Used) == 0 || e.Verdict == Refuted && len(f.replays) > 0
}

func (ob *obligation) restore(stored storedWitness) (witness, bool) {
	w := witness{tree.Definitions{}, stored.Keys, stored.Packet, stored.Vars, stored.Choices, stored.Stuck}
	for _, fn := range ob.level.Funcs {
		if ob.level.Definitions[fn] != nil {
			continue
		}
		s := stored.Config[fn.Name]
		if s.Signature != signature(fn) {
			return w, false
		}
		def := &tree.Definition{Func: fn, Span: fn.Span, Level: tree.ConfigLevel, Params: fn.Params, Default: s.Values[len(s.Keys)]}
		for i, keys := range s.Keys {
			def.Rows = append(def.Rows, tree.Row{Span: fn.Span, Keys: keys, Value: s.Values[i]})
		}
		w.config[fn] = def
	}
	return w, true
}
