// Package starter writes a new project: a small design that proves and compiles, its configuration, and a CI workflow.
package starter

import (
	"embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"coconet/internal/diag"
)

//go:embed files
var files embed.FS

// Write adds the files to a folder, which it makes if need be, and lists them. It writes all or none, and never over another.
func Write(dir string) (written []string, err error) {
	var sources, taken []string
	err = fs.WalkDir(files, "files", func(source string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			// A real .github in this folder would be taken for our own.
			name := strings.Replace(strings.TrimPrefix(source, "files/"), "github-workflows", ".github/workflows", 1)
			sources, written = append(sources, source), append(written, filepath.Join(dir, filepath.FromSlash(name)))
		}
		return err
	})
	for _, path := range written {
		if _, err := os.Lstat(path); err == nil {
			taken = append(taken, path)
		}
	}
	if taken != nil {
		return nil, diag.Errorf(diag.Span{}, "file-exists", "init would write over %s", strings.Join(taken, ", ")).Notef("help", "name another folder")
	}
	for i := 0; i < len(written) && err == nil; i++ {
		if err = create(written[i], sources[i]); err != nil {
			for _, path := range written[:i] {
				os.Remove(path)
			}
		}
	}
	if err != nil {
		return nil, diag.Environmentf("cannot write the project: %w", err)
	}
	return written, nil
}

func create(path, source string) error {
	data, err := files.ReadFile(source)
	if err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o777)); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err != nil {
		os.Remove(path)
	}
	return err
}
