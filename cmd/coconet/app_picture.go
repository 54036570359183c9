package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"coconet/internal/diag"
)

// parsePicture takes only the name of an SVG file, so that a slip cannot put a picture in place of a source.
func parsePicture(path string) (string, error) {
	if !strings.EqualFold(filepath.Ext(path), ".svg") {
		return "", errors.New("the picture is SVG, so its name must end in .svg")
	}
	return path, nil
}

func writePicture(path string, svg []byte) error {
	if err := os.WriteFile(path, svg, 0o666); err != nil {
		return diag.Environmentf("cannot write the picture: %w", err)
	}
	return nil
}
