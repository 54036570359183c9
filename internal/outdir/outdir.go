// Package outdir writes a compiler's files into a folder. Each appears whole or
// not at all. Those of an earlier run that this run lacks are removed, and no
// other file is touched.
package outdir

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"coconet/internal/diag"
)

// manifestName is the file that lists what has been written to the folder.
const manifestName = ".coconet-files.json"

const formatVersion = 1

type manifest struct {
	Version int      `json:"version"`
	Files   []string `json:"files"`
}

// Write makes dir hold files, which are by name.
func Write(dir string, files map[string][]byte) error {
	if err := write(dir, files); err != nil {
		return diag.Environmentf("cannot write to %s: %w", dir, err)
	}
	return nil
}

func write(dir string, files map[string][]byte) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	// Nothing takes its place until all is on the disk, so a full disk leaves the earlier output as it was.
	staging, err := os.MkdirTemp(dir, ".coconet-tmp-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(staging)
	names := slices.Sorted(maps.Keys(files))
	var changed []string
	for _, name := range names {
		if old, err := os.ReadFile(filepath.Join(dir, name)); err == nil && bytes.Equal(old, files[name]) {
			continue
		} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if err := store(filepath.Join(staging, name), files[name]); err != nil {
			return err
		}
		changed = append(changed, name)
	}

	// The manifest covers both runs meanwhile, so that the next one can clean up after a crash.
	stale := slices.DeleteFunc(listed(dir), func(name string) bool { _, kept := files[name]; return kept })
	if err := record(dir, staging, slices.Concat(names, stale)); err != nil {
		return err
	}
	for _, name := range changed {
		if err := os.Rename(filepath.Join(staging, name), filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	if len(stale) == 0 {
		return nil
	}
	for _, name := range stale {
		if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return record(dir, staging, names)
}

// listed is what the manifest names in dir itself. One that cannot be understood names nothing.
func listed(dir string) []string {
	var m manifest
	text, err := os.ReadFile(filepath.Join(dir, manifestName))
	if err != nil || json.Unmarshal(text, &m) != nil || m.Version != formatVersion {
		return nil
	}
	return slices.DeleteFunc(m.Files, func(name string) bool {
		return name == "." || !filepath.IsLocal(name) || filepath.Base(name) != name
	})
}

func record(dir, staging string, names []string) error {
	text, err := json.MarshalIndent(manifest{formatVersion, names}, "", "  ")
	if err != nil {
		return err
	}
	staged := filepath.Join(staging, manifestName)
	if err := store(staged, append(text, '\n')); err != nil {
		return err
	}
	return os.Rename(staged, filepath.Join(dir, manifestName))
}

func store(path string, data []byte) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}
