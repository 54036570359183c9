// Package project reads coconet.hcl. The file goes in; out come the paths of a
// design and its configuration, and the Settings with which that design, and
// no other, is compiled.
//
// To add a setting, give it a line in Project.read and a field in Settings.
package project

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
	"coconet/internal/wire"
)

// FileName is what a project file is called.
const FileName = "coconet.hcl"

// formatVersion rises when a reader of the old format would misread the new.
const formatVersion = 1

// Project is a coconet.hcl. Its paths lead from the working directory.
type Project struct {
	Path    string
	Design  string
	Configs []string

	designAt  diag.Span
	headers   []wire.Assignment
	nodes     []node
	kinds     []switchKind
	targets   targets
	functions []functionTable
	links     []linkBlock
}

// Load reads a project file, and none of the files that it names.
func Load(path string) (*Project, error) {
	file, err := diag.Read(path)
	if err != nil {
		return nil, err
	}
	r, p := &reader{file: file}, &Project{Path: path}
	if body := r.parse(); body != nil {
		p.read(r, body)
	}
	if len(r.faults) > 0 {
		return nil, r.faults
	}
	return p, nil
}

func (p *Project) read(r *reader, body *hclsyntax.Body) {
	// The version comes first: the rest of a later format would only give misleading errors.
	if version := body.Attributes["version"]; version != nil {
		if text, at := r.word(version.Expr); len(r.faults) == 0 && text != strconv.Itoa(formatVersion) {
			r.errorf(at, "unknown-version", "the format version is %s, and this coconet reads version %d", text, formatVersion)
		}
		if len(r.faults) > 0 {
			return
		}
	}
	r.body(body, schema{
		attributes: map[string]func(hcl.Expression){
			"version": func(hcl.Expression) {},
			"design":  func(e hcl.Expression) { p.Design, p.designAt = r.path(e), r.span(e.Range()) },
			"config": func(e hcl.Expression) {
				for _, item := range list(e) {
					p.Configs = append(p.Configs, r.path(item))
				}
			},
			"headers": readHeaders(r, &p.headers),
		},
		blocks: map[string]func(string, diag.Span, *hclsyntax.Body){
			"switch": func(name string, at diag.Span, body *hclsyntax.Body) {
				p.kinds = append(p.kinds, readSwitchKind(r, name, at, body))
			},
			"target": func(name string, at diag.Span, body *hclsyntax.Body) { p.targets.read(r, name, at, body) },
			"function": func(name string, at diag.Span, body *hclsyntax.Body) {
				p.functions = append(p.functions, readFunction(r, name, at, body))
			},
			"link": func(role string, at diag.Span, body *hclsyntax.Body) {
				p.links = append(p.links, readLink(r, role, at, body))
			},
			"node": func(instance string, at diag.Span, body *hclsyntax.Body) {
				p.nodes = append(p.nodes, readNode(r, instance, at, body))
			},
		},
	})
	if len(r.faults) > 0 {
		return
	}
	for _, required := range [][2]string{{"version", strconv.Itoa(formatVersion)}, {"design", `"FILE.ccn"`}} {
		if body.Attributes[required[0]] == nil {
			r.errorf(diag.Span{File: r.file}, "missing-setting", "%s has no %s", FileName, required[0]).
				Notef("help", "add the line: %s = %s", required[0], required[1])
		}
	}
}

// In is the project of a folder, or nil if it has none.
func In(dir string) (*Project, error) {
	path := filepath.Join(dir, FileName)
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil, nil
	}
	return Load(path)
}

// Around is the nearest project that names a design, in its folder or one above, or else nil.
func Around(design string) (*Project, error) {
	if _, err := os.Stat(design); err != nil {
		return nil, nil // reading the design will say what is wrong with it
	}
	dir, err := filepath.Abs(filepath.Dir(design))
	if err != nil {
		return nil, diag.Environmentf("cannot find the folder of %s: %w", design, err)
	}
	for ; ; dir = filepath.Dir(dir) {
		if p, err := In(dir); err != nil || p != nil && p.Names(design) {
			return p, err
		}
		if dir == filepath.Dir(dir) {
			return nil, nil
		}
	}
}

// Names reports whether p's design is the file at path, however the two are spelled.
func (p *Project) Names(path string) bool {
	own, err := os.Stat(p.Design)
	other, otherErr := os.Stat(path)
	return err == nil && otherErr == nil && os.SameFile(own, other)
}
