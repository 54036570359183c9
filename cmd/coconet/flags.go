package main

import (
	"errors"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// checked is a flag whose bad values are refused as usage errors, before any work.
type checked[T any] struct {
	value *T
	text  string
	parse func(string) (T, error)
}

// newChecked starts value at initial, which the help shows as the default.
func newChecked[T any](value *T, initial string, parse func(string) (T, error)) *checked[T] {
	*value, _ = parse(initial)
	return &checked[T]{value, initial, parse}
}

func (c *checked[T]) String() string { return c.text }
func (c *checked[T]) Type() string   { return "VALUE" }

func (c *checked[T]) Set(text string) (err error) {
	c.text = text
	*c.value, err = c.parse(text)
	return err
}

func parseSolver(text string) (string, error) {
	if text != "z3" && text != "cvc5" {
		return "", errors.New("it must be z3 or cvc5")
	}
	return text, nil
}

func parseTime(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, errors.New("it must be a time above zero, such as 30s or 5m")
	}
	return d, nil
}

func parseCount(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n <= 0 {
		return 0, errors.New("it must be a whole number above zero")
	}
	return n, nil
}

// sizePattern demands a unit: a bare 512 could mean bytes or megabytes.
var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?)([KMGT])(?:I?B)?$`)

func parseSize(text string) (int64, error) {
	if parts := sizePattern.FindStringSubmatch(strings.ToUpper(text)); parts != nil {
		n, err := strconv.ParseFloat(parts[1], 64)
		if n = math.Ldexp(n, 10*(1+strings.Index("KMGT", parts[2]))); err == nil && n >= 1 && n < math.MaxInt64 {
			return int64(n), nil
		}
	}
	return 0, errors.New("it must be a size above zero, such as 512M or 4G")
}

// parseFolder takes a folder to write to, which need not exist yet.
func parseFolder(text string) (string, error) {
	if info, err := os.Stat(text); err == nil && !info.IsDir() {
		return "", errors.New("it is a file, not a folder")
	}
	return text, nil
}
