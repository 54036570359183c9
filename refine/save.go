package refine

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// replayCommand saves r's configuration, and returns the command that repeats the
// run. With no folder named for it the file goes beside the cache, if it can.
func (ob *obligation) replayCommand(r *replay, n int, o Options) (string, error) {
	text, name := ob.source(r.config), ob.slug()
	if n > 0 {
		name += fmt.Sprint("-", n+1)
	}
	path := filepath.Join(o.CounterexampleDir, name+".cfg.ccn")
	if o.CounterexampleDir == "" {
		if o.CacheDir == "" {
			return "", nil
		}
		path = filepath.Join(o.CacheDir, "counterexamples", fmt.Sprintf("%s-%.4x.cfg.ccn", name, sha256.Sum256([]byte(text))))
	}
	if err := writeFile(path, []byte(text)); err != nil {
		if o.CounterexampleDir == "" {
			return "", nil
		}
		return "", diag.Environmentf("cannot save a counterexample: %w", err)
	}
	packet := strings.ReplaceAll(notation.CompactPacket(ob.design.Pkt.Type, r.packet), " ", ",")
	words := []string{"coconet", "trace", ob.design.Files[0].Name, "--config", path, "--level", fmt.Sprint(ob.level.Index),
		"--from", notation.Instance(r.lower.Root.Instance), "--packet", packet}
	if ob.property == nil && (ob.upper == nil || ob.upper.Index == ob.level.Index-1) {
		words = append(words, "--follow", "new")
	}
	for _, step := range r.lower.Choices {
		words = append(words, "--choose", step.Text())
	}
	for i, w := range words {
		if !plainWord.MatchString(w) {
			words[i] = "'" + strings.ReplaceAll(w, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " "), nil
}

var plainWord = regexp.MustCompile(`^[\w./:=,-]+$`)

// writeFile makes a file appear whole or not at all, even beside another coconet.
func writeFile(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".partial-*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(content)
	if err = cmp.Or(err, f.Chmod(0o644), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// source is a configuration as a .ccn file.
func (ob *obligation) source(defs tree.Definitions) string {
	var b strings.Builder
	fmt.Fprintf(&b, "// A configuration that meets every assumption of levels 0 to %d. See %s.\n", ob.level.Index, ob)
	for _, f := range ob.level.Funcs {
		def := defs[f]
		if def == nil {
			continue
		}
		params := make([]string, len(f.Params))
		for i, p := range f.Params {
			params[i] = p.Type.String() + " " + p.Name
		}
		fmt.Fprintf(&b, "\nfunction %s(%s): %s =", f.Name, strings.Join(params, ", "), f.Result)
		fallback := notation.Source(f.Name, f.Result, def.Default)
		if len(def.Rows) == 0 {
			fmt.Fprintf(&b, " %s\n", fallback)
			continue
		}
		b.WriteString(" case {\n")
		for _, row := range def.Rows {
			var tests []string
			for i, l := range tree.LeavesOf(f.Params) {
				if op, text := keyText(row.Keys[i], l, notation.Source); op != "" {
					tests = append(tests, l.Path+" "+op+" "+text)
				}
			}
			fmt.Fprintf(&b, "    %s: %s;\n", cmp.Or(strings.Join(tests, " and "), "true"), notation.Source(f.Name, f.Result, row.Value))
		}
		fmt.Fprintf(&b, "    default: %s;\n}\n", fallback)
	}
	return b.String()
}

// keyText has no operator for a key that matches anything.
func keyText(k tree.Key, l tree.Leaf, format func(string, *tree.Type, tree.Value) string) (op, text string) {
	lo, hi := format(l.Path, l.Type, tree.Value{k.Lo}), format(l.Path, l.Type, tree.Value{k.Hi})
	switch {
	case k.Lo == k.Hi:
		return "==", lo
	case k.Lo.IsZero() && k.Hi.OnesCount() == l.Type.Bits():
		return "", "*"
	}
	return "in", "(" + lo + ")..(" + hi + ")"
}

// summary is the part of r's configuration that the roles read, a function to a line.
func (ob *obligation) summary(r *replay) string {
	const mostRows = 6
	var lines []string
	read := ob.level.Definitions.Uses(ob.expressions()...)
	for _, f := range ob.level.Funcs {
		def := r.config[f]
		if def == nil || !slices.Contains(read, f) {
			continue
		}
		fallback := notation.Value(f.Name, f.Result, def.Default)
		set := f.Result.Kind == tree.KindBool && def.Default[0].IsZero() &&
			!slices.ContainsFunc(def.Rows, func(row tree.Row) bool { return row.Value[0].IsZero() })
		var rows []string
		for _, row := range def.Rows[:min(len(def.Rows), mostRows)] {
			var keys []string
			for i, l := range tree.LeavesOf(f.Params) {
				_, text := keyText(row.Keys[i], l, notation.Value)
				keys = append(keys, strings.NewReplacer("(", "", ")", "").Replace(text))
			}
			text := strings.Join(keys, ",")
			if len(keys) > 1 {
				text = "(" + text + ")"
			}
			if !set {
				text += ": " + notation.Value(f.Name, f.Result, row.Value)
			}
			rows = append(rows, text)
		}
		if len(def.Rows) > mostRows {
			rows = append(rows, fmt.Sprintf("%d more", len(def.Rows)-mostRows))
		}
		switch {
		case len(f.Params) == 0:
			lines = append(lines, fmt.Sprintf("%s = %s", f.Name, fallback))
		case len(rows) == 0:
			lines = append(lines, fmt.Sprintf("%s = %s everywhere", f.Name, fallback))
		case set:
			lines = append(lines, fmt.Sprintf("%s = {%s}", f.Name, strings.Join(rows, ", ")))
		default:
			lines = append(lines, fmt.Sprintf("%s = {%s, else %s}", f.Name, strings.Join(rows, ", "), fallback))
		}
	}
	return cmp.Or(strings.Join(lines, "\n"), "any configuration")
}
